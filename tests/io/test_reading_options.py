"""Saying which columns, which rows and which direction."""

import inspect
import re
import shlex

import networkx as nx
import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from scipy.io import mmwrite, savemat

import kuramoto_lab as kl
from kuramoto_lab.io._options import NODE_TABLE_OPTIONS, OPTIONS

# Each has a–b of |3 + 4j| = 5 twice, once from each end, and b–c of 2.
LINE_TABLES = {
    "PyPSA": "name,bus0,bus1,type,x,r,x_pu,sub\n0,a,b,,4,3,9,\n1,b,a,,4,3,9,\n2,b,c,,2,,9,\n",
    "RTS-GMLC": "UID,From Bus,To Bus,R,X,B,Length\nA1,a,b,3,4,1,7\nA2,b,a,3,4,1,7\nB,b,c,0,2,1,7\n",
    "pandapower": ",name,std_type,from_bus,to_bus,length_km,r_ohm_per_km,x_ohm_per_km,parallel,df\n"
    "0,,,a,b,10,0.3,0.4,2,\n1,,,b,c,0.5,0,4,1,\n",
    "semicolons": "Von;Nach;R (pu);X (pu)\na;b;1,5;2\nb;c;0;2,000\n",
}
SYNAPSES = "pre,post,type,count,ok\na,b,gap,1,True\nb,c,chemical,2,True\nc,d,gap,4,False\n"


def test_the_signatures_and_the_list_of_options_agree():
    assert list(inspect.signature(kl.read_network).parameters)[1:] == list(OPTIONS)
    assert tuple(inspect.signature(kl.read_node_table).parameters)[2:] == NODE_TABLE_OPTIONS


@pytest.mark.parametrize("program", LINE_TABLES)
def test_tables_of_lines_give_admittances_and_circuits_add(read_as, program):
    file = read_as("lines.csv", LINE_TABLES[program], weight="impedance")
    assert (file.network.edges, file.warnings) == ((("a", "b", 0.4), ("b", "c", 0.5)), ())
    assert read_as("lines.csv", LINE_TABLES[program], unweighted=True).network.total_coupling == 2
    with pytest.raises(kl.InputError, match="--weight impedance"):
        read_as("lines.csv", LINE_TABLES[program])


@pytest.mark.parametrize(
    ("content", "total", "warning"),
    [
        ("from,to,x\na,b,2\n", 0.5, "resistance was taken as 0"),
        ("from,to,r,x\na,b,2,\n", 0.5, "x is blank"),
        ("from,to,r,x\na,b,0,-2\n", 0.5, "negative.*row 2"),
        ("from,to,r,x,in_service\na,b,0,2,True\nb,c,0,2,False\n", 1, "--where in_service=True"),
        ("from,to,impedance\na,b,2\n", 2, "not its inverse"),
    ],
)
def test_a_doubtful_impedance_draws_a_warning(read_as, content, total, warning):
    file = read_as("lines.csv", content, weight="impedance")
    assert file.network.total_coupling == total and re.search(warning, " ".join(file.warnings))


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("id,p,q\n1,10,20\n2,20,30\n", {"source": "p", "target": "q"}),
        ("name,bus0,bus1\n1,10,20\n2,20,30\n", {}),
        ("Lines, 2024\nsource,target,P,Q,\nx,y,10,20\nx,z,20,30\n", {"source": "p", "target": "q"}),
        ("weight;to\n10;20\n20;30\n", {"source": "weight"}),
        ("p,q,remark,more\n10,20,,\n20,30,,\n", {"source": "p", "target": "q", "header": True}),
        (",10,20\n,20,30\nx,20,30", {"source": "2", "target": "3", "header": False}),
        ("7,8\n10,20\n20,30\n", {"source": "7", "target": "8", "header": True}),
        ("p,q\n10,20\n20,30\n", {"source": "p", "target": "q", "layout": "edges"}),
    ],
)
def test_named_columns_beat_every_guess(read_as, content, options):
    assert read_as("e.csv", content, **options).network.edges == (("10", "20", 1), ("20", "30", 1))


def test_named_columns_choose_the_sheet(tmp_path):
    book = openpyxl.Workbook()
    for title, header in [("line", ["from_bus", "to_bus"]), ("trafo", ["hv_bus", "lv_bus"])]:
        sheet = book.create_sheet(title)
        sheet.append(header)
        sheet.append([title, "b"])
    book.save(tmp_path / "grid.xlsx")
    file = kl.read_network(tmp_path / "grid.xlsx", source="hv_bus", target="lv_bus")
    assert file.network.nodes == ("trafo", "b")


@pytest.mark.parametrize(
    ("where", "total"),
    [
        ({"type": "gap"}, 5),
        ("Type = gap", 5),
        ({"type": ["gap", "chemical"], "ok": True}, 3),
        (["type=gap", "ok=1"], 1),
        (["ok=FALSE"], 4),
        ({"count": 2.0}, 2),
    ],
)
def test_where_keeps_rows_and_the_edges_of_graphs(read_as, where, total):
    assert read_as("s.csv", SYNAPSES, where=where).network.total_coupling == total
    rows = (line.split(",") for line in SYNAPSES.splitlines()[1:])
    graph = nx.Graph((u, v, {"type": t, "count": int(k), "ok": ok}) for u, v, t, k, ok in rows)
    file = read_as("s.graphml", "\n".join(nx.generate_graphml(graph)), where=where)
    assert (len(file.network), file.network.total_coupling) == (4, total)


def test_rows_that_are_left_out_are_not_judged_and_their_nodes_are_named(read_as):
    file = read_as("s.csv", SYNAPSES + "x,y,unsure,n/a,True\n", where="type=gap")
    assert file.network.nodes == (*"abcd",) and "x, y" in file.warnings[0]


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (SYNAPSES, {"source": "from", "target": "post"}, "no column 'from'.*'pre'"),
        (SYNAPSES, {"source": "pre", "target": "PRE"}, "one column"),
        (SYNAPSES, {"where": "type=Gap"}, "no edge has 'Gap'.*'gap', 'chemical'"),
        (SYNAPSES, {"where": "kind=gap"}, "no column 'kind'"),
        (SYNAPSES, {"where": 3}, "COLUMN=VALUE"),
        (SYNAPSES, {"weight": "impedance"}, "needs the columns r and x"),
        (SYNAPSES, {"directed": True, "symmetrise": "max"}, "contradict"),
        (SYNAPSES, {"transpose": True}, "directed"),
        ("1,2\n2,3\n", {"source": "1", "target": "2"}, "--header no"),
        ("a,b\nb,c\n", {"where": "type=gap"}, "no header has"),
        ("id,p,q\n1,10,20\n2,20,30\n", {}, "--source NAME"),
        ("p,q,x,r,sub\na,b,1,0,\nb,c,2,0,\n", {"unweighted": True}, "--source NAME"),
        ("bus0,bus1,r,x\na,b,1,1\nb,c,,0\n", {"weight": "impedance"}, "row 3.*zero impedance"),
        ("bus0,bus1,r,x\na,b,1,1\n,c,1,1\n", {"weight": "impedance"}, "row 3.*lacks a node"),
        (",a,b\na,0,1\nb,1,0\n", {"layout": "matrix", "source": "a"}, "does not apply"),
    ],
)
def test_options_that_do_not_fit_the_file_are_refused(read_as, content, options, message):
    with pytest.raises(kl.InputError, match=message):
        read_as("e.csv", content, **options)


@pytest.mark.parametrize("name", ["Cont Rating", "cost ($)", "it's", 'a "b"', "-q", "a;b", "q*"])
def test_a_hint_survives_the_shell_and_python(read_as, name):
    content = f"source\ttarget\t{name}\na\tb\t7\n"
    with pytest.raises(kl.InputError) as refusal:
        read_as("e.csv", content)
    python, shell = re.search(r"weight=(.*) \((--weight.*)\), or", str(refusal.value)).groups()
    words = shlex.shlex(shell, posix=True, punctuation_chars=True)
    words.whitespace_split = True
    assert eval(python) == name and list(words) in (["--weight", name], [f"--weight={name}"])


def write_table(path, matrix):
    rows = [f"{u + 1},{v + 1},{matrix[u, v]}" for u, v in zip(*np.nonzero(matrix), strict=True)]
    path.write_text("\n".join(["source,target,weight", *rows]))


def write_sheet(path, matrix):
    book = openpyxl.Workbook()
    for row in matrix.tolist():
        book.active.append(row)
    book.save(path)


def through_networkx(write):
    def write_graph(path, matrix):
        graph = nx.from_numpy_array(matrix, create_using=nx.DiGraph)
        write(nx.relabel_nodes(graph, lambda node: str(node + 1)), path)

    return write_graph


WRITERS = {
    "edges.csv": write_table,
    "matrix.txt": np.savetxt,
    "k.xlsx": write_sheet,
    "k.npy": np.save,
    "k.mat": lambda path, matrix: savemat(path, {"K": matrix}),
    "dense.mtx": mmwrite,
    "sparse.mtx": lambda path, matrix: mmwrite(path, sparse.coo_array(matrix)),
    "k.graphml": through_networkx(nx.write_graphml),
    "k.gexf": through_networkx(nx.write_gexf),
    "k.gml.gz": through_networkx(nx.write_gml),
    "k.net": through_networkx(nx.write_pajek),
    "k.adjlist": through_networkx(nx.write_adjlist),
}


@pytest.mark.parametrize("name", WRITERS)
@settings(max_examples=4)
@given(seed=st.integers(0, 1000))
def test_one_way_coupling_comes_back_from_every_format(tmp_path_factory, name, seed):
    matrix = np.random.default_rng(seed).choice([0, 1, 0.25, 12.5], (5, 5))
    np.fill_diagonal(matrix, 0)
    matrix[0, 1:], matrix[1, 0] = 3, 0
    if name == "k.adjlist":
        matrix = np.sign(matrix)
    path = tmp_path_factory.mktemp("one_way") / name
    WRITERS[name](path, matrix)
    for transpose, expected, source in [(False, matrix, "row"), (True, matrix.T, "column")]:
        file = kl.read_network(path, directed=True, transpose=transpose)
        order = [file.network.index(i + 1) for i in range(5)]
        assert np.array_equal(file.network.coupling.toarray()[np.ix_(order, order)], expected)
        assert file.network.directed and f"the {source} is the source" in " ".join(file.notes)
    if name not in ("edges.csv", "k.adjlist"):  # there an edge listed once may pull both ways
        with pytest.raises(kl.InputError, match=r"directed=True \(--directed\)"):
            kl.read_network(path)


@pytest.mark.parametrize(
    ("content", "arcs"),
    [
        (",a,b,c\na,,1,0\nb,,,1\nc\n", "ab bc"),
        (",a,b,c,d,e\na,,1,0,0,1\nb,0,0,1,1,0\n", "ab ae bc bd"),
        (",a,b\na,0,1\nb,0,0\nc,1,0\n", "ab ca"),
        ("Source,Target,Type\na,b,Directed\nb,c,Undirected\n", "ab bc cb"),
        ("% asym unweighted\na b\nb a\nb c\n", "ab ba bc"),
        ("% sym unweighted\na b\n", "ab ba"),
    ],
)
def test_one_way_tables(read_as, content, arcs):
    network = read_as("k.csv", content, directed=True).network
    assert sorted(u + v for u, v, _ in network.edges) == arcs.split()


def test_a_file_without_directions_has_none_to_reverse(read_as):
    case = "mpc.bus = [1 1; 2 1];\nmpc.gen = [];\nmpc.branch = [1 2 0 2 0 0 0 0 0 0 1];\n"
    file = read_as("case.m", case, directed=True)
    assert file.network.edges == (("1", "2", 0.5), ("2", "1", 0.5))
    assert "both ways" in file.warnings[0]
    with pytest.raises(kl.InputError, match="transpose"):
        read_as("case.m", case, directed=True, transpose=True)

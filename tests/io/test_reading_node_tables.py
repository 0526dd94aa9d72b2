from math import pi

import openpyxl
import pytest

import kuramoto_lab as kl

NETWORK = kl.Network.from_edges([("NA", "007"), ("007", "#2")])
PLAIN = "node,omega\n007,-0.5\n#2,2\nNA,0.25\n"
OMEGA = {"NA": 0.25, "007": -0.5, "#2": 2}


@pytest.fixture
def read(tmp_path):
    def read(content, network=NETWORK, **options):
        path = tmp_path / "nodes.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return kl.read_node_table(path, network, **options)

    return read


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        PLAIN.encode("utf-16"),
        PLAIN.replace(",", ";").replace(".", ",").replace("-", "−"),
        PLAIN.replace(",", " "),
        PLAIN.removeprefix("node,omega\n"),
        "# " + PLAIN,
        "Measured,frequency\n\n" + PLAIN + "Total,1.75\n",
        *(
            PLAIN.replace("node,omega", header)
            for header in ("Bus,Natural Frequency (rad/s)", "NAME,ω", ",omega", ",0", "who,speed")
        ),
        "omega,id,name,remark\n-0.5,1,007,x\n2,2,#2,\n0.25,3,NA,y\n",
    ],
)
def test_frequencies_are_matched_by_name(read, content):
    table = read(content)
    assert (table.omega, table.costs) == (OMEGA, None)
    assert table.with_frequencies(NETWORK).omega.tolist() == [0.25, -0.5, 2]


def test_boxes_costs_and_intervals(read):
    table = read(
        "node,omega_min,omega_max,initial,bound (deg),Cost\n"
        "NA,-1,1,pi/5,45,1\n007,0,0,30deg,90,0\n#2,1,2,0.5,pi/3,2.5\n"
    )
    assert list(table.initial.values()) == pytest.approx([pi / 5, pi / 6, 0.5])
    assert list(table.bound.values()) == pytest.approx([pi / 4, pi / 2, pi / 3])
    assert table.costs == {"NA": 1, "007": 0, "#2": 2.5}
    assert table.with_frequencies(NETWORK).omega_high.tolist() == [1, 0, 2]


@pytest.mark.parametrize("header", ["node,frequency [Hz]\n", "node,omega\n,Hz\n"])
def test_hertz_become_radians_with_a_warning(read, header):
    table = read(PLAIN.replace("node,omega\n", header))
    assert table.omega["#2"] == pytest.approx(4 * pi)
    assert "2π" in table.warnings[0]


def test_the_networks_names_settle_the_code_page(read):
    network = kl.Network.from_edges([("Plzeň", "Brno")])
    assert read("Plzeň,1\nBrno,2\n".encode("cp1250"), network).omega == {"Plzeň": 1, "Brno": 2}


def test_numbered_nodes_in_a_workbook_and_from_savetxt(tmp_path, read):
    network = kl.Network.from_edges([(1, 2)])
    book = openpyxl.Workbook()
    book.active.append(["source", "target", "w"])
    sheet = book.create_sheet("Nodes")
    for row in (["bus", "omega"], [2, 1.234], [1, -1]):
        sheet.append(row)
    book.save(tmp_path / "book.xlsx")
    assert kl.read_node_table(tmp_path / "book.xlsx", network).omega == {1: -1, 2: 1.234}
    assert read("1.0e+00 -1.0e+00\n2.0e+00 1.234e+00\n", network).omega == {1: -1, 2: 1.234}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (PLAIN.replace("007,-0.5\n", ""), "no row for '007'"),
        (PLAIN.replace("007", "7"), "row 2.*no node '7'.*no row for '007'"),
        (PLAIN + "x,1\n", "row 5.*no node 'x'"),
        (PLAIN + "NA,1\n", "row 5.*row 4"),
        (PLAIN.replace("0.25", "NaN"), "row 4.*omega of node 'NA'"),
        (PLAIN.replace("0.25", ""), "row 4.*empty"),
        (PLAIN.replace("0.25", "0,25"), "row 4.*3 cells"),
        ("NA,oops\n007,1\n#2,1\n", "row 1.*oops"),
        ("NA;1.234\n007;1\n#2;1\n", "--omega-decimal"),
        ("0.1\n0.2\n0.3\n", "one column"),
        (PLAIN.replace("omega", "cost"), "row 2.*negative"),
        ("node,bound\nNA,45\n007,1\n#2,1\n", "row 2.*30deg"),
        ("node,initial,bound\nNA,1,2\n007,1,0.5\n#2,1,1\n", "row 3.*initial is above bound"),
        (PLAIN.replace("omega", "omega_low"), "two ends"),
        ("node,omega\n", "no rows"),
    ],
)
def test_faults_are_refused_with_their_row(read, content, message):
    with pytest.raises(kl.InputError, match=message):
        read(content)


def test_a_table_without_frequencies_sets_none(read):
    with pytest.raises(kl.InputError, match="no frequencies"):
        read("node,cost\nNA,1\n007,1\n#2,1\n").with_frequencies(NETWORK)


def test_an_edge_list_given_as_the_node_table_is_named_as_such(tmp_path):
    path = tmp_path / "edges.csv"
    path.write_text("from,to,weight\na,b,1\n", encoding="utf-8")
    with pytest.raises(kl.InputError, match="this is an edge list"):
        kl.read_node_table(path, kl.read_network(path).network)


def test_the_default_column_names_of_r_also_head_a_node_table(tmp_path):
    edges, nodes = tmp_path / "edges.csv", tmp_path / "nodes.csv"
    edges.write_text("V1,V2\na,b\nb,c\nc,a\n", encoding="utf-8")
    nodes.write_text("V1,V2\na,1\nb,2\nc,3\n", encoding="utf-8")
    table = kl.read_node_table(nodes, kl.read_network(edges).network)
    assert table.omega == {"a": 1, "b": 2, "c": 3}


def test_inertia_and_damping_reach_the_network(read):
    table = read("node,omega,Inertia,damping\nNA,0,0,1\n007,0,2.5,0.1\n#2,1,1,3\n")
    for network in (table.with_inertia(NETWORK), table.with_frequencies(NETWORK)):
        assert (network.inertia.tolist(), network.damping.tolist()) == ([0, 2.5, 1], [1, 0.1, 3])
    damped = read("node,damping\nNA,2\n007,2\n#2,2\n").with_inertia(network)
    assert (damped.inertia.tolist(), damped.damping.tolist()) == ([0, 2.5, 1], [2, 2, 2])
    for column, value, problem in [("inertia", -1, "negative"), ("damping", 0, "not positive")]:
        with pytest.raises(kl.InputError, match=f"row 3.*{column} is {problem}"):
            read(f"node,{column}\nNA,1\n007,{value}\n#2,1\n")

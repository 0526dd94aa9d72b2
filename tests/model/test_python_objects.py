"""NumPy, NetworkX and pandas objects mean what their owners mean, or are refused."""

import inspect

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import kuramoto_lab as kl

PATH = kl.Network.from_edges([(0, 1), (1, 2), (2, 3)])
LAST_TWO = [False, False, True, True]
LINES = pd.DataFrame({"source": [0, 1, 2], "target": [1, 2, 3]})
TWICE = pd.Series([0.1, 0.2, 0.3, 0.4], index=[1, 2, 3, 3])


@pytest.mark.parametrize(
    "nodes",
    [
        LAST_TWO,
        np.array(LAST_TWO),
        pd.Series(LAST_TWO),
        pd.Series(LAST_TWO, dtype="boolean"),
        pd.Series([True, False, True, False], index=[3, 0, 2, 1]),
        {2: True, 3: True, 0: False},
        pd.Series([3, 2]),
        pd.Index([2, 3]),
        np.array([2.0, 3.0]),
    ],
)
def test_masks_are_masks_and_names_are_names(nodes):
    assert kl.check(PATH, nodes, kl.Goal()).inputs == (2, 3)
    assert not {2, 3} & set(kl.select_inputs(PATH, kl.Goal(), forbid=nodes).inputs)


@given(st.permutations(range(4)), st.permutations(range(4)), st.permutations(range(4)))
def test_a_frame_is_read_by_its_labels(rows, columns, order):
    matrix = np.arange(16.0).reshape(4, 4) * (1 - np.eye(4))
    frame = pd.DataFrame(matrix).loc[rows, columns].rename(columns=str)
    for nodes in (None, order):
        network = kl.Network(frame, nodes, pd.Series(range(4))[columns], directed=True)
        assert list(network.nodes) == (nodes or rows)
        assert all(k == matrix[u, v] for u, v, k in network.edges) and len(network.edges) == 12
        assert network.omega.tolist() == list(network.nodes)


def test_a_frame_labelled_on_one_side_only():
    frame = pd.DataFrame([[0, 2], [2, 0]], columns=["Ash", "Bay"])
    assert kl.Network(frame).edges == kl.Network(frame.T).edges == (("Ash", "Bay", 2),)


def test_weights_that_are_left_out_get_a_warning():
    graph = nx.Graph([("Ash", "Bay", {"value": 0.25})])
    with pytest.warns(UserWarning, match="'value'"):
        kl.Network.from_networkx(graph)
    with pytest.warns(UserWarning, match="from_networkx"):
        kl.Network.from_edges(graph.edges)
    assert kl.Network.from_networkx(graph, weight="value").total_coupling == 0.25
    assert kl.Network.from_edges(graph.edges(data="value")).total_coupling == 0.25
    assert kl.Network.from_edges({("Ash", "Bay"): 0.25}).total_coupling == 0.25


def test_numbers_from_arrays():
    network = kl.Network.from_edges(np.array([[1, 2, 0.5], [2, 3, 1.5]]))
    assert network.with_frequencies({"1": 0.1, "2": 0.2, "3": 0.3}).omega[2] == 0.3
    k = np.float32(0.25)
    matrix = np.array([[0, k], [np.nextafter(k, np.float32(1)), 0]], dtype=np.float32)
    assert kl.Network(matrix).total_coupling == 0.25
    assert kl.Network(pd.DataFrame(matrix)).total_coupling == 0.25


def test_the_edges_of_a_graph_keep_its_directions():
    both_ways = ((0, 1, 1), (1, 0, 1))
    for view in (nx.Graph([(0, 1)]).edges, nx.Graph([(0, 1)]).edges(data="k", default=1)):
        assert kl.Network.from_edges(view, directed=True).edges == both_ways
    arc = nx.DiGraph([(0, 1)])
    for view in (arc.edges, arc.in_edges, arc.edges(data="k", default=1)):
        assert kl.Network.from_edges(view, directed=True).edges == both_ways[:1]
        with pytest.warns(UserWarning, match="directed=True"):
            assert not kl.Network.from_edges(view).directed
    assert kl.Network.from_edges(nx.DiGraph([(0, 1), (1, 0)]).edges).edges == both_ways[:1]


def test_the_items_of_a_dict_of_couplings():
    assert kl.Network.from_edges({(0, 1): 0.25}.items()).edges == ((0, 1, 0.25),)
    assert kl.Network.from_edges({0: 1, 1: 2}.items()).edges == PATH.edges[:2]


def test_a_box_reads_phases_by_name():
    goal = kl.Goal(initial=[0, 0.2, 0.3, 0.4])
    box = kl.check(PATH, [0], goal, test="envelope").invariant_box
    inside, outside = {3: 0.4, 2: 0, 1: 0, 0: 0}, {3: 0, 2: 0, 1: 0, 0: 0.3}
    for form in (dict, pd.Series, lambda state: pd.DataFrame([state])):
        assert box.contains(form(inside)) and not box.contains(form(outside))
    with pytest.raises(kl.InputError, match="shape"):
        box.contains(np.zeros((4, 1)))


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: PATH.mask([True, False]), "2 values, but the network has 4"),
        (lambda: PATH.mask(np.array([0, 0, 1, 1])), "mask or repeated names"),
        (lambda: PATH.mask([True, 2]), "no node True"),
        (lambda: PATH.mask(np.array(2)), "list of node names"),
        (lambda: PATH.with_frequencies(pd.DataFrame({"omega": range(4)})), "one column"),
        (lambda: PATH.with_frequencies(np.ma.masked_equal(range(4), 2)), "masked"),
        (lambda: kl.Network(pd.DataFrame(np.eye(2), list("ab"), list("ac"))), "different nodes"),
        (lambda: kl.Network(np.ones((2, 2)), {"a", "b"}), "no order"),
        (lambda: kl.Network(nx.path_graph(2)), "from_networkx"),
        (lambda: kl.Network.from_networkx(np.ones((2, 2))), "Network\\(matrix\\)"),
        (lambda: kl.Network.from_edges(nx.grid_2d_graph(2, 2)), "from_networkx"),
        (lambda: kl.Network.from_edges(nx.MultiGraph([(0, 1)]).edges), "from_networkx"),
        (lambda: kl.Network.from_edges(nx.MultiDiGraph([(0, 1)]).edges), "from_networkx"),
        (lambda: kl.Network.from_edges(nx.MultiGraph([(0, 1)]).edges(keys=True)), "from_networkx"),
        (lambda: kl.Network.from_edges(1 - np.eye(3)), "adjacency matrix"),
        (lambda: kl.Network.from_edges(pd.DataFrame([[0, 1]])), "itertuples"),
        (lambda: kl.Network.from_edges(LINES.itertuples()), "index=False"),
        (lambda: kl.Network.from_edges(LINES.to_records()), "index=False"),
        (lambda: kl.Network.from_edges(LINES.iterrows()), "is no edge"),
        (lambda: kl.Network.from_edges(np.array([[0, 1], [1, np.nan]])), "is no edge"),
        (lambda: kl.Network.from_edges([("a", pd.NA)]), "is no edge"),
        (lambda: kl.Network.from_edges(nx.grid_2d_graph(2, 2).adj), "from_networkx"),
        (lambda: kl.Network(pd.crosstab(LINES.source, LINES.target)), "different nodes"),
        (lambda: PATH.mask({0: 1, 1: 0, 2: 0}), "Booleans"),
        (lambda: PATH.mask(pd.Series({3: 1, 2: 0, 1: 0})), "Booleans"),
        (lambda: PATH.names(np.array([True, False])), "2 values, but the network has 4"),
        (lambda: PATH.names(np.array([3, 0, 2, 1])), "Boolean for each node"),
        (lambda: kl.simulate(PATH, [0], start=TWICE, until=1), "names a node twice"),
    ],
)
def test_what_could_be_misread_is_refused(build, message):
    with pytest.raises(kl.InputError, match=message):
        build()


def functions_of_a_network():
    for module in (kl, kl.grid, kl.augmented, kl.studies, kl.plots, kl.widgets):
        for function in (getattr(module, name) for name in module.__all__):
            if inspect.isfunction(function) and "network" in inspect.signature(function).parameters:
                yield function


@pytest.mark.parametrize("function", list(functions_of_a_network()), ids=lambda f: f.__name__)
@pytest.mark.parametrize("stranger", [nx.path_graph(3), 1 - np.eye(3)], ids=["graph", "array"])
def test_every_function_answers_a_graph_or_an_array_alike(function, stranger):
    usual = {"network": stranger, "goal": kl.Goal(), "inputs": [0], "path": "nodes.csv"}
    parameters = inspect.signature(function).parameters.values()
    needed = [p.name for p in parameters if p.default is p.empty and p.kind is not p.VAR_KEYWORD]
    with pytest.raises(kl.InputError, match="Give a kl.Network"):
        function(**{name: usual.get(name, 1) for name in [*needed, "network"]})

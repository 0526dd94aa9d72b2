"""Networks and goals: conversions keep everything, and bad input names its cause."""

from math import nan, pi

import networkx as nx
import numpy as np
import pytest

import kuramoto_lab as kl
from kuramoto_lab.model._network import wiring

MATRIX = [[0, 2, 0, 0], [2, 0, 0.5, 0], [0, 0.5, 0, 0], [0, 0, 0, 0]]
NETWORK = kl.Network(MATRIX, ["a", 7, (0, 1), "alone"], [0.1, 0.2, 0.3, 0.4])


def test_conversions_keep_names_couplings_and_frequencies():
    for copy in (
        kl.Network.from_networkx(NETWORK.to_networkx()),
        kl.Network(NETWORK.to_scipy(), NETWORK.nodes, NETWORK.omega),
        kl.Network.from_edges(NETWORK.edges, nodes=NETWORK.nodes, omega=NETWORK.omega),
    ):
        assert copy.nodes == ("a", 7, (0, 1), "alone")
        assert copy.to_scipy().toarray().tolist() == MATRIX
        assert copy.omega.tolist() == [0.1, 0.2, 0.3, 0.4]
    assert repr(NETWORK) == "<Network: 4 nodes, 2 edges, 2 components>"


def test_parallel_edges_add_and_self_loops_go():
    graph = nx.MultiGraph([("a", "b"), ("b", "a"), ("b", "b")])
    assert kl.Network.from_networkx(graph).edges == (("a", "b", 2.0),)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: kl.Network([[0, nan], [nan, 0]]), "0–1 is nan"),
        (lambda: kl.Network([[0, -1], [-1, 0]]), "negative"),
        (lambda: kl.Network([[0, 1], [2, 0]]), "asymmetric"),
        (lambda: kl.Network(np.zeros((2, 2)), [1, "1"]), "repeat"),
        (lambda: kl.Network.from_edges([("a", "b", 1), ("b", "a", 2)]), "two couplings"),
        (lambda: NETWORK.with_frequencies([1, 2]), "2 values, but the network has 4"),
        (lambda: NETWORK.with_frequencies([np.inf, 0, 0, 0]), "infinite at a"),
        (lambda: NETWORK.index("Alone"), "Did you mean 'alone'"),
        (lambda: kl.Goal(initial=pi / 3), "outside the bound"),
        (lambda: kl.Goal(node=30), "if you meant 30 degrees, give 0.5236"),
        (lambda: kl.Goal(node=0.1, edge=0.1), "not both"),
        (lambda: kl.Goal(speed=-1), "at least 0"),
        (lambda: kl.Goal(speed=1, energy=1), "energy= or speed="),
        (lambda: NETWORK.with_inertia([0, -1, 0, 0]), "inertia is negative at 7"),
        (lambda: NETWORK.with_inertia(1, damping=0), "damping is not positive"),
    ],
)
def test_bad_input_names_its_cause(build, message):
    with pytest.raises(kl.InputError, match=message):
        build()


def test_one_way_coupling_has_the_row_as_its_source():
    arcs = [("a", "b", 2.0), ("b", "a", 0.5), ("c", "b", 1.0)]
    network = kl.Network.from_edges(arcs, directed=True).with_inertia([0, 1, 2], damping=3)
    assert network.to_scipy().toarray().tolist() == [[0, 2, 0], [0.5, 0, 0], [0, 1, 0]]
    assert network.degrees.tolist() == [1, 2, 1]
    for copy in (kl.Network.from_networkx(network.to_networkx(), directed=True), network.scaled(1)):
        assert copy.directed and list(copy.edges) == arcs
        assert (copy.inertia.tolist(), copy.damping.tolist()) == ([0, 1, 2], [3, 3, 3])
    with pytest.raises(kl.InputError, match="directed=True"):
        kl.Network.from_networkx(network.to_networkx())


@pytest.mark.parametrize("seed", range(10))
def test_reach_agrees_with_networkx(seed):
    graph = nx.gnp_random_graph(9, 0.15, seed=seed, directed=True)
    arcs = wiring(kl.Network.from_networkx(graph, directed=True))
    reached = {0, 1} | nx.descendants(graph, 0) | nx.descendants(graph, 1)
    assert set(np.flatnonzero(~arcs.unreached(np.arange(9) < 2))) == reached
    roots = {v for v in graph if nx.ancestors(graph, v) <= nx.descendants(graph, v)}
    assert set(np.flatnonzero(arcs.root_labels >= 0)) == roots

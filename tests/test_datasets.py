import itertools
import math

import networkx as nx
import numpy as np
import pytest

import kuramoto_lab as kl


def test_ieee14_is_the_published_case(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    network = kl.datasets.ieee14()
    assert network.nodes == tuple(str(bus) for bus in range(1, 15))
    assert (len(network.edges), len(network.components)) == (20, 1)
    assert network.edges[0] == ("1", "2", pytest.approx(1 / math.hypot(0.01938, 0.05917)))
    assert kl.datasets.ieee14_generators() == ("1", "2", "3", "6", "8")


def test_ieee14_is_drawn_without_crossings():
    at = {bus: complex(*point) for bus, point in kl.datasets.ieee14_positions().items()}

    def straddles(a, b, c, d):
        left, right = (((at[b] - at[a]).conjugate() * (at[p] - at[a])).imag for p in (c, d))
        return left * right < 0

    for (a, b, _), (c, d, _) in itertools.combinations(kl.datasets.ieee14().edges, 2):
        if len({a, b, c, d}) == 4:
            assert not (straddles(a, b, c, d) and straddles(c, d, a, b))


def test_celegans_has_the_published_size_and_plain_names():
    network = kl.datasets.celegans()
    assert (len(network), network.total_coupling, len(network.components)) == (279, 2287, 1)
    assert {"VA8", "VA10", "AVFL"} <= set(network.nodes)
    assert not {"VA08", "avfl", "NMJ"} & set(network.nodes)


def test_line_is_the_worked_example():
    network = kl.datasets.line()
    assert network.edges == (("n1", "n2", 1), ("n2", "n3", 1))
    assert network.omega.tolist() == [0.0705, 0.0709, 0.0336]


@pytest.mark.parametrize(("n", "degree"), [(20, 3), (100, 3), (10, 8.9)])
def test_geometric_graphs_have_the_mean_degree_asked_for(n, degree):
    means = [
        kl.datasets.geometric(n, seed=seed, mean_degree=degree).degrees.mean()
        for seed in range(200)
    ]
    assert abs(np.mean(means) - degree) < 4 * np.std(means) / math.sqrt(len(means))


def test_geometric_edges_join_the_nodes_in_range():
    at = kl.datasets.geometric_positions(40, seed=3, radius=25)
    near = {(u, v) for u, v in itertools.combinations(at, 2) if math.dist(at[u], at[v]) <= 25}
    assert {(u, v) for u, v, _ in kl.datasets.geometric(40, seed=3, radius=25).edges} == near


def test_an_impossible_degree_is_refused():
    with pytest.raises(kl.InputError, match="only 2 others"):
        kl.datasets.geometric(3)


def test_sparse_grid_is_connected_planar_and_repeatable():
    network = kl.datasets.sparse_grid(1000, seed=1)
    assert len(network.components) == 1
    assert network.degrees.mean() == pytest.approx(2.7)
    assert nx.is_planar(network.to_networkx())
    logs = np.log([k for *_, k in network.edges])
    assert (logs.mean(), logs.std()) == pytest.approx((math.log(50), 1.6), abs=0.15)
    assert network.edges == kl.datasets.sparse_grid(1000, seed=1).edges
    assert network.edges != kl.datasets.sparse_grid(1000, seed=2).edges
    assert len(kl.datasets.sparse_grid(3).components) == 1

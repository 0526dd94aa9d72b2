import itertools
import math
from collections import Counter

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


@pytest.mark.parametrize(
    ("grid", "load", "generation", "capacity"),
    [
        (kl.datasets.ieee14(injections=True), 259.0, 272.4, 772.4),
        (kl.datasets.new_england(), 6254.23, 6297.871, 7367),
    ],
)
def test_injections_add_up_to_the_published_totals(grid, load, generation, capacity):
    assert sum(grid.machines.output.values()) == pytest.approx(generation)
    assert sum(grid.machines.high.values()) == pytest.approx(capacity)
    assert grid.omega.sum() * grid.machines.base_mva == pytest.approx(generation - load)


def test_ieee14_has_no_injections_unless_asked():
    assert kl.datasets.ieee14().machines is None and not kl.datasets.ieee14().omega.any()


def test_new_england_has_inertia_at_its_machines_alone():
    grid = kl.datasets.new_england(damping=0.2)
    assert grid.names(grid.inertia > 0) == grid.machines.buses == tuple(map(str, range(30, 40)))
    assert grid.inertia[[29, 38]] == pytest.approx([84 / 376.991, 1000 / 376.991], rel=1e-5)
    assert set(grid.damping) == {0.2}


@pytest.mark.parametrize("name", ["ieee14", "new_england"])
def test_grids_are_drawn_without_crossings(name):
    positions = getattr(kl.datasets, f"{name}_positions")()
    at = {bus: complex(*point) for bus, point in positions.items()}

    def straddles(a, b, c, d):
        left, right = (((at[b] - at[a]).conjugate() * (at[p] - at[a])).imag for p in (c, d))
        return left * right < 0

    for (a, b, _), (c, d, _) in itertools.combinations(getattr(kl.datasets, name)().edges, 2):
        if len({a, b, c, d}) == 4:
            assert not (straddles(a, b, c, d) and straddles(c, d, a, b))


def test_celegans_has_the_published_size_and_plain_names():
    network = kl.datasets.celegans()
    assert (len(network), network.total_coupling, len(network.components)) == (279, 2287, 1)
    assert {"VA8", "VA10", "AVFL"} <= set(network.nodes)
    assert not {"VA08", "avfl", "NMJ"} & set(network.nodes)


def test_the_kinds_of_synapse_have_the_published_counts_and_add_up():
    def matrix(**options):
        return kl.datasets.celegans(**options).coupling.toarray()

    gap = matrix(synapses="gap", weighted=True)
    chemical = matrix(synapses="chemical", directed=True, weighted=True)
    assert (np.count_nonzero(gap), np.count_nonzero(chemical)) == (2 * 514, 2194)
    assert np.array_equal(matrix(directed=True, weighted=True), gap + chemical)
    assert np.array_equal(matrix(directed=True), gap + chemical > 0)
    assert np.array_equal(matrix(weighted=True), gap + chemical + chemical.T)
    assert np.array_equal(matrix(), gap + chemical + chemical.T > 0)


def test_the_row_is_the_sending_neuron():
    worm = kl.datasets.celegans(directed=True)
    assert len(worm.edges) == 2990
    assert worm.names(worm.coupling.sum(axis=0) == 0) == ("IL2DL", "IL2DR", "PLNR", "PVDR")


def test_every_neuron_has_a_class():
    classes = kl.datasets.celegans_classes()
    assert tuple(classes) == kl.datasets.celegans().nodes
    assert Counter(classes.values()) == {"sensory": 83, "inter": 81, "motor": 115}


@pytest.mark.parametrize("wrong", [{"synapses": "electric"}, {"directed": "no"}, {"weighted": 2}])
def test_a_wrong_option_is_refused(wrong):
    with pytest.raises(kl.InputError, match=next(iter(wrong))):
        kl.datasets.celegans(**wrong)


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

"""Equilibria against the flows on a tree, and against long simulations."""

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

import kuramoto_lab as kl


def test_the_worked_example():
    found = kl.equilibrium(kl.datasets.line(), ["n1"])
    second = np.arcsin(0.0709 + 0.0336)
    assert found == pytest.approx({"n1": 0, "n2": second, "n3": second + np.arcsin(0.0336)})


@given(st.integers(0, 10**6), st.sampled_from([0.3, 0.99, 1.01, 3.0]))
def test_a_tree_locks_exactly_when_every_edge_can_carry_its_load(seed, strain):
    generator = np.random.default_rng(seed)
    n = int(generator.integers(2, 10))
    parents = {v: int(generator.integers(v)) for v in range(1, n)}
    coupling, omega = generator.lognormal(size=n), generator.normal(size=n)
    loads = omega.copy()
    for v in reversed(parents):
        loads[parents[v]] += loads[v]
    scale = strain / np.abs(loads / coupling)[1:].max()
    edges = [(u, v, coupling[v]) for v, u in parents.items()]
    tree = kl.Network.from_edges(edges, nodes=range(n), omega=5 + scale * omega)
    if strain > 1:
        with pytest.raises(kl.InputError, match="do not lock"):
            kl.equilibrium(tree, [0], frequency=5)
        return
    expected = {0: 0.0}
    for v, u in parents.items():
        expected[v] = expected[u] + np.arcsin(scale * loads[v] / coupling[v])
    assert kl.equilibrium(tree, [0], frequency=5) == pytest.approx(expected, abs=1e-9)


def test_a_cycle_can_lock_with_an_edge_past_a_quarter_turn():
    # The weak edge 0–2 is stretched to 2 radians by the strong path beside it.
    load = np.sin(1.0) + 0.1 * np.sin(2.0)
    cycle = kl.Network.from_edges([(0, 1), (1, 2), (0, 2, 0.1)], omega=[0, 0, load])
    assert kl.equilibrium(cycle, [0]) == pytest.approx({0: 0, 1: 1.0, 2: 2.0})


def test_a_large_well_mixed_network_rests_where_a_plain_solve_ends():
    graph = nx.random_regular_graph(6, 800, seed=0)
    network = kl.Network.from_networkx(graph).with_random_frequencies(0.5)
    inputs = network.nodes[:200]
    free, coupling = ~network.mask(inputs), network.coupling

    def rate(time, theta):
        points = np.exp(1j * theta)
        return free * (network.omega + (points.conj() * (coupling @ points)).imag)

    end = solve_ivp(rate, (0, 30), np.zeros(800), rtol=1e-10, atol=1e-10).y[:, -1]
    assert list(kl.equilibrium(network, inputs).values()) == pytest.approx(end, abs=1e-7)


def test_a_component_without_an_input_rests_only_at_its_mean_frequency():
    network = kl.Network.from_edges([("a", "b"), ("c", "d")], omega=[0, 1.5, 0.5, 1.5])
    expected = {"a": 0, "b": np.pi / 6, "c": -np.pi / 12, "d": np.pi / 12}
    assert kl.equilibrium(network, ["a"], frequency=1) == pytest.approx(expected)
    with pytest.raises(kl.InputError, match="no input reaches c, d"):
        kl.equilibrium(network, ["a"], frequency=1.1)

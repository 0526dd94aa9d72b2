"""Simulations against closed forms and against a plain, tight solve of the model."""

from itertools import islice
from math import pi

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.integrate import BDF, solve_ivp
from scipy.linalg import expm
from scipy.sparse.linalg import expm_multiply

import kuramoto_lab as kl
from kuramoto_lab.dynamics._field import Field
from kuramoto_lab.dynamics._integration import steps
from kuramoto_lab.dynamics._linear_systems import LinearSystems, Prepared

LINE = kl.Network.from_edges([("a", "b"), ("b", "c")], omega=[0.0, 0.2, 0.3])


def random_case(seed):
    generator = np.random.default_rng(seed)
    n = int(generator.integers(1, 9))
    upper = np.triu(generator.uniform(0, 2, (n, n)) * (generator.random((n, n)) < 0.5), 1)
    network = kl.Network(upper + upper.T, omega=generator.normal(size=n))
    return network, generator.random(n) < 0.3, generator


def plain_rate(network, pinned, frequency=0.0):
    coupling = network.coupling.toarray()

    def rate(time, theta):
        pull = (coupling * np.sin(theta[:, None] - theta)).sum(axis=1)
        return np.where(pinned, frequency, network.omega - pull)

    return rate


def plain_solve(rate, start, times, method="DOP853"):
    return solve_ivp(rate, (0, times[-1]), start, method, times, rtol=1e-11, atol=1e-11).y.T


def grounded_laplacian(network, pinned):
    laplacian = sparse.csr_array(sparse.csgraph.laplacian(network.coupling))
    return laplacian[~pinned][:, ~pinned]


@given(st.integers(0, 10**6), st.sampled_from([1, 3, 40]), st.sampled_from([1.0, 1e3]))
def test_field_and_jacobian_equal_the_model(seed, runs, spread):
    network, pinned, generator = random_case(seed)
    states = generator.uniform(-pi, pi, (len(network), runs)) * spread * ~pinned[:, None]
    field = Field(network, pinned, np.repeat(network.omega[:, None], runs, axis=1))
    expected = np.array([plain_rate(network, pinned)(0, state) for state in states.T]).T
    state = states.ravel()
    assert field.rate(0, state) == pytest.approx(expected.ravel(), abs=1e-14 * spread)

    nudge = (generator.normal(size=states.shape) * ~pinned[:, None]).ravel()
    slope = (field.rate(0, state + 1e-5 * nudge) - field.rate(0, state - 1e-5 * nudge)) / 2e-5
    assert field.jacobian(0, state) @ nudge == pytest.approx(slope, abs=1e-5)
    for at in (state, 0 * state):
        largest = np.abs(np.linalg.eigvalsh(field.jacobian(0, at).toarray())).max()
        assert largest <= field.fastest * (1 + 1e-12)


@pytest.mark.parametrize("coupling", [0.1, 0.29, 0.31, 2.0])
def test_two_oscillators_follow_the_closed_form(coupling):
    pair = kl.Network.from_edges([(1, 2, coupling)], omega=[1.0, 1.6])
    run = kl.simulate(pair, start=0, until=60, tolerance=1e-10)
    rate = np.sqrt(complex(4 * coupling**2 - 0.36))
    growth = np.tanh(rate * run.times / 2)
    gap = np.unwrap(2 * np.arctan((0.6 * growth / (rate + 2 * coupling * growth)).real))
    assert run[2] - run[1] == pytest.approx(gap, abs=1e-7)
    assert run[2] + run[1] == pytest.approx(2.6 * run.times)
    assert run.order_parameter == pytest.approx(np.abs(np.cos(gap / 2)), abs=1e-7)
    assert run.frequency_error() == pytest.approx(abs(0.3 - coupling * np.sin(gap[-1])), abs=1e-7)
    assert run.edge_cohesiveness() == pytest.approx(abs(np.angle(np.exp(1j * gap[-1]))), abs=1e-7)


@given(st.integers(0, 10**6))
def test_a_run_equals_a_plain_solve_in_the_laboratory_frame(seed):
    network, pinned, generator = random_case(seed)
    start, (frequency, phase) = generator.uniform(-pi, pi, len(network)), generator.normal(size=2)
    run = kl.simulate(
        network, network.names(pinned), start=start, until=3, frequency=frequency, phase=phase
    )
    rate = plain_rate(network, pinned, frequency)
    expected = plain_solve(rate, phase + start * ~pinned, run.times)
    assert np.abs(run.phases - expected).max() < 1e-5
    assert np.abs(run.frequencies - [rate(0, state) for state in expected]).max() < 1e-4
    assert not run.relative_phases[:, pinned].any()


@pytest.mark.parametrize("load", [0.3, 3.0], ids=["locks", "drifts"])
def test_a_stiff_network_takes_few_steps_and_is_right(load):
    edges = [(0, 1, 2e4), (1, 2, 1.0), (2, 3, 5e3), (3, 4, 2.0)]
    network = kl.Network.from_edges(edges, omega=[0, 1, load, -0.5, 0.4])
    pinned, start = network.mask([0]), np.array([0, 0.6, -0.6, 0.5, 0.1])
    run = kl.simulate(network, [0], start=start, until=10)
    expected = plain_solve(plain_rate(network, pinned), start, run.times, "LSODA")
    assert np.abs(run.phases - expected).max() < 1e-5

    # An explicit method would need 60,000 steps.
    solvers = list(steps(Field(network, pinned, network.omega), start, 10, 1e-8))
    assert len(solvers) < 1500
    assert isinstance(solvers[-1], BDF)


def test_scipy_still_takes_our_linear_algebra(monkeypatch):
    prepared, prepare = [], LinearSystems.prepare

    def spy(self, matrix):
        prepared.append(prepare(self, matrix))
        return prepared[-1]

    monkeypatch.setattr(LinearSystems, "prepare", spy)
    kl.simulate(LINE.scaled(1e4), ["a"], start=0.5, until=10)
    assert prepared and all(isinstance(one, Prepared) for one in prepared)


@pytest.mark.parametrize(
    ("graph", "iterative"),
    [(nx.path_graph(600), False), (nx.random_regular_graph(4, 600, seed=0), True)],
    ids=["factors", "iteration"],
)
def test_large_stiff_networks_follow_the_linear_theory(graph, iterative):
    network = kl.Network.from_networkx(graph).scaled(100)
    pinned = network.mask([0])
    laplacian = grounded_laplacian(network, pinned)
    assert LinearSystems(laplacian, 1e-6).iterative == iterative
    start = np.random.default_rng(0).uniform(0, 1e-3, 600)
    run = kl.simulate(network, [0], start=start, until=12, tolerance=1e-11)
    expected = expm_multiply(-12 * laplacian, start[~pinned])
    assert run.phases[-1, ~pinned] == pytest.approx(expected, abs=2e-9)


def test_a_peak_between_samples_is_seen():
    network = LINE.with_frequencies(0)
    start = np.array([0.0, 1e-3])
    run = kl.simulate(network, ["a"], start=[0, *start], until=40, samples=2, tolerance=1e-12)
    laplacian = grounded_laplacian(network, network.mask(["a"])).toarray()
    peak = max((expm(-t * laplacian) @ start)[0] for t in np.linspace(0, 3, 301))
    ensemble = kl.Ensemble((run,))
    assert np.abs(run["b"]).max() < peak / 100
    assert ensemble.meets(kl.Goal(initial=0, bound=[1, 1.01 * peak, 1]))
    assert not ensemble.meets(kl.Goal(initial=0, bound=[1, 0.99 * peak, 1]))


def test_whole_turns_count_for_nodes_but_not_for_edges():
    pair = kl.Network.from_edges([("a", "b")])
    run = kl.simulate(pair, ["a"], start={"b": 4.0}, until=40)
    assert run.node_cohesiveness() == pytest.approx(2 * pi)
    assert run.max_excursion() == pytest.approx(2 * pi)
    assert run.edge_cohesiveness() < 1e-7


def test_an_ensemble_starts_at_the_corners_and_then_inside_the_box():
    goal = kl.Goal(initial={"a": 0.1, "b": 0.2, "c": 0.5}, frequency=0.1, phase=2.0)
    runs = kl.simulate_ensemble(LINE, ["a"], goal, starts=30, until=2)
    starts = np.array([run.relative_phases[0] for run in runs])
    assert starts[:2].tolist() == [[0, 0.2, 0.5], [0, -0.2, -0.5]]
    assert (np.abs(starts) <= [0, 0.2, 0.5]).all() and len(np.unique(starts[:, 2])) == 30
    for run in runs[::7]:
        rate = plain_rate(LINE, LINE.mask(["a"]), 0.1)
        assert np.abs(run.phases - plain_solve(rate, run.phases[0], run.times)).max() < 1e-6
    again = kl.simulate_ensemble(LINE, ["a"], goal, starts=starts, until=2)
    assert np.array_equal(again[-1].phases, runs[-1].phases)
    other = kl.simulate_ensemble(LINE, ["a"], goal, starts=3, until=2, seed=1)
    assert other[2]["c"][0] != runs[2]["c"][0]


@pytest.mark.parametrize(("n", "count"), [(1000, 40), (2500, 3)])
def test_runs_keep_their_order_across_batches(n, count):
    lone_nodes = kl.Network(sparse.csr_array((n, n)), omega=np.arange(n))
    starts = np.random.default_rng(0).random((count, n))
    runs = kl.simulate_ensemble(lone_nodes, [], kl.Goal(), starts=starts, until=1, samples=2)
    assert np.allclose([run.phases[-1] for run in runs], starts + np.arange(n))


@pytest.mark.parametrize("scale", [1e-4, 1.0, 1e4])
def test_an_ensemble_runs_until_it_has_settled_on_any_time_scale(scale):
    network = LINE.scaled(scale).with_frequencies(scale * LINE.omega)
    runs = kl.simulate_ensemble(network, ["a"], kl.Goal(), starts=5)
    assert runs.input_cohesiveness() == pytest.approx(np.arcsin(0.5) + np.arcsin(0.3), abs=1e-6)
    assert runs.edge_cohesiveness() == pytest.approx(np.arcsin(0.5), abs=1e-6)
    assert runs.frequency_error() < 1e-6 * scale
    assert runs.meets(kl.Goal(bound=1.0, edge=0.53))
    assert not runs.meets(kl.Goal(bound=1.0, edge=0.52))
    assert not runs.meets(kl.Goal(bound=1.0, node=pi / 4))
    assert not runs.meets(kl.Goal(bound=0.8, edge=0.53))


@pytest.mark.parametrize(
    "network",
    [
        LINE.scaled(0.1),
        LINE.scaled(0.49999),
        kl.Network.from_edges([("a", "b")], nodes="abc", omega=[0, 0, 1e-5]),
    ],
    ids=["weak", "only just", "unreached"],
)
def test_a_drifting_ensemble_ends_and_shows_the_drift(network):
    runs = kl.simulate_ensemble(network, ["a"], kl.Goal(), starts=2)
    assert 2 * pi < runs.max_excursion() < 8 * pi
    assert not runs.meets(kl.Goal(bound=pi, edge=pi / 2))


def test_a_network_of_inputs_only_is_at_rest():
    runs = kl.simulate_ensemble(LINE, LINE.nodes, kl.Goal(node=0))
    assert runs.meets(kl.Goal(node=0)) and runs.max_excursion() == 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"inputs": ["x"]}, "no node 'x'"),
        ({"inputs": "a"}, "list of node names"),
        ({"start": [0, 1]}, "2 values"),
        ({"start": {"b": 0.1}}, "missing for c"),
        ({"start": np.nan}, "finite"),
        ({"start": 1e300}, "whole turns"),
        ({"until": 0}, "above 0"),
        ({"until": np.inf}, "finite"),
        ({"until": 1e20}, "Lower until"),
        ({"samples": 1}, "at least 2"),
        ({"frequency": "50"}, "frequency"),
        ({"tolerance": 0}, "from 1e-13"),
    ],
)
def test_simulate_refuses_bad_input(options, message):
    with pytest.raises(kl.InputError, match=message):
        kl.simulate(LINE, **{"inputs": ["a"], "start": 0, "until": 1} | options)


@pytest.mark.parametrize(
    ("starts", "message"),
    [
        (0, "at least 1"),
        (0.5, "whole number"),
        ([], "a row"),
        ([0.1, 0.2, 0.3], "a row"),
        ({"a": 0, "b": 0, "c": 0}, "a row"),
        (np.zeros((3, 2)), r"starts\[0\] has 2 values"),
    ],
)
def test_an_ensemble_refuses_bad_starts(starts, message):
    with pytest.raises(kl.InputError, match=message):
        kl.simulate_ensemble(LINE, ["a"], kl.Goal(), starts=starts)


def test_runs_are_not_judged_against_another_reference():
    runs = kl.simulate_ensemble(LINE, ["a"], kl.Goal(), starts=1, until=1)
    with pytest.raises(kl.InputError, match="Simulate again"):
        runs.meets(kl.Goal(frequency=1))


def test_a_mildly_stiff_drift_returns_to_the_explicit_method():
    network = kl.datasets.ieee14().with_random_frequencies(30)
    pinned, start = network.mask(["1"]), np.zeros(14)
    field = Field(network, pinned, network.omega)
    implicit = [isinstance(solver, BDF) for solver in steps(field, start, 60, 1e-8)]
    assert 0 < np.mean(implicit) < 0.25
    run = kl.simulate(network, ["1"], start=0, until=60)
    expected = plain_solve(plain_rate(network, pinned), start, run.times)
    assert run.max_excursion() > 2 * pi and np.abs(run.phases - expected).max() < 1e-4


def test_a_stiff_cluster_on_a_weak_edge_takes_few_steps():
    # Large flows inside the cluster leave rounding errors in its slow drift as a whole.
    strong, weak, size = 1e4, 1e-6, 20
    edges = [(u, v, strong) for u in range(size) for v in range(u)] + [("input", 0, weak * size)]
    omega = np.append(strong * np.linspace(-1, 1, size) * (np.arange(size) % 19 > 0), 0)
    network = kl.Network.from_edges(edges, nodes=[*range(size), "input"], omega=omega)
    pinned = network.mask(["input"])
    run = steps(Field(network, pinned, omega), 0.6 * ~pinned, 1 / weak, 1e-8)
    *_, solver = islice(run, 400)
    assert solver.t == 1 / weak
    assert solver.y[0] == pytest.approx(2 * np.arctan(np.tan(0.3) / np.e), abs=1e-5)

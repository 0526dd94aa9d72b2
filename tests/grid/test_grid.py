"""The grid test against a plain transcription, interval arithmetic and simulation."""

from fractions import Fraction
from math import asin, ceil, floor, pi, sin

import numpy as np
import pytest
from augmented_cases import seeds
from certificate_cases import any_problem, assert_no_run_breaks, random_inputs
from hypothesis import given, settings
from hypothesis import strategies as st
from mpmath import iv

import kuramoto_lab as kl

many = settings(max_examples=3 * settings().max_examples)


def random_certificate(rng, **options):
    network, goal = any_problem(rng, **options)
    levels = int(rng.choice([1, 3, 8, 20, 20, 33]))
    return kl.check(network, random_inputs(rng, network), goal, levels=levels)


def least_sine(low, high):
    troughs = [angle for angle in (-pi / 2, 3 * pi / 2) if low <= angle <= high]
    return min(map(sin, [low, high, *troughs]))


def plain_algorithms(network, inputs, goal, top, rng):
    """Algorithms 1 and 2, moving any node that may move: both lists of levels, or None twice."""
    initial, bound = goal.half_widths(network)
    initial = initial + 2 * network.inertia / network.damping * network.per_node(goal.speed)
    coupling, delta = network.coupling.toarray().T, bound / top
    ends = np.array([network.omega_low, network.omega_high])
    drift = abs(ends - network.damping * goal.frequency).max(axis=0)
    free = np.flatnonzero(~network.mask(inputs))

    def wins(v, depth):
        reach, low, high = X * delta, (X[v] - depth) * delta[v], X[v] * delta[v]
        terms = (k * least_sine(low - r, high + r) for k, r in zip(coupling[v], reach, strict=True))
        return sum(terms) > drift[v] + 1e-9

    X = np.zeros(len(network), int)
    X[free] = np.ceil(initial / delta - 1e-12)[free]
    if X.max() > top:
        return None, None
    while weak := [v for v in free if not wins(v, 0)]:
        X[rng.choice(weak)] += 1
        if X.max() > top:
            return None, None
    invariant = dict(zip(network.nodes, X, strict=True))
    while strong := [v for v in free if wins(v, 1)]:
        X[rng.choice(strong)] -= 1
    return invariant, dict(zip(network.nodes, X, strict=True))


@many
@given(seeds)
def test_the_kernels_equal_the_plain_algorithms_in_any_order(seed):
    rng = np.random.default_rng(seed)
    found = random_certificate(rng, scale=1)
    network, goal = found.network, found.goal
    invariant, final = plain_algorithms(network, found.inputs, goal, found.levels, rng)
    assert (found.invariant_levels, found.final_levels) == (invariant, final)
    if final is None:
        assert found.verdict == "unknown" and found.blocking
        return
    widths = np.array(list(final.values())) * goal.half_widths(network)[1] / found.levels
    limit = goal.gamma / (1 if goal.kind == "node" else 2)
    assert found.blocking == network.names(widths > limit + 1e-12)
    assert found.verdict == ("unknown" if found.blocking else "guaranteed")


@given(seeds)
def test_a_trace_moves_one_level_at_a_time_to_the_same_end(seed):
    found = random_certificate(np.random.default_rng(seed))
    problem = found.network, found.inputs, found.goal
    grown = kl.grid.grow_box(*problem, levels=found.levels, trace=True)
    runs = {1: grown}
    if grown.passed:
        runs[-1] = kl.grid.shrink_box(*problem, levels=found.levels, trace=True)
        assert (grown.levels, runs[-1].levels) == (found.invariant_levels, found.final_levels)
    for direction, run in runs.items():
        assert run.history[-1].tolist() == list(run.levels.values())
        assert (np.diff(run.history, axis=0).sum(axis=1) == direction).all()
        assert all((step.pull > step.needed) == (direction < 0) for step in run.steps)


@given(st.floats(-7, 7), st.floats(0, 7))
def test_min_sine_is_the_least_value_on_a_fine_mesh(low, length):
    sampled = np.sin(np.linspace(low, low + length, 5001)).min()
    assert -1e-12 <= sampled - kl.grid.min_sine(low, low + length) <= 1e-6


def test_the_worked_example():
    line = kl.datasets.line()
    found = kl.check(line, ["n1"], kl.Goal(node=pi / 6))
    assert found.guaranteed
    assert list(found.invariant_levels.values()) == [0, 16, 17]
    assert list(found.final_levels.values()) == [0, 4, 5]  # The paper prints (0, 5, 8).
    middle = asin(0.0709 + 0.0336)
    assert found.final_box.contains(np.array([0, middle, middle + asin(0.0336)]))


@pytest.mark.parametrize("levels", [7, 20, 60, 100, 1000])
def test_levels_are_rounded_as_in_exact_fractions(levels):
    # In floats, 100 (π/5) / (π/3) is a little above 60.
    for bound, narrow in [(3, 5), (4, 5), (4, 6), (4, 7), (2, 10), (1, 12), (4, 4)]:
        ratio = levels * Fraction(bound, narrow)
        goal = kl.Goal(initial=pi / narrow, bound=pi / bound, node=pi / narrow)
        pair = kl.Network.from_edges([("a", "b")])
        first = kl.grid.grow_box(pair, ["a"], goal, levels=levels, trace=True).history[0]
        assert first[1] == ceil(ratio)
        goal = kl.Goal(initial=0, bound=pi / bound, node=pi / narrow)
        for level in {max(floor(ratio), 1), floor(ratio) + 1}:
            stops_there = pair.with_frequencies(sin((level - 0.5) * pi / bound / levels))
            assert kl.check(stops_there, ["a"], goal, levels=levels).guaranteed == (level <= ratio)


def test_a_box_may_touch_the_bound():
    pair = kl.Network.from_edges([("a", "b")], omega=0.1)
    found = kl.check(pair, ["a"], kl.Goal(initial=pi / 4, bound=pi / 4))
    assert found.guaranteed and found.invariant_box["b"] == (-pi / 4, pi / 4)


def surely_wins(found, widths, v, inner):
    """Whether the pull on v beats its drift between `inner` and its face, despite all rounding."""
    network = found.network
    phase, pull = iv.mpf([inner, widths[v]]), iv.mpf(0)
    for k, width in zip(network.coupling.toarray()[:, v].tolist(), widths, strict=True):
        pull += k * iv.sin(phase - iv.mpf([-width, width]))
    omega = iv.mpf([float(network.omega_low[v]), float(network.omega_high[v])])
    return pull.a > abs(omega - iv.mpf(float(network.damping[v])) * found.goal.frequency).b


def assert_proved_in_interval_arithmetic(found):
    """Propositions 1 and 2, for the very numbers that the certificate holds."""
    network, goal = found.network, found.goal
    initial, bound = goal.half_widths(network)
    initial = initial + 2 * network.inertia / network.damping * network.per_node(goal.speed)
    free, widths = np.flatnonzero(~network.mask(found.inputs)), found.invariant_box.high.tolist()
    assert all(initial[v] <= widths[v] <= bound[v] for v in free)
    assert all(surely_wins(found, widths, v, widths[v]) for v in free)
    options = {"levels": found.levels, "epsilon": found.epsilon, "trace": True}
    for step in kl.grid.shrink_box(network, found.inputs, goal, **options).steps:
        v = network.index(step.node)
        last = step.level == found.final_levels[step.node]
        inner = float(found.final_box.high[v] if last else step.level * bound[v] / found.levels)
        assert surely_wins(found, widths, v, inner)
        widths[v] = inner
    assert widths == found.final_box.high.tolist()
    assert max(widths) <= goal.gamma / (1 if goal.kind == "node" else 2) or not found.guaranteed


@many
@given(seeds, st.sampled_from([1e-6, 1, 1e9, 1e15]))
def test_certificates_hold_in_interval_arithmetic(seed, scale):
    found = random_certificate(np.random.default_rng(seed), sizes=(2, 5), scale=scale)
    if found.invariant_box is not None:
        assert_proved_in_interval_arithmetic(found)


@pytest.mark.parametrize("epsilon", [0, 1e-9])
@pytest.mark.parametrize("strength", [1, 1e9, 1e15])
def test_rounding_never_wins_a_tie(strength, epsilon):
    weights = strength * np.array([0.1, 0.2, 0.7])
    star = kl.Network.from_edges([("hub", leaf, k) for leaf, k in enumerate(weights)])
    for level in range(1, 20):
        tie = float(np.sum(weights * sin(level * pi / 80)))
        for omega in tie + np.spacing(tie) * np.array([-400, -3, -1, 0]):
            network = star.with_frequencies(omega)
            found = kl.check(network, range(3), kl.Goal(initial=0), epsilon=epsilon)
            assert_proved_in_interval_arithmetic(found)


@many
@given(seeds)
def test_no_trajectory_breaks_a_certificate_whatever_the_signs_of_the_frequencies(seed):
    rng = np.random.default_rng(seed)
    assert_no_run_breaks(random_certificate(rng), rng)


@many
@given(seeds)
def test_one_more_input_never_widens_a_box(seed):
    found = random_certificate(np.random.default_rng(seed))
    for v in found.network.nodes if found.final_box is not None else ():
        more = kl.check(found.network, [*found.inputs, v], found.goal, levels=found.levels)
        assert (more.invariant_box.high <= found.invariant_box.high).all()
        assert (more.final_box.high <= found.final_box.high).all()


def test_the_random_problems_reach_every_outcome():
    found = [random_certificate(np.random.default_rng(seed)) for seed in range(100)]
    outcomes = [(one.guaranteed, one.final_box is not None) for one in found]
    assert min(map(outcomes.count, [(True, True), (False, True), (False, False)])) >= 10


@pytest.mark.parametrize("initial", [1.7, 2.2, 2.8])
def test_a_box_that_reaches_past_a_right_angle_is_sound(initial):
    network = kl.Network.from_edges([("a", "b", 9), ("b", "c", 0.3), ("a", "c", 4)], omega=0.2)
    goal = kl.Goal(initial=[0, initial, 1], bound=[1, pi, 2])
    found, rng = kl.check(network, ["a"], goal), np.random.default_rng(0)
    assert found.guaranteed and found.invariant_box["b"][1] >= initial
    plain = plain_algorithms(network, ["a"], goal, 20, rng)
    assert (found.invariant_levels, found.final_levels) == plain
    assert_proved_in_interval_arithmetic(found)
    assert_no_run_breaks(found, rng)


def test_nodes_without_an_input_block():
    network = kl.Network.from_edges([("a", "b"), ("c", "d")], nodes="abcde")
    found = kl.check(network, ["a"], kl.Goal(), epsilon=0)
    assert (found.verdict, found.blocking) == ("unknown", ("c", "d", "e"))
    assert "No input is connected to c, d, e" in found.reason
    assert kl.check(network, ["a", "c", "e"], kl.Goal()).guaranteed
    assert kl.check(network, network.nodes, kl.Goal(node=0)).g_bound == 0


def test_a_failure_points_to_the_envelope():
    found = kl.check(kl.datasets.line(), ["n1"], kl.Goal(node=0.15))
    assert not found and found.witness is None and "envelope" in found.reason


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"levels": 0}, "levels"),
        ({"levels": 2.5}, "whole number"),
        ({"levels": 10**7}, "at most"),
        ({"epsilon": -1e-9}, "epsilon"),
        ({"test": "exact"}, "grid, envelope"),
        ({"tolerance": 0}, "tolerance"),
        ({"inputs": ["n4"]}, "no node 'n4'"),
        ({"inputs": "n1"}, "list of node names"),
        ({"goal": pi / 4}, "kl.Goal"),
        ({"goal": kl.Goal(bound=[1, 1])}, "3 nodes"),
        ({"goal": kl.Goal(bound=[1, 1, 0.1])}, "outside the bound at n3"),
    ],
)
def test_bad_input_is_refused(options, message):
    with pytest.raises(kl.InputError, match=message):
        kl.check(kl.datasets.line(), **{"inputs": ["n1"], "goal": kl.Goal()} | options)

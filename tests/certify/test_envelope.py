"""The envelope test against closed forms and a simulator of the tests' own."""

from math import asin, pi, sin

import numpy as np
import pytest
from augmented_cases import seeds
from certificate_cases import (
    SLACK,
    any_problem,
    assert_the_witness_fails,
    assert_true,
    hard_runs,
    hard_speeds,
    plain_run,
    random_inputs,
    settling_times,
    spread,
)
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

import kuramoto_lab as kl
from kuramoto_lab.certify._check import certify
from kuramoto_lab.grid._problem import GridProblem

many = settings(max_examples=3 * settings().max_examples)
PAIR = kl.Network.from_edges([("a", "b")])
CHAIN = kl.Network.from_edges([("a", "b"), ("b", "c")])


def check(network, inputs, goal, **options):
    return kl.check(network, inputs, goal, test="envelope", **options)


@many
@given(seeds, st.sampled_from([1e-6, 1e-6, 1e-2, 1e-8]))
def test_every_verdict_stands_in_simulation(seed, tolerance):
    rng = np.random.default_rng(seed)
    network, goal = any_problem(rng)
    inputs = random_inputs(rng, network)
    found = check(network, inputs, goal, tolerance=tolerance)
    assert_true(found, rng)
    assert found.guaranteed or not kl.check(network, inputs, goal).guaranteed


@given(seeds)
def test_the_shortcut_of_searches_and_large_networks_gives_true_and_equal_verdicts(seed):
    rng = np.random.default_rng(seed)
    network, goal = any_problem(rng)
    inputs = random_inputs(rng, network)
    quick = certify(GridProblem.build(network, goal), network.mask(inputs), "envelope", 1e-6, False)
    assert_true(quick, rng)
    found = check(network, inputs, goal)
    assert quick.verdict == found.verdict or (quick.verdict, found.verdict) == (
        "unknown",
        "violated",
    )


@many
@given(seeds)
def test_with_narrow_bounds_only_a_close_call_is_unknown(seed):
    rng = np.random.default_rng(seed)
    network, goal = any_problem(rng, wide=False, intervals=False)
    inputs = random_inputs(rng, network)
    if check(network, inputs, goal).verdict == "unknown":
        bound, times = goal.half_widths(network)[1], settling_times(network, inputs)
        runs = [
            plain_run(network, inputs, goal, *run, times, speed)
            for run, speed in zip(
                hard_runs(rng, network, goal), hard_speeds(rng, network, goal), strict=False
            )
        ]
        excess = max((abs(phases) - bound).max() for phases in runs)
        assert min(abs(excess), abs(spread(network, goal, runs[0][-1]) - goal.gamma)) < 1e-5


@given(seeds)
def test_the_envelope_holds_every_trajectory_for_any_bound(seed):
    rng = np.random.default_rng(seed)
    network, goal = any_problem(rng, scale=1)
    inputs = random_inputs(rng, network)[rng.integers(2) :]
    envelope = kl.phase_envelope(network, inputs, goal, until=1, samples=21)
    runs = hard_runs(rng, network, goal, count=6)
    for run, speed in zip(runs, hard_speeds(rng, network, goal), strict=False):
        phases = plain_run(network, inputs, goal, *run, envelope.times, speed)
        assert (envelope.low - SLACK <= phases).all() and (phases <= envelope.high + SLACK).all()


def test_with_narrow_bounds_the_envelope_is_the_two_corner_trajectories():
    network, goal = CHAIN.with_frequency_intervals([0, -0.1, 0], [0, 0.1, 0.2]), kl.Goal()
    envelope = kl.phase_envelope(network, ["a"], goal, until=10)
    corners = hard_runs(None, network, goal, count=2)
    for side, corner in zip([envelope.high, envelope.low], corners, strict=True):
        assert side == pytest.approx(
            plain_run(network, ["a"], goal, *corner, envelope.times), abs=SLACK
        )


@pytest.mark.parametrize("strength", [1e-6, 1, 1e6])
@pytest.mark.parametrize("limit", ["node", "edge", "bound"])
def test_a_pair_is_judged_by_its_closed_form_on_any_time_scale(limit, strength):
    network = PAIR.scaled(strength).with_frequencies(-strength * sin(0.5))

    def verdict(margin):
        return check(network, ["a"], kl.Goal(initial=0.3, **{limit: 0.5 + margin})).verdict

    assert [verdict(1e-5), verdict(-1e-5)] == ["guaranteed", "violated"]
    assert [verdict(-1e-7), verdict(-1e-12)] == ["unknown", "unknown"]


def test_a_passing_peak_is_not_missed():
    network, goal = CHAIN.with_frequencies([0, 0, 0.3]), kl.Goal(initial=0.7)
    times = np.linspace(0, 4, 4001)
    peak = plain_run(network, ["a"], goal, np.full(3, 0.7), network.omega, times).max()
    assert 2 * asin(0.3) < 0.7 < peak < pi / 4

    def verdict(margin):
        return check(network, ["a"], kl.Goal(initial=0.7, bound=peak + margin)).verdict

    assert list(map(verdict, [1e-5, -2e-7, -1e-5])) == ["guaranteed", "unknown", "violated"]


def test_a_slow_escape_behind_a_stiff_edge_is_not_missed():
    network = kl.Network.from_edges([("a", "b", 1e-3), ("b", "c", 1e4)], omega=[0, 0, 0.72e-3])
    found = check(network, ["a"], kl.Goal())
    assert found.verdict == "violated" and found.witness.time > 1000
    assert_the_witness_fails(found)


@pytest.mark.parametrize(
    ("omega", "verdict"), [(0, "guaranteed"), (1e-9, "unknown"), (0.05, "violated")]
)
def test_an_initial_box_that_fills_the_bound(omega, verdict):
    # From the corner, c feels no pull at first, so any frequency of its own takes it out.
    found = check(CHAIN.with_frequencies([0, 0, omega]), ["a"], kl.Goal(initial=pi / 4))
    assert found.verdict == verdict


def test_signs_count_and_one_more_input_can_hurt():
    network, goal = CHAIN.with_frequencies([0, -0.3, 0.3]), kl.Goal(initial=0.1, node=0.35)
    assert check(network, ["a"], goal).gamma == pytest.approx(asin(0.3), abs=1e-5)
    either_sign = network.with_frequency_intervals(-0.3, 0.3)
    assert check(either_sign, ["a"], goal).verdict == "violated"

    network = CHAIN.with_frequencies([0, -0.5, 0.4])
    assert check(network, ["a"], goal).guaranteed
    assert check(network, ["a", "b"], goal).verdict == "violated"


def test_an_edge_goal_sees_true_differences():
    network, goal = CHAIN.with_frequencies([0, 0, 0.2]), kl.Goal(initial=0.3, edge=0.21)
    found = check(network, ["a"], goal)
    assert found.guaranteed and not kl.check(network, ["a"], goal, levels=1000)
    assert (found.gamma, found.g_bound) == pytest.approx((asin(0.2), 2 * asin(0.2)), abs=1e-5)


def test_wide_bounds_give_no_false_alarm():
    # Neighbours start more than π/2 apart, and the envelope spreads although no corner does.
    network, goal = CHAIN.with_frequencies([0, 0, 0.1]), kl.Goal(initial=1.76, bound=3)
    found = check(network, ["a"], goal)
    assert found.verdict == "unknown" and "sufficient only" in found.reason
    assert check(network, ["a"], kl.Goal(initial=1, bound=3)).guaranteed
    assert_the_witness_fails(check(network, ["a"], kl.Goal(initial=2, bound=3)))


@pytest.mark.parametrize("omega", [0, 1e-4, -1])
def test_a_component_without_an_input_is_never_guaranteed(omega):
    network = kl.Network.from_edges([("a", "b"), ("c", "d")], nodes="abcde", omega=omega / 4)
    for inputs in (["a", "c"], ["a", "e"], []):
        found = check(network, inputs, kl.Goal())
        assert found.verdict == ("violated" if omega else "unknown")
        assert_true(found, None)


def test_a_large_stiff_network_has_the_verdicts_of_its_one_repeated_part():
    part = kl.Network.from_edges([(0, 1), (1, 2), (2, 3, 1e4)], omega=[0, 0, 0.1, 0.2])
    many_parts = kl.Network(
        sparse.block_diag([part.coupling] * 520), omega=np.tile(part.omega, 520)
    )
    times = np.linspace(0, 8, 2001)
    peak = plain_run(part, [0], kl.Goal(), np.full(4, 0.7), part.omega, times).max()
    for margin, verdict in [(0.01, "guaranteed"), (1e-4, "guaranteed"), (-0.01, "violated")]:
        found = check(many_parts, range(0, 2080, 4), kl.Goal(initial=0.7, bound=peak + margin))
        assert found.verdict == verdict
        if found:
            assert peak <= found.invariant_box.high.max() <= peak + margin
            assert found.gamma == pytest.approx(2 * asin(0.3) + 2e-5, abs=1e-5)


def test_a_certificate_says_what_it_assumes():
    exact = " ".join(check(PAIR, ["a"], kl.Goal(), tolerance=1e-5).assumptions)
    assert "sign included" in exact and "numerical integration" in exact and "1e-05" in exact
    ranged = check(PAIR.with_frequency_intervals(0, 0.1), ["a"], kl.Goal())
    assert "interval" in " ".join(ranged.assumptions)

"""Selections and their lower bounds against exhaustive search."""

from math import inf, pi
from pathlib import Path

import numpy as np
import pytest
from augmented_cases import seeds
from certificate_cases import input_sets, random_problem
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import kuramoto_lab as kl
from kuramoto_lab.grid._problem import GridProblem
from kuramoto_lab.model._rules import Rules
from kuramoto_lab.selection._search.counting import counting_bound
from kuramoto_lab.selection._search.hitting import Sets
from kuramoto_lab.selection._search.piece import Task
from kuramoto_lab.selection._search.proof import Proof

REFERENCE = Path(__file__).parents[1] / "reference"
STAR = kl.Network.from_edges([("hub", leaf) for leaf in "abc"], omega=[0, 0.1, 0.2, 0.9])
COSTS = {
    "equal": lambda rng, n: np.ones(n),
    "whole": lambda rng, n: 3.0 * rng.integers(1, 6, n),
    "decimal": lambda rng, n: rng.integers(1, 30, n) / 10,
    "real": lambda rng, n: rng.uniform(0.2, 3, n),
    "some zero": lambda rng, n: rng.integers(0, 3, n) / 1.0,
    "far apart": lambda rng, n: np.where(rng.random(n) < 0.3, 1e10, rng.uniform(1, 3, n)),
}
# A smaller seed is no simpler, and shrinking one would take minutes.
few = settings(max_examples=settings().max_examples // 3, phases=[Phase.generate])
both_tests = pytest.mark.parametrize("test", ["grid", "envelope"])


def random_request(rng, test, prices, sizes):
    network, goal = random_problem(rng, sizes=sizes, wide=rng.random() < 0.2)
    role = rng.choice(3, len(network), p=[0.76, 0.07, 0.17] if rng.random() < 0.5 else [1, 0, 0])
    options = {
        "test": test,
        "require": network.names(role == 1),
        "forbid": network.names(role == 2),
        "costs": COSTS[prices](rng, len(network)),
    }
    return network, goal, options


def passing_sets(network, goal, test, require, forbid, costs):
    """The cost and the γ of every allowed set that passes, by its names."""
    sets = input_sets(network, require, forbid)
    rooted = (s for s in sets if all(set(s) & set(part) for part in network.components))
    found = (kl.check(network, inputs, goal, test=test) for inputs in rooted)
    return {one.inputs: (costs[network.mask(one.inputs)].sum(), one.gamma) for one in found if one}


def assert_cheapest_is_right(network, goal, options, passing):
    least = min((cost for cost, _ in passing.values()), default=inf)
    if not passing:
        with pytest.raises(kl.NoSelectionError, match="No allowed input set passes") as refusal:
            kl.select_inputs(network, goal, **options)
        assert refusal.value.blocking
        return
    best = kl.select_inputs(network, goal, **options)
    assert best.optimal and best.inputs in passing
    assert best.cost == pytest.approx(least, rel=1e-9) == best.lower_bound

    others = [{"effort": 0}, {"effort": 1e-5}, {"method": "degree"}, {"method": "random"}]
    if goal.half_widths(network)[1].max() <= pi / 2:
        others.append({"method": "paper", "subgraphs": 2})
    for other in others:
        try:
            choice = kl.select_inputs(network, goal, **options, **other)
        except kl.NoSelectionError as refusal:
            # Only where pinning all that is allowed fails the grid test, and without a false claim.
            allowed = set(network.nodes) - set(options["forbid"])
            assert not kl.check(network, allowed, goal)
            assert f"set passes the {options['test']} test" not in str(refusal)
            continue
        assert choice.inputs in passing and choice.lower_bound <= least * (1 + 1e-9)
        assert choice.cost == pytest.approx(least, rel=1e-9) or not choice.optimal


def assert_tightest_is_right(network, goal, options, passing, rng):
    costs = sorted({cost for cost, _ in passing.values()})
    if not costs:
        return
    if costs[0] > 0:
        with pytest.raises(kl.NoSelectionError, match="budget .* too small"):
            kl.select_inputs(network, goal, budget=0.99 * costs[0], **options)
    budget = rng.choice(costs[:4])
    within = {
        names: gamma for names, (cost, gamma) in passing.items() if cost <= budget * (1 + 1e-12)
    }
    tightest = min(within.values())
    # The envelope does not tell apart what differs by less than ten times its tolerance.
    close_enough = pytest.approx(tightest, abs=1e-12 if options["test"] == "grid" else 1.1e-5)
    # Past π/4 the envelope may yield no blocking sets, and the default effort can run out.
    sure_of_a_proof = options["test"] == "grid" or goal.half_widths(network)[1].max() <= pi / 4
    for other in [{}, {"effort": 0}, {"method": "degree"}]:
        try:
            choice = kl.select_inputs(network, goal, budget=budget, **options, **other)
        except kl.NoSelectionError as refusal:
            assert other and "No set passes" not in str(refusal)
            assert "No allowed input set passes" not in str(refusal)
            continue
        assert choice.inputs in within and choice.gamma_lower_bound <= tightest + 1e-12
        assert choice.lower_bound <= costs[0] * (1 + 1e-9)
        assert choice.optimal or other or not sure_of_a_proof
        assert choice.certificate.gamma == close_enough or not choice.optimal


def assert_the_proof_alone_is_right(network, goal, options, passing):
    """A bound is capped by the best set known, so a good first guess could hide a false bound."""
    least = min((cost for cost, _ in passing.values()), default=inf)
    rules = Rules.build(network, options["require"], options["forbid"], options["costs"])
    task = Task(GridProblem.build(network, goal), rules, options["test"], 1e-6)
    far_apart = rules.costs.max() > 1e9  # From nothing, the bound then rises too slowly to end.
    proved = counted = rules.cost(rules.required)
    no_sets = Sets(np.zeros(1, np.int64), np.zeros(0, np.int64), np.zeros(0))
    for piece in task.pieces(rules.required):
        proof = Proof(piece, None, np.array([1]))
        proof.sweep(10**7)
        proof.advance(10**7 if far_apart else 10**10)
        proved += proof.bound
        counted += counting_bound(piece, no_sets) if piece.monotone else 0
    assert max(proved, counted) <= least * (1 + 1e-9)
    assert proved == pytest.approx(least, rel=1e-9) or far_apart


def compare_with_exhaustive_search(seed, test, prices, sizes):
    rng = np.random.default_rng(seed)
    network, goal, options = random_request(rng, test, prices, sizes)
    passing = passing_sets(network, goal, **options)
    assert_cheapest_is_right(network, goal, options, passing)
    assert_tightest_is_right(network, goal, options, passing, rng)
    assert_the_proof_alone_is_right(network, goal, options, passing)


@pytest.mark.parametrize("prices", COSTS)
@few
@given(seeds)
def test_grid_selections_agree_with_exhaustive_search(prices, seed):
    compare_with_exhaustive_search(seed, "grid", prices, (5, 8))


@few
@given(seeds, st.sampled_from(list(COSTS)))
def test_envelope_selections_agree_with_exhaustive_search(seed, prices):
    compare_with_exhaustive_search(seed, "envelope", prices, (3, 5))


@few
@given(seeds, st.sampled_from(list(COSTS)))
def test_bounds_hold_where_a_node_needs_several_pinned_neighbours(seed, prices):
    rng = np.random.default_rng(seed)
    network, goal = random_problem(rng, sizes=(9, 9), wide=rng.random() < 0.3, scale=1)
    drift = network.coupling.sum(axis=1) * rng.uniform(0, 0.35, 9)
    network = network.with_frequencies(goal.frequency + drift)
    options = {"test": "grid", "require": (), "forbid": (), "costs": COSTS[prices](rng, 9)}
    assert_the_proof_alone_is_right(network, goal, options, passing_sets(network, goal, **options))


def with_reference_frequencies(network, name):
    return network.with_frequencies(kl.read_node_table(REFERENCE / f"{name}.csv", network).omega)


@pytest.mark.parametrize(
    ("draw", "minima"), [("a", (1, 1)), ("b", (3, 2)), ("c", (4, 3)), ("d", (3, 1)), ("e", (8, 6))]
)
def test_the_known_minima_of_the_power_grid_are_found_and_proved(draw, minima):
    network = with_reference_frequencies(kl.datasets.ieee14(), f"ieee14_{draw}")
    for test, minimum in zip(["grid", "envelope"], minima, strict=True):
        choice = kl.select_inputs(network, kl.Goal(edge=pi / 3), test=test)
        assert (choice.cost, choice.lower_bound, choice.optimal) == (minimum, minimum, True)


@pytest.mark.parametrize(
    ("coupling", "needed", "enough"), [(0.1, 143, 162), (1, 18, 22), (10, 2, 3)]
)
def test_a_brief_search_of_the_worm_contradicts_no_known_figure(coupling, needed, enough):
    network = with_reference_frequencies(kl.datasets.celegans(), "celegans").scaled(coupling)
    choice = kl.select_inputs(network, kl.Goal(), effort=0.02)
    assert kl.check(network, choice.inputs, kl.Goal())
    assert 0 < choice.lower_bound <= enough and needed <= choice.cost <= 1.4 * enough


def test_one_prohibitive_cost_does_not_blur_the_others():
    network = with_reference_frequencies(kl.datasets.ieee14(), "ieee14_b")
    goal, costs = kl.Goal(edge=pi / 3), np.append(1e11, np.sqrt(np.arange(2, 15)))
    dear = kl.select_inputs(network, goal, costs=costs)
    barred = kl.select_inputs(network, goal, costs=np.minimum(costs, 9), forbid=["1"])
    assert dear.optimal and dear.cost == pytest.approx(barred.cost)


def test_the_envelope_search_finds_a_set_that_one_more_input_would_break():
    network = kl.Network.from_edges([("a", "b"), ("b", "c")], omega=[0, -0.5, 0.4])
    goal = kl.Goal(initial=0.1, node=0.35)
    assert not kl.check(network, ["a", "b"], goal, test="envelope")
    assert kl.select_inputs(network, goal, test="envelope", forbid=["c"]).inputs == ("a",)


@both_tests
def test_a_seed_fixes_the_answer(test):
    network = kl.datasets.sparse_grid(40, seed=0).with_random_frequencies(4, seed=0)
    first, second = (
        kl.select_inputs(network, kl.Goal(), test=test, effort=0.002, seed=3) for _ in range(2)
    )
    assert (first.inputs, first.lower_bound) == (second.inputs, second.lower_bound)


@both_tests
@pytest.mark.parametrize("method", ["search", "paper", "degree", "random"])
def test_an_impossible_request_names_the_nodes_in_the_way(method, test):
    with pytest.raises(kl.NoSelectionError, match=r"fails at c\.") as refusal:
        kl.select_inputs(STAR, kl.Goal(), method=method, test=test, forbid=["c"])
    assert refusal.value.blocking == ("c",)
    with pytest.raises(kl.NoSelectionError, match="budget"):
        kl.select_inputs(STAR, kl.Goal(), method=method, test=test, budget=0)


def test_a_blocking_set_with_no_allowed_node_proves_a_request_impossible():
    network = with_reference_frequencies(kl.datasets.ieee14(), "ieee14_c")
    loads = set(network.nodes) - set(kl.datasets.ieee14_generators())
    goal, options = kl.Goal(edge=pi / 3), {"test": "envelope", "require": (), "forbid": loads}
    assert not passing_sets(network, goal, costs=np.ones(14), **options)
    with pytest.raises(kl.NoSelectionError, match="No allowed input set passes"):
        kl.select_inputs(network, goal, **options)


def test_a_budget_equal_to_the_least_cost_is_enough():
    compare_with_exhaustive_search(339, "grid", "real", (6, 9))


def test_decimal_costs_that_add_up_to_the_budget_fit_it():
    options = {"require": ["hub", "c"], "costs": [0.1, 1, 1, 0.2], "budget": 0.3}
    assert kl.select_inputs(STAR, kl.Goal(), **options).inputs == ("hub", "c")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"require": ["a"], "forbid": ["a"]}, "Both required and forbidden: a"),
        ({"forbid": ["d"]}, "no node 'd'"),
        ({"costs": [1, -1, 1, 1]}, "negative at a"),
        ({"costs": {"a": 1}}, "missing for hub"),
        ({"costs": [1e13, 1, 1, 1]}, "1e11 times their common divisor, 1. "),
        ({"costs": [1e13 + 1, 1e13, 1e13, 1e13]}, "1e11 times their common divisor, 1. "),
        ({"costs": [1e-12, 1, 1, 1]}, "1e11 times the smallest above 0, 1e-12"),
        ({"costs": [0, 1e200, 1e200, 1e200]}, "out of range at a, b, c"),
        ({"prune": "yes"}, "True or False"),
        ({"budget": -1}, "budget"),
        ({"effort": float("nan")}, "effort"),
        ({"method": "best"}, "search, paper"),
    ],
)
def test_bad_input_is_refused(options, message):
    with pytest.raises(kl.InputError, match=message):
        kl.select_inputs(STAR, kl.Goal(), **options)


def test_a_budget_too_small_names_the_true_minimum_of_a_small_network():
    network = kl.datasets.ieee14().with_random_frequencies(8, seed=0)
    fewest = next(len(s) for s in input_sets(network) if kl.check(network, s, kl.Goal()))
    with pytest.raises(kl.NoSelectionError, match=f"smallest set found has {fewest} inputs"):
        kl.select_inputs(network, kl.Goal(), budget=1)

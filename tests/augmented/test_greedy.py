"""Algorithms 3 and 4: their sets, their picks, and their bounds against exhaustive search."""

from itertools import combinations
from math import e, pi

import numpy as np
import pytest
from augmented_cases import random_case, seeds, subsets, swinging_case
from hypothesis import given
from hypothesis import strategies as st

import kuramoto_lab as kl
from kuramoto_lab.augmented import h1, h2, h3
from kuramoto_lab.augmented._greedy import select_greedily
from kuramoto_lab.grid._problem import GridProblem
from kuramoto_lab.model._rules import Rules

samplers = st.sampled_from(["box", "random"])


def greedy(network, goal, *, levels=20, budget=None, subgraphs=3, sampler="box", seed=0, **rules):
    mask, record = select_greedily(
        GridProblem.build(network, goal, levels),
        Rules.build(network, **rules),
        budget=budget,
        subgraphs=subgraphs,
        sampler=sampler,
        seed=seed,
        progress=False,
    )
    assert network.names(mask) == record.inputs
    assert len(network.components) > 1 or record.inputs == record.best.inputs
    return record


def random_rules(network, goal, levels, seed):
    """Costs of every kind, and constraints that some set can meet."""
    rng, n = np.random.default_rng([seed, 1]), len(network)
    prices = [np.ones(n), np.full(n, 0.1), rng.uniform(0.2, 3, n), rng.integers(0, 4, n)]
    order, forbid = rng.permutation(network.nodes).tolist(), []
    for v in order[1 : rng.integers(1, n)]:
        if kl.check(network, set(order) - {v, *forbid}, goal, levels=levels).guaranteed:
            forbid.append(v)
    costs = dict(zip(network.nodes, prices[rng.integers(4)].tolist(), strict=True))
    return {"require": order[: rng.integers(2)], "forbid": forbid, "costs": costs}


def check_stage(stage, network, rules, budget):
    """Compare a stage's values and bounds with every set that it could have added."""
    function = {"h1": lambda g, a: h1(g[0], a), "h2": h2, "h3": h3}[stage.function]
    additions = subsets([v for v in network.nodes if v not in [*stage.given, *rules["forbid"]]])
    value = {a: function(stage.subgraphs, {*stage.given, *a}) for a in additions}
    cost = {a: sum(rules["costs"][v] for v in a) for a in additions}
    picked = frozenset(pick.node for pick in stage.picks)
    assert stage.cost == pytest.approx(cost[picked])
    if stage.function == "h3":
        spare = budget - sum(rules["costs"][v] for v in stage.given)
        best, start = (
            max(value[a] for a in additions if cost[a] <= spare + 1e-12),
            value[additions[0]],
        )
        assert value[picked] <= best <= stage.bound
        if len(set(rules["costs"].values())) == 1:
            assert stage.factor == 1 - 1 / e
        assert value[picked] - start >= (stage.factor or 0) * (best - start)
        return
    aim = 0 if stage.function == "h1" else len(network)
    finishing = [cost[a] for a in additions if value[a] == aim]
    assert (stage.bound is not None) == bool(finishing) == (value[picked] == aim)
    if finishing:
        assert stage.bound <= min(finishing)
        assert stage.factor is None or stage.cost <= stage.factor * min(finishing) + 1e-12


@given(seed=seeds, sampler=samplers, spare=st.sampled_from([None, 0, 0.2, 1, 2.5]))
def test_every_run_is_certified_and_obeys_the_rules_and_every_bound_is_true(seed, sampler, spare):
    network, goal, levels = random_case(seed)
    rules = random_rules(network, goal, levels, seed)
    options = {"levels": levels, "sampler": sampler, "seed": seed, "subgraphs": 2, **rules}
    record, budget = greedy(network, goal, **options), None
    assert record.best.cost == min(run.cost for run in record.runs)
    assert kl.check(network, record.inputs, goal, levels=levels).guaranteed
    assert set(rules["require"]) <= set(record.inputs) <= set(network.nodes) - set(rules["forbid"])
    if spare is not None:
        # Whatever Algorithm 3 can do within the budget, Algorithm 4 can too.
        budget = record.best.cost + spare
        record = greedy(network, goal, budget=budget, **options)
        within = [run for run in record.runs if run.cost <= budget + 1e-9]
        assert record.best in within and record.best.gamma == min(run.gamma for run in within)
    for run in record.runs:
        certificate = kl.check(network, run.inputs, goal, levels=levels)
        assert certificate.guaranteed and certificate.gamma == run.gamma
        assert set(rules["require"]) <= set(run.inputs)
        assert set(rules["forbid"]).isdisjoint(run.inputs)
        picks = [pick.node for stage in run.stages for pick in stage.picks]
        assert sorted([*run.stages[0].given, *picks, *run.extra]) == sorted(run.inputs)
        assert rules["forbid"] or not run.extra
        for stage in run.stages:
            check_stage(stage, network, rules, budget)


@given(seed=seeds, sampler=samplers)
def test_block_updates_pick_as_a_plain_greedy_loop_on_h1_does(seed, sampler):
    network, goal, levels = random_case(seed, (6, 9))
    costs = np.random.default_rng(seed).uniform(1, 2, len(network))
    record = greedy(network, goal, levels=levels, sampler=sampler, subgraphs=1, costs=costs)
    stage = record.best.stages[0]
    (subgraph,), inputs = stage.subgraphs, list(stage.given)
    for pick in stage.picks:
        after = np.array([h1(subgraph, [*inputs, v]) for v in network.nodes])
        rates, chosen = (h1(subgraph, inputs) - after) / costs, network.index(pick.node)
        assert rates[chosen] == pytest.approx(rates.max(), rel=1e-6)
        assert (pick.before, pick.after) == pytest.approx((h1(subgraph, inputs), after[chosen]))
        inputs.append(pick.node)
    assert subgraph.is_cut(inputs)


@given(seed=seeds, sampler=samplers, budget=st.sampled_from([None, 5]))
def test_no_run_leaves_free_a_node_that_can_ring(seed, sampler, budget):
    network, goal, levels, ringing = swinging_case(seed)
    for run in greedy(network, goal, levels=levels, sampler=sampler, budget=budget).runs:
        assert ringing <= set(run.inputs)
        assert kl.check(network, run.inputs, goal, levels=levels).guaranteed


def test_a_stalled_run_is_finished_upstream():
    # Only a can help c. The nodes that c pulls on are nearer to it, and come first.
    arcs = [("c", "x"), ("c", "y"), ("x", "z"), ("b", "c"), ("a", "b"), ("c", "b"), ("b", "a")]
    network = kl.Network.from_edges([*arcs, ("a", "x"), ("a", "y")], directed=True)
    options = {"levels": 10, "sampler": "random", "subgraphs": 20, "forbid": ["b", "c"]}
    runs = greedy(network, kl.Goal(initial=pi / 8), **options).runs
    assert any(run.stages[0].bound is None for run in runs)
    assert all(set(run.extra) <= {"a"} for run in runs)


def test_the_public_functions_repeat_the_draws_of_a_run():
    network, goal = kl.datasets.ieee14().with_random_frequencies(1), kl.Goal()
    cut, spread = greedy(network, goal, seed=7).runs[2].stages
    class_t = kl.augmented.class_t_subgraph(network, goal, seed=(7, 1, 2))
    class_u = kl.augmented.class_u_subgraph(network, spread.given, goal, seed=(7, 2, 1))
    assert class_t.to_networkx().edges == cut.subgraphs[0].to_networkx().edges
    assert class_u.to_networkx().edges == spread.subgraphs[1].to_networkx().edges


def test_h1_stays_accurate_through_a_long_run():
    network = kl.datasets.geometric(80, seed=1, mean_degree=9).with_random_frequencies(1)
    stage = greedy(network, kl.Goal(), sampler="random", subgraphs=1).best.stages[0]
    inputs = list(stage.given)
    assert len(stage.picks) > 25
    for pick in stage.picks:
        inputs.append(pick.node)
        assert pick.after == pytest.approx(h1(stage.subgraphs[0], inputs), rel=1e-8, abs=0)


def test_h3_picks_are_the_first_best_nodes():
    network = kl.datasets.ieee14().with_random_frequencies(1)
    stage = greedy(network, kl.Goal(), budget=9).best.stages[-1]
    inputs = list(stage.given)
    assert len(stage.picks) > 2
    for pick in stage.picks:
        assert pick.node == max(network.nodes, key=lambda v: h3(stage.subgraphs, [*inputs, v]))
        inputs.append(pick.node)
        assert pick.after == pytest.approx(h3(stage.subgraphs, inputs))


def test_witnesses_take_over_where_the_sample_is_satisfied_too_soon():
    network, goal = kl.datasets.ieee14().with_random_frequencies(1), kl.Goal(node=0.1)
    record = greedy(network, goal, subgraphs=2)
    for run in record.runs:
        stage = run.stages[1]
        assert len(stage.subgraphs) > 2
        first_satisfied = next(k for k, pick in enumerate(stage.picks) if pick.after == 14)
        too_few = [*stage.given, *(pick.node for pick in stage.picks[: first_satisfied + 1])]
        assert not kl.check(network, too_few, goal).guaranteed
        assert kl.check(network, run.inputs, goal).guaranteed


def test_forbidden_nodes_that_stall_a_stage_still_give_a_certified_set():
    network, goal = kl.datasets.line(), kl.Goal(initial=pi / 8)
    record = greedy(network, goal, levels=6, sampler="random", subgraphs=8, forbid=["n2", "n3"])
    assert {run.inputs for run in record.runs} == {("n1",)}
    stalled = [run.stages[0] for run in record.runs if run.stages[0].bound is None]
    assert stalled and "cannot finish" in repr(stalled[0])


def test_a_tie_goes_to_the_first_node():
    pair = kl.Network.from_edges([("b", "a")])
    assert greedy(pair, kl.Goal()).best.inputs == ("b",)


def test_on_ieee14_the_sets_are_within_one_and_a_half_times_the_minimum():
    goal, found, fewest = kl.Goal(edge=pi / 3), 0, 0
    for seed, variance in enumerate([0.01, 1, 8, 8, 100]):
        network = kl.datasets.ieee14().with_random_frequencies(variance, seed=seed)
        problem = GridProblem.build(network, goal)
        found += len(greedy(network, goal, subgraphs=20).best.inputs)
        sets = (c for size in range(1, 15) for c in combinations(network.nodes, size))
        fewest += next(len(c) for c in sets if problem.passes(network.mask(c)))
    assert fewest <= found <= 1.5 * fewest


def test_a_budget_too_small_names_the_smallest_size_found():
    network = kl.datasets.ieee14().with_random_frequencies(8)
    size = len(greedy(network, kl.Goal()).best.inputs)
    with pytest.raises(kl.NoSelectionError, match=f"smallest set found has {size} inputs"):
        greedy(network, kl.Goal(), budget=1)


@pytest.mark.parametrize("spread", [0, 2])
def test_each_component_gets_the_run_that_is_cheapest_there(spread):
    edges = [(f"{k}.{u}", f"{k}.{v}") for k in range(5) for u, v, *_ in kl.datasets.ieee14().edges]
    network, goal = kl.Network.from_edges(edges).with_random_frequencies(0.1), kl.Goal()
    costs = {v: 1 + spread * (k % 3) for k, v in enumerate(network.nodes)}

    def cost(inputs, part=network.nodes):
        return sum(costs[v] for v in inputs if v in part)

    record = greedy(network, goal, subgraphs=6, costs=costs)
    for part in network.components:
        assert cost(record.inputs, part) == min(cost(run.inputs, part) for run in record.runs)
    assert kl.check(network, record.inputs, goal).guaranteed
    least = cost(record.inputs)
    assert least < record.best.cost and "by component" in repr(record)
    # No whole run fits this budget, but the mixture does.
    assert greedy(network, goal, subgraphs=6, costs=costs, budget=least).inputs == record.inputs
    with pytest.raises(kl.NoSelectionError, match=f"has {len(record.inputs)} inputs"):
        greedy(network, goal, subgraphs=6, costs=costs, budget=least - 1)


def test_a_network_too_large_is_refused():
    with pytest.raises(kl.InputError, match='too large for the paper.*method="search"'):
        greedy(kl.datasets.sparse_grid(2000), kl.Goal())


def test_records_show_names_as_text():
    record = greedy(kl.Network.from_edges([("<b>", "$x$")]), kl.Goal())
    for shown in (record, record.best, record.best.stages[0]):
        assert "<b>" in repr(shown) and "<b>" not in shown._repr_html_()

"""Class-T and class-U subgraphs, against their definitions and against Algorithms 1 and 2."""

from itertools import combinations, product
from math import pi, sin

import networkx as nx
import numpy as np
import pytest
from augmented_cases import pullers, random_case, seeds, subsets, swinging_case
from hypothesis import given

import kuramoto_lab as kl
from kuramoto_lab.augmented import class_t_subgraph, class_u_subgraph, h1, h2, h3


def wins(subgraph, v, low, high, thresholds):
    """Whether the pull on v between two levels wins, with neighbours inside `thresholds`."""
    network, goal = subgraph.network, subgraph.goal
    delta = dict(zip(network.nodes, goal.half_widths(network)[1] / subgraph.levels, strict=True))
    pull = sum(
        network.coupling[network.index(u), network.index(v)]
        * kl.grid.min_sine(low * delta[v] - c * delta[u], high * delta[v] + c * delta[u])
        for u, c in thresholds.items()
    )
    return pull > abs(network.omega[network.index(v)] - goal.frequency) + 1e-9


def descendants(graph, sources):
    return set().union(*(nx.descendants(graph, s) | {s} for s in sources if s in graph))


def invariant_sets(network, goal, levels):
    runs = {a: kl.grid.grow_box(network, a, goal, levels=levels) for a in subsets(network.nodes)}
    return [inputs for inputs, run in runs.items() if run.passed]


def sample_for(seed):
    network, goal, levels = random_case(seed, (3, 5))
    base = invariant_sets(network, goal, levels)[0]
    return base, [class_u_subgraph(network, base, goal, levels=levels, seed=s) for s in range(3)]


def lowest_levels(subgraph, inputs=()):
    reached = subgraph.reached(inputs)
    return {v: min(m for u, m in reached if u == v) for v in subgraph.network.nodes}


def has_diminishing_returns(function, nodes):
    value = {inputs: function(inputs) for inputs in subsets(nodes)}
    return all(
        value[a | {v}] - value[a] >= value[a | {u, v}] - value[a | {u}] - 1e-10 >= -2e-10
        for a in value
        for u, v in combinations(set(nodes) - a, 2)
    )


@pytest.mark.parametrize("sampler", ["box", "random"])
@given(seed=seeds)
def test_class_t_thresholds_hold_the_node_and_can_go_no_higher(sampler, seed):
    network, goal, top = random_case(seed)
    subgraph = class_t_subgraph(network, goal, sampler=sampler, levels=top, seed=seed)
    initial, bound = goal.half_widths(network)
    for (i, v), m in product(enumerate(network.nodes), range(top + 1)):
        c = subgraph.thresholds(v, m)
        if c is None:
            inside = m * bound[i] / top < initial[i]
            assert inside or not wins(subgraph, v, m, m, dict.fromkeys(pullers(network, v), 0))
        else:
            assert set(c) == set(pullers(network, v)) and wins(subgraph, v, m, m, c)
            assert not any(wins(subgraph, v, m, m, c | {u: c[u] + 1}) for u in c if c[u] < top)


@given(seed=seeds)
def test_class_u_thresholds_leave_the_node_stuck_and_can_go_no_lower(seed):
    _, (subgraph, *_) = sample_for(seed)
    network, top = subgraph.network, subgraph.levels
    for v, m in product(network.nodes, range(top)):
        c = subgraph.thresholds(v, m)
        if c is None:
            assert wins(subgraph, v, m, m + 1, dict.fromkeys(pullers(network, v), top))
        else:
            assert not wins(subgraph, v, m, m + 1, c)
            assert all(wins(subgraph, v, m, m + 1, c | {u: c[u] - 1}) for u in c if c[u])


@pytest.mark.parametrize("case", [lambda seed: random_case(seed, (3, 5)), swinging_case])
@given(seed=seeds)
def test_algorithm_1_succeeds_exactly_when_some_class_t_subgraph_is_cut(case, seed):
    network, goal, levels, *_ = case(seed)
    passing = invariant_sets(network, goal, levels)
    drawn = [class_t_subgraph(network, goal, around=a, levels=levels) for a in passing]
    assert all(subgraph.is_cut(a) for subgraph, a in zip(drawn, passing, strict=True))
    for sampler, draw in product(["box", "random"], range(3)):
        drawn.append(class_t_subgraph(network, goal, sampler=sampler, levels=levels, seed=draw))
    for inputs in set(subsets(network.nodes)) - set(passing):
        assert not any(subgraph.is_cut(inputs) for subgraph in drawn)


@given(seed=seeds)
def test_one_arrow_for_each_threshold_cuts_as_all_the_arrows_above_it_do(seed):
    network, goal, top = random_case(seed, (3, 4))
    subgraph = class_t_subgraph(network, goal, levels=top, seed=seed)
    copies = list(product(network.nodes, range(top + 1)))
    full = nx.DiGraph(((v, m), (v, m - 1)) for v, m in copies if m)
    for v, m in copies:
        for u, c in (subgraph.thresholds(v, m) or {}).items():
            full.add_edges_from(((u, level), (v, m)) for level in range(c, top + 1))
    sources = [copy for copy in copies if subgraph.thresholds(*copy) is None]
    for inputs in subsets(network.nodes):
        free = [copy for copy in copies if copy[0] not in inputs]
        reached = descendants(full.subgraph(free), sources)
        assert subgraph.is_cut(inputs) == reached.isdisjoint(subgraph.targets)
        exported = subgraph.to_networkx().subgraph(free)
        assert subgraph.reached(inputs) == descendants(exported, subgraph.sources)


@given(seed=seeds)
def test_algorithm_2_reaches_a_level_exactly_when_every_class_u_subgraph_does(seed):
    base, sample = sample_for(seed)
    network, goal, levels = sample[0].network, sample[0].goal, sample[0].levels
    final = kl.grid.shrink_box(network, base, goal, levels=levels)
    assert lowest_levels(sample[0].witness(seed=seed)) == final.levels
    assert (h2([*sample, sample[0].witness()], ()) == len(network)) == final.passed
    for subgraph in sample:
        assert {v for v, m in subgraph.sources if m == 0} == base
        assert all(m <= final.levels[v] for v, m in lowest_levels(subgraph).items())


@given(seed=seeds)
def test_a_witness_follows_a_plain_algorithm_2_when_more_nodes_are_pinned(seed):
    base, (subgraph, *_) = sample_for(seed)
    network = subgraph.network
    box = kl.grid.grow_box(network, base, subgraph.goal, levels=subgraph.levels).levels
    for more in subsets(network.nodes)[:8]:
        x = box | dict.fromkeys(more, 0)
        while drops := [
            v
            for v in x
            if x[v] and wins(subgraph, v, x[v] - 1, x[v], {u: x[u] for u in pullers(network, v)})
        ]:
            x[drops[0]] -= 1
        assert lowest_levels(subgraph.witness(more), more) == x
        assert all(m <= x[v] for v, m in lowest_levels(subgraph, more).items())


@given(seed=seeds)
def test_h2_and_h3_count_what_networkx_reaches(seed):
    _, sample = sample_for(seed)
    for inputs in subsets(sample[0].network.nodes)[:8]:
        pins = [(v, 0) for v in inputs]
        reached = [descendants(g.to_networkx(), [*g.sources, *pins]) for g in sample]
        assert reached == [g.reached(inputs) for g in sample]
        assert h2(sample, inputs) == np.mean([len(r & set(sample[0].targets)) for r in reached])
        assert h3(sample, inputs) == np.mean([len(r) for r in reached])


@given(seed=seeds)
def test_h1_is_what_a_plain_walk_gives(seed):
    network, goal, levels = random_case(seed, (3, 4))
    subgraph = class_t_subgraph(network, goal, sampler="random", levels=levels, seed=seed)
    graph = subgraph.to_networkx()
    copies, arrows = list(graph), nx.to_numpy_array(graph)
    start = np.array([copy in subgraph.sources for copy in copies]) / len(network)
    for inputs in subsets(network.nodes):
        step = arrows / np.maximum(arrows.sum(axis=1, keepdims=True), 1)
        stops = np.array([v in inputs or m == levels for v, m in copies])
        step[stops] = np.eye(len(copies))[stops]
        escapes = [v not in inputs and m == levels for v, m in copies]
        expected = (start @ np.linalg.matrix_power(step, 2**24))[escapes].sum()
        assert h1(subgraph, inputs) == pytest.approx(expected, abs=1e-7)
        assert (h1(subgraph, inputs) == 0) == subgraph.is_cut(inputs)


@given(seed=seeds)
def test_h1_is_supermodular(seed):
    network, goal, levels = random_case(seed, (3, 4))
    subgraph = class_t_subgraph(network, goal, levels=levels, seed=seed)
    assert has_diminishing_returns(lambda inputs: -h1(subgraph, inputs), network.nodes)


@given(seed=seeds)
def test_h2_and_h3_are_submodular_with_witnesses_too(seed):
    _, sample = sample_for(seed)
    sample.append(sample[0].witness())
    assert has_diminishing_returns(lambda inputs: h2(sample, inputs), sample[0].network.nodes)
    assert has_diminishing_returns(lambda inputs: h3(sample, inputs), sample[0].network.nodes)


@given(seed=seeds)
def test_a_node_that_can_ring_is_in_every_cut_and_the_witness_follows_algorithm_2(seed):
    network, goal, levels, ringing = swinging_case(seed)
    subgraph = class_t_subgraph(network, goal, levels=levels, seed=seed)
    cuts = [inputs for inputs in subsets(network.nodes) if subgraph.is_cut(inputs)]
    assert all(ringing <= inputs for inputs in cuts)
    witness = class_u_subgraph(network, cuts[0], goal, levels=levels).witness()
    assert (
        lowest_levels(witness) == kl.grid.shrink_box(network, cuts[0], goal, levels=levels).levels
    )


def test_the_source_of_a_one_way_line_is_in_every_cut():
    line = kl.Network.from_edges([("a", "b"), ("b", "c")], directed=True)
    subgraph = class_t_subgraph(line, kl.Goal(), around=["a"])
    assert subgraph.is_cut(["a"]) and not subgraph.is_cut(["b", "c"])
    assert subgraph.thresholds("b", 20) == {"a": 19}


def test_a_sample_can_be_satisfied_where_algorithm_2_fails():
    line, goal = kl.datasets.line(), kl.Goal(initial=pi / 8, node=pi / 8)
    sample = [class_u_subgraph(line, ["n1"], goal, levels=6, seed=s) for s in range(20)]
    assert not kl.check(line, ["n1"], goal, levels=6).guaranteed
    assert any(h2([subgraph], ()) == 3 for subgraph in sample)
    assert h2([sample[0].witness()], ()) < 3


def test_the_printed_construction_has_a_cut_where_a_trajectory_escapes():
    line = kl.datasets.line().with_frequencies([0, 0, 0.3])
    goal, delta = kl.Goal(initial=19 * pi / 80), pi / 80
    neighbours, drift = {"n2": ["n1", "n3"], "n3": ["n2"]}, {"n2": 0, "n3": 0.3}
    claimed = {("n1", 19), ("n2", 19), *product(["n2"], range(11)), *product(["n3"], range(20))}
    # Definition 8 as printed lets every other copy drop all its arrows from these.
    for v, m in set(product(neighbours, range(21))) - claimed:
        dropped = sum(
            sin((m - k) * delta) - sin((m - k - 1) * delta)
            for u, k in claimed
            if u in neighbours[v]
        )
        assert dropped < len(neighbours[v]) * sin(m * delta) - drift[v] - 1e-9
    assert all(m < 20 for _, m in claimed)

    run = kl.simulate(line, ["n1"], start=19 * delta, until=5)
    assert run["n3"].max() > pi / 4 + 0.02
    for sampler, seed in product(["box", "random"], range(20)):
        assert not class_t_subgraph(line, goal, sampler=sampler, seed=seed).is_cut(["n1"])


def test_a_seed_fixes_the_subgraph():
    network = kl.datasets.ieee14()
    first, again, other = (
        set(class_t_subgraph(network, kl.Goal(), seed=seed).to_networkx().edges)
        for seed in (1, 1, 2)
    )
    assert first == again != other


LINE, GOAL = kl.datasets.line(), kl.Goal()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: class_t_subgraph(LINE, kl.Goal(bound=[1, 2, 1])), "above π/2 at n2\\."),
        (lambda: class_u_subgraph(LINE, ["n2"], kl.Goal(bound=[1, 1, 3])), "above π/2 at n3"),
        (lambda: class_t_subgraph(LINE, GOAL, sampler="best"), "box, random"),
        (lambda: class_t_subgraph(LINE, GOAL, sampler="random", around=["n1"]), "around="),
        (lambda: class_t_subgraph(LINE, GOAL, around=[]), "Algorithm 1 finds none"),
        (lambda: class_u_subgraph(LINE, [], GOAL), "Algorithm 1 finds none"),
        (lambda: class_t_subgraph(LINE, GOAL, levels=5000), "at most 1,000"),
        (lambda: class_t_subgraph(LINE, GOAL, seed=-1), "seed"),
        (lambda: class_t_subgraph(LINE, GOAL, seed=(1, 0.5)), "seed"),
        (lambda: class_t_subgraph(LINE, kl.Goal(energy=1)), "energy"),
        (lambda: class_t_subgraph(LINE, GOAL).thresholds("n1", 21), "from 0 to 20"),
        (lambda: class_t_subgraph(LINE, GOAL).is_cut(["n9"]), "no node 'n9'"),
        (lambda: h1(class_u_subgraph(LINE, ["n1"], GOAL), []), "class_t_subgraph"),
        (lambda: h2(class_u_subgraph(LINE, ["n1"], GOAL), []), "list of one or more"),
        (lambda: h3([], []), "list of one or more"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(kl.InputError, match=message):
        call()

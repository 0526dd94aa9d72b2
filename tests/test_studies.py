"""Comparisons of methods, their figure, and the judging of claims."""

from itertools import combinations
from math import pi

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import kuramoto_lab as kl

GOAL = kl.Goal(node=pi / 5)
KITE = kl.Network.from_edges(map(tuple, ["ab", "ac", "bc", "cd", "de", "ef"]))


def draw_kite(coupling, seed):
    return KITE.scaled(coupling).with_random_frequencies(1, seed=seed)


def fewest(network, test):
    for size in range(1, len(network) + 1):
        if any(kl.check(network, A, GOAL, test=test) for A in combinations(network.nodes, size)):
            return size


@pytest.fixture(scope="module")
def study():
    return kl.studies.compare_over([10, 0.01, 1.5], draw_kite, GOAL, trials=2, subgraphs=2, seed=4)


def test_each_entry_belongs_to_its_value_and_trial(study):
    assert study.values == (10, 0.01, 1.5)
    for i, coupling in enumerate(study.values):
        for j, seed in enumerate(study.seeds):
            network = draw_kite(coupling, seed)
            least = fewest(network, "grid")
            assert study.counts("search")[i, j] == study.lower_bounds("search")[i, j] == least
            for method, rows in study.selections.items():
                test = "envelope" if method == "envelope" else "grid"
                assert rows[i][j].certificate.test == test
                assert rows[i][j].method == ("search" if method == "envelope" else method)
                assert np.array_equal(rows[i][j].certificate.network.omega, network.omega)
                assert kl.check(network, rows[i][j].inputs, GOAL, test=test)
    assert study.counts("envelope")[2, 0] == fewest(draw_kite(1.5, study.seeds[0]), "envelope")
    assert len(study.selections["paper"][0][0].greedy.runs) == 2


def test_more_trials_extend_the_seeds_and_another_seed_shares_none(study):
    def seeds(seed):
        options = {"methods": ["degree"], "trials": 4, "seed": seed}
        return kl.studies.compare_over([1], draw_kite, GOAL, **options).seeds

    assert seeds(4)[:2] == study.seeds
    assert len({*seeds(4), *seeds(5)}) == 8


def test_constraints_reach_every_method():
    choices = kl.studies.compare(draw_kite(10, 0), GOAL, require=["f"], forbid=["c"], subgraphs=2)
    assert all("f" in one.inputs and "c" not in one.inputs for one in choices.values())


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"values": []}, "at least one number"),
        ({"values": 3}, "at least one number"),
        ({"values": [float("nan")]}, "finite"),
        ({"trials": 0}, "trials"),
        ({"methods": "paper"}, "Give a list"),
        ({"methods": ["best"]}, "envelope"),
        ({"test": "envelope"}, "methods="),
        ({"effort": -1, "methods": ["degree"]}, "effort"),
        ({"draw_network": lambda value, seed: None}, "must return a Network"),
    ],
)
def test_bad_input_is_refused(change, message):
    with pytest.raises(kl.InputError, match=message):
        kl.studies.compare_over(**{"values": [1], "draw_network": draw_kite, "goal": GOAL} | change)


@given(st.integers(0, 10_000), st.sets(st.integers(0, 11), max_size=5))
def test_hops_and_degree_order_agree_with_networkx(seed, inputs):
    network = kl.datasets.geometric(12, seed=seed).scaled(7)
    graph = network.to_networkx()
    lengths = dict(nx.all_pairs_shortest_path_length(graph))
    hops = [min((lengths[v].get(a, np.inf) for a in inputs), default=np.inf) for v in graph]
    assert kl.studies.hops_to_inputs(network, inputs).tolist() == hops
    skipped = any(graph.degree[v] > graph.degree[a] for a in inputs for v in {*lengths[a]} - inputs)
    assert kl.studies.follows_degree(network, inputs) == (not skipped)


@pytest.mark.parametrize("share", [False, True])
def test_the_figure_shows_means_ranges_and_the_bound_in_order(study, share):
    ax = kl.plots.comparison(study, share=share)
    curves = {line.get_label(): line.get_xydata().T for line in ax.lines}
    order, unit = [1, 2, 0], 6 if share else 1
    for label, counts in [
        ("the paper's method", study.counts("paper")),
        ("lower bound, grid test", study.lower_bounds("search")),
    ]:
        assert np.allclose(curves[label], [[0.01, 1.5, 10], counts.mean(axis=1)[order] / unit])
    band = ax.collections[0].get_paths()[0].vertices
    assert {y for x, y in band if x == 1.5} == set(study.counts("degree")[2] / unit)
    assert ax.get_xscale() == "log"


def test_a_bound_on_costs_is_not_drawn_as_a_count():
    priced = kl.studies.compare_over([1], draw_kite, GOAL, methods=["search"], trials=1, costs=3)
    assert [line.get_label() for line in kl.plots.comparison(priced).lines] == ["search, grid test"]


def test_hops_follow_the_pulls():
    ring = kl.Network.from_edges([(0, 1), (1, 2), (2, 0), (3, 0)], directed=True)
    assert kl.studies.hops_to_inputs(ring, [0]).tolist() == [0, 1, 2, np.inf]


def test_pruning_reaches_every_method():
    network = draw_kite(3, 0)
    choices = kl.studies.compare(network, GOAL, methods=["degree", "random", "paper"], prune=True)
    for choice in choices.values():
        assert not any(kl.check(network, {*choice.inputs} - {a}, GOAL) for a in choice.inputs)


@given(st.integers(0, 10_000), st.integers(2, 30))
def test_intervals_agree_with_scipy(seed, trials):
    first, second = np.random.default_rng(seed).normal(size=(2, trials))
    paired = stats.ttest_rel(first, second).confidence_interval()
    assert kl.studies.judge(first, second)[1:3] == pytest.approx(tuple(paired))
    exact = stats.binomtest(int(sum(first > 0)), trials).proportion_ci()
    shifted = (exact.low - 0.5, exact.high - 0.5)
    assert kl.studies.judge(first > 0, 0.5)[1:3] == pytest.approx(shifted, abs=1e-9)


@pytest.mark.parametrize(
    ("yardstick", "negligible", "verdict"),
    [(0, 0, "holds"), (4, 0, "reversed"), (2, 1, "no effect"), (2, 0.1, "undecided")],
)
def test_a_verdict_follows_the_interval(yardstick, negligible, verdict):
    assert kl.studies.judge([1, 3] * 8, yardstick, negligible=negligible).verdict == verdict


@pytest.mark.parametrize("trials", [([1], 0), ([1, 2], [1, 2, 3]), ([1, np.nan], 0), ("ab", 0)])
def test_trials_that_cannot_be_judged_are_refused(trials):
    with pytest.raises(kl.InputError):
        kl.studies.judge(*trials)

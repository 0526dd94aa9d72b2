"""The envelope search where pieces are too large to enumerate."""

from contextlib import nullcontext
from math import pi

import numpy as np
import pytest
from selection_cases import with_reference_frequencies

import kuramoto_lab as kl

GOAL = kl.Goal(edge=pi / 3)
GRID = kl.datasets.sparse_grid(300, seed=0).scaled(40).with_random_frequencies(400, seed=0)


def test_a_stiff_grid_needs_far_fewer_inputs_than_under_the_grid_test():
    choice = kl.select_inputs(GRID, GOAL, test="envelope", effort=0.05)
    assert choice.lower_bound <= choice.cost < kl.select_inputs(GRID, GOAL, effort=0).cost / 2


def test_a_built_set_obeys_constraints_costs_and_a_budget():
    numbers = np.arange(len(GRID))
    dear = numbers % 3 == 1
    options = {"require": numbers < 2, "forbid": numbers % 3 == 2, "costs": 1 + 99 * dear}
    choice = kl.select_inputs(GRID, GOAL, test="envelope", effort=0, **options)
    pinned = GRID.mask(choice.inputs)
    assert pinned[:2].all() and not pinned[options["forbid"]].any()
    assert pinned[dear].sum() < pinned[~dear].sum() / 2
    within = kl.select_inputs(GRID, GOAL, test="envelope", effort=0, budget=choice.cost, **options)
    assert within.cost <= choice.cost
    assert within.gamma_lower_bound <= within.certificate.gamma <= choice.certificate.gamma


def test_disjoint_regions_with_a_surplus_add_up():
    # Every fortieth pair of a stiff ring makes more than its two weak lines can carry off.
    size, pairs = 200, range(0, 200, 40)
    weak = {v + offset for v in pairs for offset in (-1, 1)}
    edges = [(v % size, (v + 1) % size, 1 if v in weak else 500) for v in range(-1, size - 1)]
    omega = [1.0 if v % 40 < 2 else 0.0 for v in range(size)]
    ring = kl.Network.from_edges(edges, nodes=range(size), omega=omega)
    choice = kl.select_inputs(ring, GOAL, test="envelope", effort=0.02)
    assert (choice.cost, choice.lower_bound) == (len(pairs), len(pairs))


@pytest.mark.parametrize("initial", [0.4 * pi, 0.75 * pi])
def test_the_envelope_search_never_returns_more_than_the_grid_search(initial):
    network = kl.datasets.sparse_grid(80, seed=1).with_random_frequencies(0.1, seed=1)
    goal = kl.Goal(initial=initial, bound=0.8 * pi)
    by_grid, by_envelope = (
        kl.select_inputs(network, goal, test=test, effort=0.005) for test in ("grid", "envelope")
    )
    assert by_envelope.cost <= by_grid.cost


@pytest.mark.parametrize(("test", "by_plain_pruning"), [("grid", 56), ("envelope", 29)])
def test_a_brief_search_of_the_one_way_worm_beats_plain_pruning(test, by_plain_pruning):
    worm = with_reference_frequencies(kl.datasets.celegans(directed=True), "celegans")
    choice = kl.select_inputs(worm, kl.Goal(), test=test, effort=0.03)
    assert {"PLNR", "IL2DL", "IL2DR", "PVDR"} <= set(choice.inputs)
    assert 4 < choice.lower_bound <= choice.cost < by_plain_pruning


def test_a_long_search_shows_its_progress(monkeypatch):
    shown = []

    class Bar(nullcontext):
        n = 0.0

        def __enter__(self):
            return self

        def update(self, more):
            self.n += more
            shown.append(self.n)

    monkeypatch.setattr("kuramoto_lab.selection._select.progress_bar", lambda **_: Bar())
    kl.select_inputs(GRID, GOAL, test="envelope", effort=0.02)
    assert shown == sorted(shown) and len(set(shown)) > 1 and 50 < shown[-1] <= 100

"""The certificates behind the envelope's lower bounds, without the screen before them."""

from dataclasses import replace
from math import asin, pi

import numpy as np
import pytest
from augmented_cases import seeds
from certificate_cases import one_way, plain_run, random_problem, settling_times
from hypothesis import given

import kuramoto_lab as kl
from kuramoto_lab.grid._problem import GridProblem
from kuramoto_lab.model._rules import Rules
from kuramoto_lab.selection._search.piece import Piece
from kuramoto_lab.selection._search.refuting import NO_NODE, cut_off, escapes, rests_outside
from kuramoto_lab.selection._search.task import Outcome, Task


def whole(network, goal):
    task = Task(GridProblem.build(network, goal), Rules.build(network), "envelope", 1e-6)
    return Piece(task, np.arange(len(network)))


@pytest.mark.parametrize(("kind", "inertia"), [("node", 0), ("edge", 0), ("node", 0.1)])
def test_the_equilibrium_of_one_node_is_bounded_sharply(kind, inertia):
    pair = kl.Network.from_edges([(0, 1, 2)], omega=[0, -0.6]).with_inertia(inertia)
    for shift, refuted in [(-1e-8, True), (1e-12, False)]:
        piece = whole(pair, kl.Goal(**{kind: asin(0.3) + shift}))
        arguments = piece.lenient, np.array([1]), piece.scratch
        assert rests_outside(*arguments) == refuted
        assert (cut_off(*arguments) != NO_NODE) == refuted


def test_a_net_surplus_must_leave_through_the_boundary():
    edges = [(0, 1, 1), (1, 2, 50), (2, 3, 1)]
    for surplus, refuted in [(1.001, True), (0.999, False)]:
        line = kl.Network.from_edges(edges, omega=[0, 3, surplus - 3, 0])
        piece = whole(line, kl.Goal(edge=pi / 6))
        assert (cut_off(piece.relaxed, np.array([1, 2]), piece.scratch) != NO_NODE) == refuted


@given(seeds)
def test_an_escape_is_proved_just_inside_the_true_peak_and_never_outside(seed):
    rng = np.random.default_rng(seed)
    edges = [(v, int(rng.integers(v)), 10 ** rng.uniform(0, 1.5)) for v in range(1, 5)]
    network = kl.Network.from_edges(edges, nodes=range(5), omega=rng.normal(0, 0.2, 5))
    network = network.with_inertia(0, damping=rng.uniform(0.5, 2, 5))
    goal, times = kl.Goal(initial=0.4), settling_times(network, [0])
    runs = [plain_run(network, [0], goal, start, network.omega, times) for start in (0.4, -0.4)]
    peak = np.abs(runs).max()
    for bound, refuted in [(peak + 2e-5, False), (peak - 2e-3, True)]:
        if 0.4 <= bound <= pi / 4:
            piece = whole(network, replace(goal, bound=bound))
            assert escapes(piece.lenient, np.arange(1, 5), piece.scratch) == refuted


@given(seeds)
def test_no_part_of_the_free_nodes_of_a_passing_set_is_proved_blocking(seed):
    rng = np.random.default_rng(seed)
    network, goal = random_problem(rng, sizes=(4, 7))
    network = one_way(rng, network) if rng.random() < 0.4 else network
    pinned = np.ones(len(network), bool)
    for v in rng.permutation(len(network))[:4]:
        pinned[v] = False
        pinned[v] = not kl.check(network, pinned, goal, test="envelope")
    # The tolerance that the set only just meets leaves a false proof the least room to hide.
    reached = kl.check(network, pinned, goal, test="envelope").gamma
    piece, free = whole(network, goal.with_gamma(reached)), np.flatnonzero(~pinned)
    for test, members in [(piece.lenient, free), (piece.relaxed, free), (piece.relaxed, free[::2])]:
        assert cut_off(test, members, piece.scratch) == NO_NODE
        assert not rests_outside(test, members, piece.scratch)
        assert test.wide or not test.follows or not escapes(test, members, piece.scratch)


def test_an_outcome_is_no_truth_value():
    with pytest.raises(TypeError, match="three values"):
        bool(Outcome.UNDECIDED)

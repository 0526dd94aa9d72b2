"""A local search for the envelope test: drop a few inputs, and mend what then fails.

The same failures come up again and again. Where a node has failed, the *hunch* is that it goes on
failing until it or one more node that pulls on it is pinned, and that mostly spares a trial.
"""

import numpy as np

from ..._util.types import Ints, Mask
from .annealing import prune
from .piece import Piece
from .refuting import NO_NODE
from .screen import screen
from .trial import free_ball

# Python's share of one trial, in edges visited.
_CALL_WORK = 20_000
# A move keeps to about this many inputs, which lie near each other.
_NEAR_INPUTS = 8
_MOVES_AN_INPUT = 8
_MOST_HUNCHES, _TRUST = 2000, 0.9


def pruned(piece: Piece, pinned: Mask, order: Ints, work_limit: int) -> Mask:
    """Without each input of `order` that the grid test, or the envelope's screen, can spare."""
    fewer = pinned.copy()
    if piece.monotone:
        prune(piece.grid, piece.around, piece.scratch, fewer, order, work_limit)
        return fewer
    for v in order[pinned[order]]:
        if piece.work <= work_limit:
            fewer[v] = False
            piece.scratch.work[0] += _CALL_WORK
            affected = free_ball(*piece.around, fewer, v, fewer.size)
            fewer[v] = screen(piece.screen, affected, piece.scratch) != NO_NODE
    return fewer


def reshuffled(piece: Piece, best: Mask, work_limit: int, generator: np.random.Generator) -> Mask:
    """A set that passes the screen and costs no more than `best`.

    Each round bets on a few more inputs, and holds them for half of its moves. Where inputs are
    few the bet is on a hub, which can do the work of several others.
    """
    walk, fan_out = _Walk(piece, best, generator), np.diff(piece.grid.pulled_indptr) + 1.0
    while piece.work < work_limit and piece.cost(best) > 0:
        count = np.count_nonzero(best[:-1])
        appeal = fan_out ** (6 if 20 * count < best.size else 0) * (piece.optional & ~best)
        bets = np.zeros_like(best)
        if appeal.any():
            bets[generator.choice(best.size, 1 + count // 20, p=appeal / appeal.sum())] = True
        walk.start_at(best | bets)
        for held in (bets, np.zeros_like(bets)):
            for _ in range(_MOVES_AN_INPUT * count):
                if piece.work < work_limit:
                    walk.move(held)
                    best = min(walk.pinned, best, key=piece.cost)
    return best


class _Walk:
    def __init__(self, piece: Piece, pinned: Mask, generator: np.random.Generator) -> None:
        self._piece, self.pinned, self._generator = piece, pinned, generator
        # A column for each hunch marks the nodes that would help. An unused one is always met.
        self._hunches = np.ones((pinned.size, min(_MOST_HUNCHES, 10**7 // pinned.size)), np.bool_)
        self._failed = np.zeros(self._hunches.shape[1], np.int64)
        self._learnt = 0

    def start_at(self, pinned: Mask) -> None:
        if self._failing(pinned) == NO_NODE:
            self.pinned = pinned

    def move(self, held: Mask) -> None:
        """Drop one or two inputs that are not `held`, and mend the set if that costs no more."""
        piece, generator, old = self._piece, self._generator, self.pinned
        inputs = np.flatnonzero((old & ~held)[:-1])
        if inputs.size == 0:
            return
        centre, reach = generator.choice(inputs), _NEAR_INPUTS * old.size // inputs.size
        near = free_ball(*piece.around, piece.pinning(np.zeros_like(old)), centre, reach)
        others = generator.permutation(near[(old & ~held)[near]][1:])
        new = old.copy()
        new[centre] = new[others[: generator.integers(2)]] = False
        while (failed := self._failing(new)) != NO_NODE:
            helpers = self._helpers(new, failed)
            if helpers.size == 0:
                return
            new[helpers[0] if generator.random() < 0.4 else generator.choice(helpers)] = True
            if piece.cost(new) > piece.cost(old):
                return
        self.pinned = new

    def _failing(self, pinned: Mask) -> int:
        piece = self._piece
        piece.scratch.work[0] += _CALL_WORK + 100 * np.count_nonzero(pinned)
        if (pinned == self.pinned).all():
            return NO_NODE
        unmet = np.flatnonzero(~self._hunches[pinned].any(axis=0))
        if unmet.size and self._generator.random() < _TRUST:
            return int(self._failed[self._generator.choice(unmet)])
        failed = screen(piece.screen, np.flatnonzero(~pinned), piece.scratch)
        if failed == NO_NODE:
            self._hunches[:, unmet] = True
        elif failed not in self._failed[unmet]:
            column, self._learnt = self._learnt % self._failed.size, self._learnt + 1
            self._hunches[:, column], self._failed[column] = False, failed
            self._hunches[[failed, *self._helpers(pinned, failed)], column] = True
        return failed

    def _helpers(self, pinned: Mask, failed: int) -> Ints:
        """The node itself and the free ones that pull on it; if none is allowed, those beyond."""
        piece = self._piece
        indptr, indices = piece.grid[:2]
        pulling = int(np.count_nonzero(~pinned[indices[indptr[failed] : indptr[failed + 1]]]))
        for reach in (1 + pulling, 300):
            ball = free_ball(indptr, indices, pinned, failed, reach)
            if piece.optional[ball].any():
                break
        return ball[piece.optional[ball]]

"""A quick run of both corners of a large, stiff piece, and where a new input would help.

It takes implicit steps (BDF2) on the matrix of the linearised equations, so one sparse
factorisation serves a whole stretch of equal steps. It only proposes.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import SuperLU

from ..._util.types import Floats, Ints, Mask
from ...dynamics._linear_systems import LinearSystems, sparse_factors
from .piece import Piece

# Each stretch has this many steps, which are this many times as long as those before.
_STEPS, _GROWTH = 8, 4
_MOST_STRETCHES = 24
# The share of the room between the two boxes that is kept back for the forecast's own error.
_CAUTION = 0.01
_PROBES = 64
_SMALLEST = 150


class Stretch(NamedTuple):
    """A span of time. Arrays are nodes by sides."""

    step: float
    excess: Floats  # the most by which a phase passes the bound, or in the last stretch γ
    phases: Floats  # halfway
    influence: Callable[
        [Floats], Floats
    ]  # for weights on nodes, how a push on each moves their sum


def suits_forecasts(piece: Piece) -> bool:
    """Whether it is large, its corners start as its envelope does, and its factors are sparse."""
    if piece.monotone or piece.nodes.size < _SMALLEST or piece.is_wide(piece.screen.initial):
        return False
    inner = piece.pulls[:-1, :-1]
    laplacian = sparse.diags_array(inner.sum(axis=1) + 1e-6 * piece.pulls.sum(axis=1)[:-1]) - inner
    return not LinearSystems(laplacian, tolerance=1e-6).iterative


class Forecast:
    def __init__(self, piece: Piece, generator: np.random.Generator) -> None:
        self.piece, self._generator, test = piece, generator, piece.screen
        self.limit = np.tile((test.bound - _CAUTION * (test.bound - test.initial))[:, None], 2)
        self.handicap = np.zeros_like(self.limit)
        self._strength = piece.pulls.sum(axis=1)
        matrix = sparse.diags_array(2 * self._strength + test.damping) - piece.pulls
        # Finding the order of elimination costs more than the elimination, so it is kept.
        self._place = sparse_factors(matrix, "MMD_AT_PLUS_A").perm_c
        self._order = np.argsort(self._place)
        self._matrix = sparse.csc_array(matrix[self._order][:, self._order])
        self._matrix.sort_indices()
        columns = np.repeat(np.arange(self._order.size), np.diff(self._matrix.indptr))
        self._diagonal = np.flatnonzero(self._matrix.indices == columns)
        # No phase can reach the bound before the fastest drift has taken it there.
        times = (test.damping / np.maximum(self._strength, 1e-300))[:-1]
        room = (test.bound - test.initial) * test.damping
        earliest = (room / np.maximum(test.omega.max(axis=1), 1e-100))[:-1].min()
        self._first_step = float(np.clip(earliest / 4, times.min() / 4, np.median(times)))
        self._responses: dict[float, Floats] = {}
        self._rows = np.repeat(np.arange(self._order.size), np.diff(piece.around.indptr))

    def run(self, pinned: Mask) -> Iterator[Stretch]:
        test, pulls, free = self.piece.screen, self.piece.pulls, ~pinned[:, None]
        now = before = test.initial[:, None] * free * np.ones(2)
        for number in range(_MOST_STRETCHES):
            step = self._first_step * _GROWTH**number
            factors, lag = self._factors(step, pinned), test.damping[:, None] / (2 * step)
            states = []
            for _ in range(_STEPS):
                guess = 2 * now - before
                sine, cosine = np.sin(guess), np.cos(guess)
                force = test.omega + cosine * (pulls @ sine) - sine * (pulls @ cosine)
                change = self._solve(factors, (force - 2 * lag * (now - before)) * free)
                # A slipping node is held not far outside the bound.
                before, now = now, np.clip(guess + change, -self.limit - 0.4, self.limit + 0.4)
                states.append(now)
            self.piece.scratch.work[0] += _STEPS * (6 * factors.nnz + 80 * pinned.size + 100_000)
            excess = np.max(states, axis=0) - self.limit
            # All modes die away within a stretch once none outlasts a step.
            last = self._solve(factors, 3 * lag * free).max() < 0.6
            if last:
                excess = np.maximum(excess, self._final_excess(now))
            excess = np.where(free, excess + self.handicap, -np.inf)
            influence = partial(self._solve, factors, trans="T")
            yield Stretch(step, excess, states[_STEPS // 2], influence)
            if last:
                return
            before = states[-1 - _GROWTH]

    def peaks(self, excess: Floats) -> Ints:
        """The nodes that break the goal by at least as much as their neighbours, worst first."""
        lower = self._rows[excess[self.piece.around.indices] > excess[self._rows]]
        found = np.setdiff1d(np.flatnonzero(excess > 0), lower)
        return found[np.argsort(-excess[found], kind="stable")]

    def response(self, step: float) -> Floats:
        """Roughly how far a push on each node moves that node: the diagonal of the inverse.

        It is the variance of the solution when every edge and node carries independent noise.
        """
        if step not in self._responses:
            pulls, pinned = self.piece.pulls.tocoo(), self.piece.pinning(self._strength < 0)
            factors, total = self._factors(step, pinned), np.zeros(pinned.size)
            own = 1.5 * self.piece.screen.damping / step
            for _ in range(_PROBES):
                flows = np.sqrt(pulls.data / 2) * self._generator.normal(size=pulls.nnz)
                noise = np.sqrt(own) * self._generator.normal(size=pinned.size)
                noise += np.bincount(pulls.row, flows, pinned.size)
                noise -= np.bincount(pulls.col, flows, pinned.size)
                total += self._solve(factors, noise) ** 2
            self._responses[step] = np.maximum(total / _PROBES, 1 / (own + self._strength))
        return self._responses[step]

    def _final_excess(self, rest: Floats) -> Floats:
        test, neighbours = self.piece.screen, self.piece.around.indices
        excess = rest - (1 - _CAUTION / 5) * test.final[:, None]
        spans = rest[self._rows] + rest[neighbours, ::-1]
        np.maximum.at(excess, self._rows, spans - (1 - _CAUTION / 5) * test.edge_gamma)
        return excess

    def _factors(self, step: float, pinned: Mask) -> SuperLU:
        diagonal = self._strength + 1.5 * self.piece.screen.damping / step
        # An input is a node with an enormous diagonal, which keeps the pattern as it is.
        self._matrix.data[self._diagonal] = (diagonal * np.where(pinned, 1e30, 1 + 1e-14))[
            self._order
        ]
        return sparse_factors(self._matrix, "NATURAL", pivoting=0)

    def _solve(self, factors: SuperLU, right: Floats, trans: str = "N") -> Floats:
        return factors.solve(right[self._order], trans)[self._place]

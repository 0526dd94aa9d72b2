"""A rising lower bound on the cost of a piece: an implicit hitting-set search.

Candidates are the input sets that hit all blocking sets known so far and cost at most a cutoff.
Each is tried. A failure yields new blocking sets where it can; where it cannot, which happens only
with the envelope, the tree goes on to the supersets. When no candidate is left, the cutoff is
proved too low, and it is raised.
"""

from math import ceil, inf

import numpy as np

from ..._util.types import Floats, Ints, Mask
from .blocking import blocking_set
from .counting import counting_bound
from .guessing import guess
from .hitting import CANDIDATE, CHOSEN, EXHAUSTED, Sets, Tree, new_tree, next_candidate, relax
from .piece import Piece
from .screen import PASSES

# Python's share of one candidate, in edges visited.
_CALL_WORK = 10_000
# A failed candidate gets this many tries at a blocking set, within this much work.
_TRIES, _LEARNING_WORK = 12, 6_000_000
_KEPT = 3
_MOVES = 5000
_ROOT_ROUNDS = 200
# The envelope's blocking sets are dear to find, and often there are none round a node.
_LARGEST_FOR_ENVELOPE, _PATIENCE = 40, 4
# The linear program is solved once a piece has cost this much, and again as that doubles.
_COUNTING_WORK = 30_000_000


class Proof:
    """`bound` is proved at all times. `best` is the cheapest set known to pass, if any."""

    def __init__(self, piece: Piece, best: Mask | None, random: Ints) -> None:
        self.piece, self.best, self.bound = piece, best, 0.0
        self._random = random
        prices = piece.costs[piece.optional & (piece.costs > 0)]
        self._unit = _common_unit(prices)
        self._typical = float(np.median(prices)) if prices.size else 1.0
        self._known: set[bytes] = set()
        self._sets = Sets(np.zeros(1, np.int64), np.zeros(0, np.int64), np.zeros(0))
        self._tree: Tree | None = None
        self._cutoff = 0.0  # candidates cost less than this
        self._guess = np.zeros_like(piece.optional)
        self._count_at = _COUNTING_WORK
        self._misses = np.zeros(piece.costs.size, np.int64)

    @property
    def cost(self) -> float:
        return inf if self.best is None else self.piece.cost(self.best)

    @property
    def complete(self) -> bool:
        return self.bound >= self.cost - self._unit / 2

    def offer(self, pinned: Mask) -> None:
        """Take a set from elsewhere, if it is cheaper and passes."""
        if self.piece.cost(pinned) < self.cost and self.piece.passes(pinned):
            self.best = pinned

    def sweep(self, work_limit: int) -> None:
        """Look for a small blocking set round every node, and bound the cost of hitting them."""
        piece = self.piece
        none = piece.pinning(np.zeros_like(piece.optional))
        if piece.outcome(none) >= 0:
            self._add([np.arange(piece.nodes.size)])
        if piece.relaxed is not None:
            found = []
            for v in np.argsort(-piece.grid.need[:-1], kind="stable"):
                if piece.work < work_limit:
                    found.append(self._blocking_set(none, v, 30))
            self._add(found)
        self._relax()

    def advance(self, work_limit: int) -> None:
        piece = self.piece
        while not self.complete and piece.work < work_limit:
            if self._cutoff <= self.bound:
                self._relax()
                stride = ceil(max(self._typical / 3, self.bound / 100) / self._unit) * self._unit
                self._tree, self._cutoff = None, self.bound + stride
                continue
            self._cutoff = min(self._cutoff, self.cost)
            affordable, work = self._cutoff - 0.999 * self._unit, piece.scratch.work
            work[0] += _CALL_WORK
            if self._tree is None:
                # Guessing finds candidates far sooner. The tree is for when they run out.
                guessed = guess(
                    self._sets, piece.costs, affordable, self._guess, _MOVES, work, self._random
                )
                if not (guessed and self._try(self._guess)):
                    self._tree = new_tree(piece.optional)
                    self._relax()
                continue
            found = next_candidate(
                self._sets, piece.costs, affordable, self._tree, work, work_limit
            )
            if found == CANDIDATE:
                self._try(self._tree.status == CHOSEN)
            elif found == EXHAUSTED:
                self._raise_to(self._cutoff if affordable < piece.cost(piece.optional) else inf)
        if piece.monotone and not self.complete and piece.work > self._count_at:
            self._round_up_to(counting_bound(piece, self._sets))
            self._count_at = 2 * piece.work

    def _try(self, chosen: Mask) -> bool:
        """Test a candidate. Whether that gave a better set, or new blocking sets."""
        pinned, known = self.piece.pinning(chosen), len(self._known)
        if self.piece.passes(pinned):
            cheaper = self.piece.cost(pinned) < self.cost
            self.best = pinned if cheaper else self.best
            return cheaper
        self._learn(pinned)
        return len(self._known) > known

    def _raise_to(self, bound: float) -> None:
        self.bound = min(max(self.bound, bound), self.cost)

    def _relax(self) -> None:
        """Raise the bound without branching."""
        piece, reduced = self.piece, np.empty(self.piece.costs.size)
        self._spend_slack()
        aim = min(self.cost, piece.cost(piece.optional)) + self._typical
        value = relax(self._sets, piece.costs, aim, inf, _ROOT_ROUNDS, reduced, piece.scratch.work)
        self._round_up_to(value)

    def _spend_slack(self) -> None:
        """Raise each multiplier as far as its nodes' costs allow: disjoint sets then all count."""
        indptr, members, multipliers = self._sets
        lengths, costs = np.diff(indptr), self.piece.costs
        slack = costs - np.bincount(members, np.repeat(multipliers, lengths), costs.size)
        for row in np.argsort(lengths, kind="stable"):
            nodes = members[indptr[row] : indptr[row + 1]]
            spare = max(0.0, slack[nodes].min())
            multipliers[row] += spare
            slack[nodes] -= spare

    def _round_up_to(self, value: float) -> None:
        self._raise_to(ceil(value * (1 - 1e-12) / self._unit) * self._unit)

    def _learn(self, pinned: Mask) -> None:
        """Add a few of the smallest blocking sets that `pinned` misses."""
        piece = self.piece
        work_limit, centres = piece.work + _LEARNING_WORK, self._failures(pinned)
        found, most = [], pinned.size if piece.monotone else _LARGEST_FOR_ENVELOPE
        for attempt in range(min(_TRIES, 1 + pinned.size // 8) if centres else 0):
            centre = centres[attempt % len(centres)]
            members = self._blocking_set(pinned, centre, most)
            if members.size:
                found.append(members)
                most = min(most, 2 * members.size + 6)
            if piece.work > work_limit:
                break
        self._add(sorted(found, key=len)[:_KEPT])
        if not found and not piece.monotone:
            self._misses[centres] += 1

    def _failures(self, pinned: Mask) -> list[int]:
        """Nodes round which to look. Pinning each failure in turn brings out the next."""
        piece, others = self.piece, pinned.copy()
        centres: list[int] = []
        while piece.relaxed is not None and len(centres) < 6:
            failed = piece.outcome(others)
            if failed <= PASSES or self._misses[failed] >= _PATIENCE:
                break
            centres.append(failed)
            others[failed] = True
        return centres

    def _blocking_set(self, pinned: Mask, centre: int, most: int) -> Ints:
        piece = self.piece
        assert piece.relaxed is not None
        piece.scratch.work[0] += _CALL_WORK // 3
        return blocking_set(
            piece.relaxed, piece.scratch, piece.grid.need, pinned, centre, most, self._random
        )

    def _add(self, found: list[Ints]) -> None:
        new = []
        for members in found:
            choices = np.sort(members[self.piece.optional[members]])
            if members.size and not choices.size:
                self._raise_to(inf)
            elif members.size and choices.tobytes() not in self._known:
                self._known.add(choices.tobytes())
                new.append(choices)
        indptr, members, multipliers = self._sets
        ends = indptr[-1] + np.cumsum([choices.size for choices in new], dtype=np.int64)
        self._sets = Sets(
            np.concatenate([indptr, ends]),
            np.concatenate([members, *new]),
            np.concatenate([multipliers, np.zeros(len(new))]),
        )


def _common_unit(prices: Floats) -> float:
    """A step of which every total cost is a multiple; for arbitrary reals, a tiny one."""
    if prices.size == 0:
        return 1.0
    for scale in 10.0 ** np.arange(5):
        whole = np.rint(prices * scale)
        if whole.sum() < 1e11 and np.all(np.abs(prices * scale - whole) <= 1e-13 * whole):
            return float(np.gcd.reduce(whole.astype(np.int64)) / scale)
    # Rounding a bound up to this must stay inside what `fits` lets pass.
    return 1e-13 * float(prices.min())

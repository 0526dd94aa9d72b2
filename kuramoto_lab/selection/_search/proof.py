"""A rising lower bound on the cost of a piece: an implicit hitting-set search.

Candidates are the input sets that hit all blocking sets known so far and cost at most a cutoff.
Each is tried. A failure yields new blocking sets where it can; where it cannot, which happens only
with the envelope, the tree goes on to the supersets. When no candidate is left, the cutoff is
proved too low, and it is raised. A candidate that stays undecided may pass, so the tree proves
nothing above its cost.
"""

from collections.abc import Iterable
from math import ceil, inf

import numpy as np

from ..._util.types import Floats, Ints, Mask
from ...model._rules import MOST_STEPS
from .blocking import blocking_set
from .counting import counting_bound
from .guessing import guess
from .hitting import CANDIDATE, CHOSEN, EXHAUSTED, Sets, Tree, new_tree, next_candidate, relax
from .piece import Blocking, Piece
from .refuting import NO_NODE
from .task import Outcome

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
        self.polished = False  # whether `best` has had all the local search that it will get
        self._random = random
        prices = piece.costs[piece.optional & (piece.costs > 0)]
        self._unit = _common_unit(prices)
        self._typical = float(np.median(prices)) if prices.size else 1.0
        self._known: set[bytes] = set()
        self._sets = Sets(np.zeros(1, np.int64), np.zeros(0, np.int64), np.zeros(0))
        self._tree: Tree | None = None
        self._cutoff = 0.0  # candidates cost less than this
        self._searched = 0.0  # no set that costs less is left to try
        self._undecided = inf  # the cost of the cheapest candidate that neither passed nor failed
        self._guess = np.zeros_like(piece.optional)
        self._count_at = _COUNTING_WORK
        self._misses = np.zeros(piece.costs.size, np.int64)

    @property
    def cost(self) -> float:
        return inf if self.best is None else self.piece.cost(self.best)

    @property
    def complete(self) -> bool:
        """Whether `best` is proved to be the cheapest, or that no set passes."""
        return self.bound >= self.cost - self._unit / 2

    @property
    def finished(self) -> bool:
        """Whether nothing is left to try."""
        return self._searched >= self.cost - self._unit / 2

    def offer(self, pinned: Mask) -> None:
        """Take a set from elsewhere, if it is cheaper and passes."""
        if self.piece.cost(pinned) < self.cost and self.piece.passes(pinned):
            self.best = pinned

    def sweep(self, work_limit: int) -> None:
        """Look for a small blocking set round every node, and bound the cost of hitting them."""
        piece = self.piece
        none = piece.pinning(np.zeros_like(piece.optional))
        if piece.outcome(none) is Outcome.FAILS:
            self._add([Blocking(np.arange(piece.nodes.size))])
        found = list(piece.roots)
        for v in np.argsort(-piece.grid.need[:-1], kind="stable"):
            if piece.work < work_limit:
                found += self._proved([self._blocking_set(none, v, 30)])
        self.include(found)

    def include(self, found: Iterable[Blocking]) -> None:
        """Take blocking sets, and raise the bound by them."""
        self._add(found)
        self._relax()

    def advance(self, work_limit: int) -> None:
        piece = self.piece
        while not self.finished and piece.work < work_limit:
            if self._cutoff <= self._searched:
                self._relax()
                stride = max(self._typical / 3, self._searched / 100)
                self._cutoff = self._searched + ceil(stride / self._unit) * self._unit
                self._tree = None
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
                everything = affordable >= piece.cost(piece.optional) * (1 + 1e-12)
                self._searched = inf if everything else self._cutoff
                self._raise_to(min(self._searched, self._undecided))
        if piece.monotone and not self.complete and piece.work > self._count_at:
            self._round_up_to(counting_bound(piece, self._sets))
            self._count_at = 2 * piece.work

    def _try(self, chosen: Mask) -> bool:
        """Test a candidate. Whether that gave a better set, or new blocking sets."""
        piece, known = self.piece, len(self._known)
        pinned = piece.pinning(chosen)
        cost = piece.cost(pinned)
        if cost < self._undecided:
            outcome = piece.outcome(pinned)
        else:  # A proof of failure would raise no bound.
            outcome = Outcome.PASSES if piece.passes(pinned) else Outcome.UNDECIDED
        if outcome is Outcome.PASSES:
            cheaper = cost < self.cost
            self.best = pinned if cheaper else self.best
            return cheaper
        if outcome is Outcome.UNDECIDED:
            self._undecided = min(self._undecided, cost)
        self._learn(pinned)
        return len(self._known) > known

    def _raise_to(self, bound: float) -> None:
        self.bound = min(max(self.bound, bound), self.cost)
        self._searched = max(self._searched, self.bound)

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
        proved = self._proved(sorted(found, key=len)[:_KEPT])
        self._add(proved)
        if not proved and not piece.monotone:
            self._misses[centres] += 1

    def _failures(self, pinned: Mask) -> list[int]:
        """Nodes round which to look. Pinning each failure in turn brings out the next."""
        piece, others = self.piece, pinned.copy()
        centres: list[int] = []
        while len(centres) < 6:
            failed = piece.suspect(others)
            if failed == NO_NODE or self._misses[failed] >= _PATIENCE:
                break
            centres.append(failed)
            others[failed] = True
        return centres

    def _blocking_set(self, pinned: Mask, centre: int, most: int) -> Ints:
        piece = self.piece
        piece.scratch.work[0] += _CALL_WORK // 3
        return blocking_set(
            piece.relaxed, piece.scratch, piece.grid.need, pinned, centre, most, self._random
        )

    def _proved(self, guesses: list[Ints]) -> list[Blocking]:
        """Those that are new, and can be proved."""
        new = (
            members for members in guesses if self._choices(members).tobytes() not in self._known
        )
        return [found for found in map(self.piece.blocking, new) if found is not None]

    def _choices(self, members: Ints) -> Ints:
        return np.sort(members[self.piece.optional[members]])

    def _add(self, found: Iterable[Blocking]) -> None:
        new = []
        for choices in map(self._choices, found):
            if not choices.size:
                self._raise_to(inf)
            elif choices.tobytes() not in self._known:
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
        # All deviations together must stay below the thousandth of a unit that a cutoff allows.
        if whole.sum() <= MOST_STEPS and np.all(np.abs(prices * scale - whole) <= 2e-15 * whole):
            return float(np.gcd.reduce(whole.astype(np.int64)) / scale)
    # Rounding a bound up to this must stay inside what `fits` lets pass.
    return 1e-13 * float(prices.min())

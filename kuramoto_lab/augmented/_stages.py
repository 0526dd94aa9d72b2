"""The three greedy loops of Algorithms 3 and 4. Each pins its picks in the mask it is given."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from .._util.types import Floats, Mask
from ..model._rules import Rules
from ._class_t import ClassT
from ._class_u import ClassU
from ._coverage import Coverage
from ._record import GreedyStage, Pick
from ._subgraph import Subgraph
from ._walk import Walk

# Gains this close are a tie, which goes to the first node whatever the machine's rounding.
_TIE = 1e-7


def cut_stage(subgraph: ClassT, rules: Rules, pinned: Mask) -> GreedyStage:
    """Pin nodes until h₁ = 0."""
    pinned |= rules.allowed & (subgraph._source_levels == subgraph.levels)
    log, walk = _Log(subgraph, rules, pinned), Walk(subgraph, pinned)
    while (candidates := walk.helpful & rules.allowed).any():
        before, gains = walk.value, walk.gains()
        log.note_gap(before, gains, candidates, walk.error)
        node = _best(gains, rules.costs, candidates)
        walk.pin(node)
        log.pick(node, before, walk.value)
    return log.cover("h1", [subgraph], finished=walk.value == 0)


def target_stage(
    sample: Sequence[ClassU], rules: Rules, pinned: Mask, seed: tuple[int, ...]
) -> GreedyStage:
    """Pin nodes until h₂ = n and the grid test agrees; while it does not, add a witness."""
    first, subgraphs = sample[0], list(sample)
    log = _Log(first, rules, pinned)
    if (first._box <= first._target_levels).all():
        return log.cover("h2", subgraphs, finished=True)
    coverage = Coverage(sample, pinned, targets_only=True)
    while True:
        if coverage.value == coverage.most:
            if first._problem.passes(pinned):
                return log.cover("h2", subgraphs, finished=True)
            witness = first._witness(pinned, (*seed, len(subgraphs)))
            coverage.add(witness)
            subgraphs.append(replace(witness))
            log.rounds.append([])
        before, gains = coverage.value, coverage.gains()
        candidates = (gains > 0) & rules.allowed
        if not candidates.any():
            return log.cover("h2", subgraphs, finished=False)
        log.note_gap(coverage.most - before, gains, candidates, 1e-12 * coverage.most)
        node = _best(gains, rules.costs, candidates)
        coverage.pin(node)
        log.pick(node, before, coverage.value)


def budget_stage(
    sample: Sequence[ClassU], rules: Rules, pinned: Mask, budget: float
) -> GreedyStage:
    """Pin the nodes that raise h₃ most, while the budget lasts and any node raises it."""
    log, coverage = _Log(sample[0], rules, pinned), Coverage(sample, pinned, targets_only=False)
    limit = budget * (1 + 5e-13)  # inside the allowance of Rules.affords
    spare = max(budget * (1 + 2e-12) - rules.cost(pinned), 0)
    eligible = rules.allowed & ~pinned & (rules.costs <= spare)
    prices = np.unique(rules.costs[eligible])
    if prices.size == 1 and prices[0] > 0:
        spare = prices[0] * min(spare // prices[0], pinned.size)
    start, bound = coverage.value, float(coverage.most)
    while True:
        before, gains = coverage.value, coverage.gains()
        helpful = eligible & (gains > 0)
        # By submodularity, the best additions gain no more than today's best rate on the budget.
        if not (rules.costs[helpful] == 0).any():
            rate = np.max(gains[helpful] / rules.costs[helpful], initial=0)
            bound = min(bound, float(before + spare * rate) * (1 + 1e-12))
        candidates = helpful & (rules.cost(pinned) + rules.costs <= limit)
        if not candidates.any():
            break
        node = _best(gains, rules.costs, candidates)
        coverage.pin(node)
        log.pick(node, before, coverage.value)
    share = 1 - 1 / math.e
    holds = prices.size <= 1 and before - start >= share * (bound * (1 - 2e-12) - start)
    return log.stage("h3", sample, bound, share if holds else None)


def _best(gains: Floats, costs: Floats, candidates: Mask) -> int:
    """The candidate with the most gain for its cost. Those that cost nothing come first."""
    gratis = candidates & (costs == 0)
    nodes = np.flatnonzero(gratis if gratis.any() else candidates)
    rates = gains[nodes] if gratis.any() else gains[nodes] / costs[nodes]
    return int(nodes[np.argmax(rates >= rates.max() * (1 - _TIE))])


class _Log:
    """Collects a stage's picks, and what they prove."""

    def __init__(self, subgraph: Subgraph, rules: Rules, pinned: Mask) -> None:
        self._network, self._rules = subgraph.network, rules
        self._pinned, self._given = pinned, pinned.copy()
        self._picks: list[Pick] = []
        self._least_cost = 0.0
        self.rounds: list[list[float]] = [[]]  # the gap before each pick, by unchanged sample

    def note_gap(self, gap: float, gains: Floats, candidates: Mask, error: float) -> None:
        """By submodularity, nothing closes the gap at a better rate than today's best."""
        self.rounds[-1].append(gap)
        price = np.min(self._rules.costs[candidates] / (gains[candidates] / gap + error / gap))
        self._least_cost = max(self._least_cost, float(price) * (1 - error / gap))

    def pick(self, node: int, before: float, after: float) -> None:
        self._pinned[node] = True
        self._picks.append(Pick(self._network.nodes[node], before, after))

    def cover(
        self, function: Literal["h1", "h2"], subgraphs: Sequence[Subgraph], *, finished: bool
    ) -> GreedyStage:
        if not finished:
            return self.stage(function, subgraphs, None, None)
        least, costs = self._least_cost, self._rules.costs
        if (costs == np.round(costs)).all():
            least = math.ceil(least)
        factor = max(sum(1 + math.log(gaps[0] / gaps[-1]) for gaps in self.rounds if gaps), 1.0)
        cost = self._rules.cost(self._pinned & ~self._given)
        if cost and not least:
            return self.stage(function, subgraphs, least, None)
        # In exact arithmetic the factor is never below cost / least, which is proved directly.
        return self.stage(function, subgraphs, least, max(factor, cost / least if cost else 1))

    def stage(
        self,
        function: Literal["h1", "h2", "h3"],
        subgraphs: Sequence[Subgraph],
        bound: float | None,
        factor: float | None,
    ) -> GreedyStage:
        return GreedyStage(
            function=function,
            subgraphs=tuple(map(replace, subgraphs)),  # copies without their large caches
            given=self._network.names(self._given),
            picks=tuple(self._picks),
            cost=self._rules.cost(self._pinned & ~self._given),
            bound=bound,
            factor=factor,
        )

"""What the gains of a greedy loop prove about the best picks: the paper's Lemmas 5 and 6."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from .._util.types import Floats, Mask
from ._class_t import ClassT, NumberedT
from ._class_u import ClassU, NumberedU
from ._draws import Draws
from ._record import GreedyStage, Pick


class _Log:
    """Collects the picks of one loop."""

    def __init__(self, draws: Draws, given: Mask) -> None:
        self._network, self._rules = draws.problem.network, draws.rules
        self._given, self._picked = given.copy(), np.zeros_like(given)
        self._picks: list[Pick] = []

    def note_pick(self, node: int, before: float, after: float) -> None:
        self._picked[node] = True
        self._picks.append(Pick(self._network.nodes[node], before, after))

    def _stage(
        self,
        function: Literal["h1", "h2", "h3"],
        subgraphs: Sequence[NumberedT | NumberedU],
        bound: float | None,
        factor: float | None,
    ) -> GreedyStage:
        light = [replace(subgraph) for subgraph in subgraphs]  # copies without their large caches
        return GreedyStage(
            function=function,
            subgraphs=tuple(ClassT(g) if isinstance(g, NumberedT) else ClassU(g) for g in light),
            given=self._network.names(self._given),
            picks=tuple(self._picks),
            cost=self._rules.cost(self._picked),
            bound=bound,
            factor=factor,
        )


class CoverLog(_Log):
    """For a loop that brings a shortfall to 0: h₁, or n − h₂. The factor is Wolsey's."""

    def __init__(self, draws: Draws, given: Mask) -> None:
        super().__init__(draws, given)
        self._least_cost = 0.0
        self._rounds: list[list[float]] = [[]]  # the shortfall before each pick

    def note_new_round(self) -> None:
        """The sample has grown, and with it the shortfall."""
        self._rounds.append([])

    def note_gains(self, shortfall: float, gains: Floats, candidates: Mask, error: float) -> None:
        """By submodularity, nothing removes the shortfall at a better rate than today's best."""
        self._rounds[-1].append(shortfall)
        shares = gains[candidates] / shortfall + error / shortfall
        price = float(np.min(self._rules.costs[candidates] / shares))
        self._least_cost = max(self._least_cost, price * (1 - error / shortfall))

    def stage(
        self,
        function: Literal["h1", "h2"],
        subgraphs: Sequence[NumberedT | NumberedU],
        *,
        finished: bool,
    ) -> GreedyStage:
        if not finished:
            return self._stage(function, subgraphs, None, None)
        least, cost, costs = self._least_cost, self._rules.cost(self._picked), self._rules.costs
        if (costs == np.round(costs)).all():
            least = math.ceil(least)
        if cost and not least:
            return self._stage(function, subgraphs, least, None)
        factor = sum(1 + math.log(left[0] / left[-1]) for left in self._rounds if left)
        # In exact arithmetic the factor is never below cost / least, which is proved directly.
        proved = cost / least if cost else 0.0
        return self._stage(function, subgraphs, least, max(factor, proved, 1.0))


class BudgetLog(_Log):
    """For the loop that spends a budget on h₃. The factor is Nemhauser, Wolsey and Fisher's."""

    def __init__(self, draws: Draws, given: Mask, budget: float, most: float) -> None:
        super().__init__(draws, given)
        rules, self._bound = draws.rules, float(most)
        self._spare = max(budget * (1 + 2e-12) - rules.cost(given), 0)
        self._eligible = rules.allowed & ~given & (rules.costs <= self._spare)
        prices = np.unique(rules.costs[self._eligible])
        self._one_price = prices.size <= 1
        if prices.size == 1 and prices[0] > 0:
            self._spare = prices[0] * min(self._spare // prices[0], given.size)

    def note_gains(self, value: float, gains: Floats) -> None:
        """By submodularity, the best additions gain at most today's best rate on the budget."""
        helpful, costs = self._eligible & (gains > 0), self._rules.costs
        if (costs[helpful] > 0).all():
            rate = np.max(gains[helpful] / costs[helpful], initial=0)
            self._bound = min(self._bound, float(value + self._spare * rate) * (1 + 1e-12))

    def stage(self, sample: Sequence[NumberedU], value: float) -> GreedyStage:
        start, share = self._picks[0].before if self._picks else value, 1 - 1 / math.e
        holds = self._one_price and value - start >= share * (self._bound * (1 - 2e-12) - start)
        return self._stage("h3", sample, self._bound, share if holds else None)

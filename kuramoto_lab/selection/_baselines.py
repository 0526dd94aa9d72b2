"""Naive selections to compare with: pin nodes in a fixed order."""

import numpy as np

from .._util.types import Mask
from ..model._rules import fits
from ._orders import pinning_order
from ._search.piece import Piece
from ._search.start import shortest_passing, with_first
from ._search.task import Task


def pin_in_order(task: Task, method: str, budget: float | None, seed: int) -> Mask | None:
    """The shortest start of the order that passes; under a budget, the longest that fits."""
    rules, network = task.rules, task.problem.network
    order = pinning_order(method, network.degrees, rules.optional, seed)
    if budget is not None:
        spent = rules.cost(rules.required) + np.cumsum(rules.costs[order])
        pinned = with_first(rules.required, order, sum(fits(cost, budget) for cost in spent))
        if task.passes(pinned):
            return pinned
    by_grid = shortest_passing(task.problem, rules.required, order)
    if task.test == "envelope":
        whole = Piece(task, np.arange(len(network)))
        for count in range(by_grid):
            pinned = with_first(rules.required, order, count)
            if whole.passes_on_review(whole.local(pinned, True)) and task.passes(pinned):
                return pinned
    pinned = with_first(rules.required, order, by_grid)
    return pinned if task.passes(pinned) else None

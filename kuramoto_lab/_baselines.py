"""Naive selections to compare with: pin nodes in a fixed order."""

from bisect import bisect_left

import numpy as np

from ._equilibrium import _unreached
from ._search.piece import Piece, Task
from ._types import Ints, Mask


def pin_in_order(task: Task, method: str, budget: float | None, seed: int) -> Mask | None:
    """The shortest start of the order that passes; under a budget, the longest that fits."""
    rules, network = task.rules, task.problem.network
    if method == "degree":
        order = np.argsort(-network.degrees, kind="stable")
    else:
        order = np.random.default_rng(seed).permutation(len(network))
    order = order[rules.optional[order]]
    counts = range(order.size + 1)
    if budget is not None:
        spent = rules.cost(rules.required) + np.cumsum(rules.costs[order])
        pinned = _first(task, order, np.count_nonzero(spent <= budget * (1 + 1e-12)))
        if task.passes(pinned):
            return pinned
    # The grid test never suffers from one more input, so bisection finds its first pass.
    by_grid = bisect_left(counts, True, key=lambda k: task.problem.passes(_first(task, order, k)))
    if task.test == "envelope":
        whole = Piece(task, np.arange(len(network)))
        for count in range(by_grid):
            pinned = _first(task, order, count)
            if not _unreached(network, pinned).any() and whole.passes(whole.local(pinned, True)):
                return pinned
    return _first(task, order, by_grid) if by_grid in counts else None


def _first(task: Task, order: Ints, count: int) -> Mask:
    pinned = task.rules.required.copy()
    pinned[order[:count]] = True
    return pinned

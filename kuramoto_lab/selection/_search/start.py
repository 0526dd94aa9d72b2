"""A first input set that passes the grid test, in a few dozen runs of the test at any size."""

from bisect import bisect_left

import numpy as np

from ..._util.types import Floats, Ints, Mask
from ...grid._kernels import shortfalls
from ...grid._problem import GridProblem
from ...model._network import wiring
from ...model._rules import Rules
from .._orders import pinning_order


def first_set(problem: GridProblem, rules: Rules, settled: Mask) -> Mask:
    """The cheaper of two quick constructions. Pinning all allowed nodes must pass."""
    order = pinning_order("degree", problem.network.degrees, rules.allowed & ~settled)
    by_degree = with_first(settled, order, shortest_passing(problem, settled, order))
    return min(_by_relief(problem, rules, settled), by_degree, key=rules.cost)


def with_first(pinned: Mask, order: Ints, count: int) -> Mask:
    more = pinned.copy()
    more[order[:count]] = True
    return more


def shortest_passing(problem: GridProblem, pinned: Mask, order: Ints) -> int:
    """How many nodes of `order` the grid test needs as well; more than there are, if all fail."""
    counts = range(order.size + 1)
    return bisect_left(counts, True, key=lambda k: problem.passes(with_first(pinned, order, k)))


def _by_relief(problem: GridProblem, rules: Rules, settled: Mask) -> Mask:
    """Pin, a batch at a time, the nodes that relieve most distress for their cost."""
    grid, pinned = problem.arrays, settled.copy()
    coupling = problem.network.coupling
    while (distress := _distress(problem, pinned)).any():
        candidates = rules.allowed & ~pinned
        shares = distress / np.maximum(wiring(problem.network).strengths, 1e-300)
        relief = distress + 2 * (coupling @ shares)
        while not relief[candidates].any():
            # The nodes in distress may not be pinned, so look further out.
            relief = (relief + coupling @ (relief > 0) * ~pinned > 0).astype(float)
        order = np.flatnonzero(candidates & (relief > 0))
        # Rounded, so that ties break alike on every machine.
        value = np.round(np.log(relief[order]) - np.log(rules.costs[order]), 9)
        batch, served = 1 + np.count_nonzero(pinned & ~settled) // 12, np.zeros_like(pinned)
        for v in order[np.argsort(-value, kind="stable")]:
            near = np.append(grid.indices[grid.indptr[v] : grid.indptr[v + 1]], v)
            if not served[near].any():
                pinned[v], served[near], batch = True, True, batch - 1
                if batch == 0:
                    break
    return pinned


def _distress(problem: GridProblem, pinned: Mask) -> Floats:
    """Above 0 where the test fails, and the larger the worse."""
    grid, distress = problem.arrays, np.zeros(pinned.size)
    level, escaping = problem.grow(pinned)
    if escaping.any():
        failed = np.flatnonzero(escaping)
        distress[failed] = 1 + shortfalls(grid, failed, level) / grid.need[failed].mean().clip(
            1e-300
        )
    elif (level > grid.target).any():
        distress += np.maximum(problem.shrink(pinned, level) - grid.target, 0) ** 2
    return distress

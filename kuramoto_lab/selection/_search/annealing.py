"""Pruning and annealing under the grid test, compiled. Both move only between sets that pass."""

import numpy as np

from ..._util.compiling import kernel
from ..._util.types import Floats, Ints, Mask
from ...grid._kernels import GridArrays, Scratch, failing_node
from .corners import Graph
from .refuting import NO_NODE
from .trial import free_ball, random_entry, random_share


@kernel()
def prune(
    grid: GridArrays, around: Graph, scratch: Scratch, pinned: Mask, order: Ints, work_limit: int
) -> None:
    """Release each node of `order` that can be spared."""
    for v in order:
        if scratch.work[0] > work_limit:
            return
        if pinned[v]:
            pinned[v] = False
            pinned[v] = _failure_around(grid, around, scratch, pinned, v) != NO_NODE


@kernel()
def anneal(
    grid: GridArrays,
    around: Graph,
    scratch: Scratch,
    best: Mask,
    optional: Mask,
    costs: Floats,
    work_limit: int,
    random: Ints,
) -> None:
    """Walk from the input set `best`, and keep in it the cheapest set seen.

    A move releases an input and, if the test then fails, tries another near the failure in its
    place. Now and then an input is added, less often as the work runs out.
    """
    pinned, choices = best.copy(), np.flatnonzero(optional)
    cost = typical = 0.0
    for choice in choices:
        cost += costs[choice] if pinned[choice] else 0.0
        typical += costs[choice] / choices.size
    began, least = scratch.work[0], cost
    while scratch.work[0] < work_limit and cost > 1e-9 * typical:
        scratch.work[0] += 10
        v = random_entry(random, choices)
        heat = 1 - (scratch.work[0] - began) / (work_limit - began + 1)
        if not pinned[v]:
            if random_share(random) < (0.0003 + 0.012 * heat**2) * min(1.0, cost / typical / 100):
                pinned[v] = True
                cost += costs[v]
            continue
        pinned[v] = False
        failed = _failure_around(grid, around, scratch, pinned, v)
        if failed == NO_NODE:
            cost -= costs[v]
        else:
            # The dearest replacement that this move accepts, as in Metropolis' rule.
            price = costs[v] - (0.02 + 0.15 * heat) * typical * np.log(random_share(random))
            near = 1
            for k in range(grid.indptr[failed], grid.indptr[failed + 1]):
                near += 0 if pinned[grid.indices[k]] else 1
            replaced = False
            for _ in range(3):
                reach = near if random_share(random) < 0.75 else 300
                ball = free_ball(grid.indptr, grid.indices, pinned, failed, reach)
                u = random_entry(random, ball)
                if u == v or not optional[u] or costs[u] > price:
                    continue
                pinned[u] = True
                replaced = _failure_around(grid, around, scratch, pinned, v) == NO_NODE
                if replaced:
                    cost += costs[u] - costs[v]
                    break
                pinned[u] = False
            pinned[v] = not replaced
        if cost < least - 1e-9 * typical:
            least = cost
            for choice in choices:
                best[choice] = pinned[choice]


@kernel()
def _failure_around(
    grid: GridArrays, around: Graph, scratch: Scratch, pinned: Mask, centre: int
) -> int:
    """Try the free nodes connected to `centre`, small balls first: most failures are local."""
    most = 8 if pinned.size > 400 else pinned.size
    while True:
        ball = free_ball(around.indptr, around.indices, pinned, centre, most)
        scratch.work[0] += 150 + 8 * ball.size
        failed = failing_node(grid, ball, scratch)
        if failed != NO_NODE or ball.size < most or most >= pinned.size:
            return failed
        most *= 6

"""Pruning and annealing, compiled. Both move only between input sets that pass."""

import numpy as np

from ..._util.compiling import kernel
from ..._util.types import Floats, Ints, Mask
from ...grid._kernels import Scratch
from .screen import PASSES
from .trial import Test, free_ball, random_entry, random_share, trial_around


@kernel()
def prune(
    test: Test, scratch: Scratch, pinned: Mask, order: Ints, monotone: bool, work_limit: int
) -> None:
    """Release each node of `order` that can be spared."""
    for v in order:
        if scratch.work[0] > work_limit:
            return
        if pinned[v]:
            pinned[v] = False
            pinned[v] = trial_around(test, scratch, pinned, v, monotone) != PASSES


@kernel()
def anneal(
    test: Test,
    scratch: Scratch,
    best: Mask,
    optional: Mask,
    costs: Floats,
    monotone: bool,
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
        cost += costs[choice] * pinned[choice]
        typical += costs[choice] / choices.size
    began, least = scratch.work[0], cost
    while scratch.work[0] < work_limit and cost > 1e-9 * typical:
        scratch.work[0] += 10
        v = random_entry(random, choices)
        heat = 1 - (scratch.work[0] - began) / (work_limit - began + 1)
        if not pinned[v]:
            if random_share(random) < (0.0003 + 0.012 * heat**2) * min(1.0, cost / typical / 100):
                pinned[v] = True
                pinned[v] = monotone or _spares_neighbours(test, scratch, pinned, v, monotone)
                cost += costs[v] * pinned[v]
            continue
        pinned[v] = False
        outcome = trial_around(test, scratch, pinned, v, monotone)
        if outcome == PASSES:
            cost -= costs[v]
        else:
            # The dearest replacement that this move accepts, as in Metropolis' rule.
            price = costs[v] - (0.02 + 0.15 * heat) * typical * np.log(random_share(random))
            failed = outcome if outcome >= 0 else -2 - outcome
            near = 1
            for k in range(test.indptr[failed], test.indptr[failed + 1]):
                near += not pinned[test.indices[k]]
            replaced = False
            for _ in range(3):
                reach = near if random_share(random) < 0.75 else 300
                u = random_entry(
                    random, free_ball(test.indptr, test.indices, pinned, failed, reach)
                )
                if u == v or not optional[u] or costs[u] > price:
                    continue
                pinned[u] = True
                replaced = trial_around(test, scratch, pinned, v, monotone) == PASSES and (
                    _spares_neighbours(test, scratch, pinned, u, monotone)
                )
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
def _spares_neighbours(test: Test, scratch: Scratch, pinned: Mask, v: int, monotone: bool) -> bool:
    """Whether the groups of free nodes next to the new input v still pass.

    Under a monotone test they do, unless they hold the node just released, which is tried apart.
    """
    if monotone:
        return True
    seen = pinned.copy()
    for k in range(test.indptr[v], test.indptr[v + 1]):
        u = test.indices[k]
        if not seen[u]:
            if trial_around(test, scratch, pinned, u, monotone) != PASSES:
                return False
            for w in free_ball(test.indptr, test.indices, pinned, u, pinned.size):
                seen[w] = True
    return True

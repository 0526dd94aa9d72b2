"""Cheapest hitting sets by branch and bound, compiled.

General integer programming is too slow here, as the sets are long and arrive one by one. This
search pauses at each candidate, takes new sets, and goes on. Its bounds are Lagrangian: true for
any multipliers, so that no proof depends on an iteration having converged.
"""

from typing import NamedTuple

import numpy as np

from ..._util.compiling import kernel
from ..._util.types import Floats, Ints, Mask

OPEN, CHOSEN, BARRED = 0, 1, 2
EXHAUSTED, CANDIDATE, PAUSED = 0, 1, 2
_ROUNDS = 20
# Once there are this many sets to hit, long ones without a multiplier cost more than they tell.
_PLENTY, _LONG = 30, 8


class Sets(NamedTuple):
    """The sets to be hit, in CSR form, each with a multiplier."""

    indptr: Ints
    members: Ints
    multipliers: Floats


class Tree(NamedTuple):
    """The present path of a depth-first search."""

    status: Ints  # of each node of the network
    trail: Ints  # the nodes decided so far
    forks: Mask  # along the trail: whether the other branch is still to come
    counters: Ints  # the trail's length, and whether the chosen set is yet to be offered


def new_tree(optional: Mask) -> Tree:
    status = np.where(optional, OPEN, BARRED).astype(np.int64)
    return Tree(status, np.zeros_like(status), np.zeros_like(optional), np.array([0, 1], np.int64))


@kernel()
def relax(
    sets: Sets, costs: Floats, aim: float, enough: float, rounds: int, reduced: Floats, work: Ints
) -> float:
    """A lower bound on the cost of hitting the sets, by subgradient ascent towards `aim`.

    Leaves the best multipliers in `sets`, and the costs less the multipliers in `reduced`.
    """
    indptr, members, kept = sets
    rows = kept.size
    weights, slope, left = kept.copy(), np.zeros(rows), np.empty(costs.size)
    best, stride, stale = -np.inf, 1.0, 0
    for _ in range(rounds):
        work[0] += members.size // 2 + costs.size + 3 * rows
        bound = 0.0
        for j in range(costs.size):
            left[j] = costs[j]
        for r in range(rows):
            if weights[r] > 0:
                # Less what rounding could add, which matters when costs are far apart.
                bound += weights[r] * (1 - 1e-13 * (indptr[r + 1] - indptr[r]))
                for k in range(np.uint64(indptr[r]), np.uint64(indptr[r + 1])):
                    left[np.uint64(members[k])] -= weights[r]
        for j in range(costs.size):
            bound += min(left[j], 0.0)
        stale += 1
        if bound > best:
            best, stale = bound, 0
            for r in range(rows):
                kept[r] = weights[r]
            for j in range(costs.size):
                reduced[j] = left[j]
            if best > enough:
                break
        elif stale > 2 + rounds // 25:
            stride, stale = stride / 2, 0
        norm = 0.0
        for r in range(rows):
            hits = 0
            for k in range(np.uint64(indptr[r]), np.uint64(indptr[r + 1])):
                hits += left[np.uint64(members[k])] < 0
            slope[r] = 1 - hits + 0.6 * slope[r]
            if slope[r] < 0 and weights[r] == 0:
                slope[r] = 0.0
            norm += slope[r] ** 2
        if norm == 0:
            break
        for r in range(rows):
            weights[r] = max(0.0, weights[r] + stride * (aim - bound) / norm * slope[r])
    return best


@kernel()
def next_candidate(
    sets: Sets, costs: Floats, cutoff: float, tree: Tree, work: Ints, work_limit: int
) -> int:
    """Go on to the next choice of nodes that hits all sets and costs at most `cutoff`.

    Every such choice is offered once, supersets too, unless a set added meanwhile rules it out.
    """
    status, trail, forks, counters = tree
    size, rows = costs.size, sets.multipliers.size
    indptr, members = np.zeros(rows + 1, np.int64), np.empty(sets.members.size, np.int64)
    origin, weights = np.empty(rows, np.int64), np.empty(rows)
    reduced, score = np.empty(size), np.empty(size)
    while work[0] < work_limit:
        room, typical = cutoff, 0.0
        for j in range(size):
            room -= costs[j] if status[j] == CHOSEN else 0.0
            typical += costs[j] / size
            score[j] = -1.0  # in no set
        # The sets not yet hit, cut down to the nodes that are still open.
        count, shortest, dead = 0, -1, room < 0
        work[0] += 3 * size + 4 * rows + sets.members.size // 6
        for r in range(0 if dead else rows):
            end, hit = indptr[count], False
            for k in range(sets.indptr[r], sets.indptr[r + 1]):
                j = sets.members[k]
                hit = status[j] == CHOSEN
                if hit:
                    break
                members[end] = j
                end += status[j] == OPEN
            length = end - indptr[count]
            if not hit and (length <= _LONG or count < _PLENTY or sets.multipliers[r] > 0):
                if shortest < 0 or length < indptr[shortest + 1] - indptr[shortest]:
                    shortest = count
                origin[count], weights[count], indptr[count + 1] = r, sets.multipliers[r], end
                count += 1
                dead = length == 0
                if dead:
                    break

        branch = -1
        if not dead and count == 0:
            if counters[1]:
                counters[1] = 0
                return CANDIDATE
            for j in range(size):
                if status[j] == OPEN and costs[j] <= room:
                    branch = j
                    break
        elif not dead and indptr[shortest + 1] - indptr[shortest] == 1:
            for r in range(count):
                if indptr[r + 1] - indptr[r] == 1 and status[members[indptr[r]]] == OPEN:
                    _decide(tree, members[indptr[r]], CHOSEN)
            continue
        elif not dead:
            left = Sets(indptr[: count + 1], members[: indptr[count]], weights[:count])
            bound = relax(left, costs, room + 0.4 * typical, room, _ROUNDS, reduced, work)
            if bound <= room:
                for r in range(count):
                    sets.multipliers[origin[r]] = weights[r]
                    share = (weights[r] + 0.3 * typical) / (indptr[r + 1] - indptr[r])
                    for k in range(indptr[r], indptr[r + 1]):
                        score[members[k]] = max(score[members[k]], 0.0) + share
                for j in range(size):
                    if status[j] != OPEN:
                        continue
                    if bound + reduced[j] > room:
                        _decide(tree, j, BARRED)
                    elif score[j] >= 0 and (branch < 0 or score[j] > score[branch]):
                        branch = j

        if branch >= 0:
            _decide(tree, branch, CHOSEN)
            forks[counters[0] - 1] = True
            continue
        while counters[0] and not forks[counters[0] - 1]:
            counters[0] -= 1
            status[trail[counters[0]]] = OPEN
        if counters[0] == 0:
            return EXHAUSTED
        counters[0], counters[1] = counters[0] - 1, 0
        _decide(tree, trail[counters[0]], BARRED)
    return PAUSED


@kernel(allocates=False)
def _decide(tree: Tree, node: int, status: int) -> None:
    tree.status[node], tree.trail[tree.counters[0]] = status, node
    tree.forks[tree.counters[0]] = False
    tree.counters[0] += 1
    if status == CHOSEN:
        tree.counters[1] = 1

"""Hitting sets by local search, compiled: quick candidates, from which blocking sets are learnt."""

import numpy as np

from ..._util.compiling import kernel
from ..._util.types import Floats, Ints, Mask
from .hitting import Sets
from .trial import random_entry


@kernel()
def guess(
    sets: Sets, costs: Floats, cutoff: float, chosen: Mask, moves: int, work: Ints, random: Ints
) -> bool:
    """Change `chosen` until it hits all sets and costs at most `cutoff`, if `moves` are enough.

    Each move takes a node from a set that is missed, and drops nodes until the cost fits. Sets
    that stay missed gain weight, which drives the search out of local minima.
    """
    indptr, members, _ = sets
    size, rows = costs.size, indptr.size - 1
    first, sets_of = np.zeros(size + 2, np.int64), np.empty(members.size, np.int64)
    for j in members:
        first[j + 2] += 1
    for j in range(size):
        first[j + 2] += first[j + 1]
    # `score` is the weight of the sets that a node alone hits, or would hit first.
    weight, hits, hitter = (
        np.ones(rows, np.int64),
        np.zeros(rows, np.int64),
        np.zeros(rows, np.int64),
    )
    score, changed = np.zeros(size, np.int64), np.zeros(size, np.int64)
    for r in range(rows):
        for k in range(indptr[r], indptr[r + 1]):
            sets_of[first[members[k] + 1]] = r
            first[members[k] + 1] += 1
            score[members[k]] += 1
    wanted, cost = chosen.copy(), 0.0
    chosen.fill(False)
    work[0] += 3 * members.size

    def flip(j: int, move: int) -> float:
        chosen[j], changed[j] = not chosen[j], move
        sign = 1 if chosen[j] else -1
        for r in sets_of[first[j] : first[j + 1]]:
            # Where one node hits a set, the sum of the hitters is that node.
            others, other = hits[r] - (sign < 0), hitter[r] - j * (sign < 0)
            if others == 0:
                for k in range(indptr[r], indptr[r + 1]):
                    score[members[k]] -= sign * weight[r] * (members[k] != j)
                work[0] += indptr[r + 1] - indptr[r]
            elif others == 1:
                score[other] -= sign * weight[r]
            hits[r] += sign
            hitter[r] += sign * j
        work[0] += size + 2 * (first[j + 1] - first[j])
        return sign * costs[j]

    def ranks_above(a: int, b: int, sign: int) -> bool:
        lead = sign * (score[a] * costs[b] - score[b] * costs[a])
        return lead > 0 or (lead == 0 and changed[a] < changed[b])

    for j in range(size):
        if wanted[j]:
            cost += flip(j, 0)
    missed, newest = np.empty(rows, np.int64), -1
    for move in range(2, moves + 2):
        while cost > cutoff:
            drop = -1
            for j in range(size):
                if chosen[j] and j != newest and (drop < 0 or ranks_above(j, drop, -1)):
                    drop = j
            if drop < 0 and (newest < 0 or not chosen[newest]):
                return False
            cost += flip(drop if drop >= 0 else newest, move - 1)
        count = 0
        for r in range(rows):
            if hits[r] == 0:
                missed[count] = r
                count += 1
                weight[r] += 1
                for k in range(indptr[r], indptr[r + 1]):
                    score[members[k]] += 1
        work[0] += rows // 2
        if count == 0:
            return True
        r = random_entry(random, missed[:count])
        newest = -1
        for j in members[indptr[r] : indptr[r + 1]]:
            if changed[j] < move - 1 and (newest < 0 or ranks_above(j, newest, 1)):
                newest = j
        if newest < 0:
            newest = members[indptr[r]]
        cost += flip(newest, move)
    return False

"""Small blocking sets, compiled.

A set of nodes is *blocking* if the test fails whenever all of them are free, whatever is pinned
elsewhere. Every input set that passes therefore has a node in every blocking set. For the grid
test one trial decides this, with all other nodes pinned. For the envelope the other nodes are held
at the most helpful phases that any passing input set could give them, and what is found here is a
guess until `Piece.blocking` has proved it.
"""

import numpy as np

from ..._util.compiling import kernel
from ..._util.types import Floats, Ints, Mask
from ...grid._kernels import Scratch
from .refuting import NO_NODE
from .trial import Test, random_share, trial

# Past this many edges visited, a blocking set is taken as it is, or given up.
_MOST_WORK = 30_000_000


@kernel()
def blocking_set(
    test: Test, scratch: Scratch, drift: Floats, pinned: Mask, centre: int, most: int, random: Ints
) -> Ints:
    """A blocking set of free nodes near `centre`, or none if it would start above `most` nodes.

    One pinned neighbour is often enough to hold a node, so the set grows by whole neighbourhoods:
    first those that add few nodes, and that of a node which is hard to hold.
    """
    taken, opened = np.empty(most, np.int64), np.zeros(most, np.bool_)
    outside = ~pinned
    taken[0], outside[centre] = centre, False
    count, tested, chosen = 1, 0, 0
    work_limit = scratch.work[0] + _MOST_WORK
    while chosen >= 0 and scratch.work[0] < work_limit:
        v, opened[chosen] = taken[chosen], True
        for k in range(test.indptr[v], test.indptr[v + 1]):
            u = test.indices[k]
            if outside[u]:
                if count == most:
                    return taken[:0]
                taken[count], outside[u] = u, False
                count += 1
        chosen, least = -1, np.inf
        for i in range(count):
            if not opened[i]:
                score = _opening_cost(test, scratch, drift, pinned, outside, taken[i])
                score *= 0.5 + random_share(random)
                if score < least:
                    chosen, least = i, score
        if count > tested + (tested // 8 if chosen >= 0 else 0):
            tested = count
            if trial(test, taken[:count], scratch) != NO_NODE:
                return _minimal(test, scratch, taken[:count], work_limit)
    return taken[:0]


@kernel(allocates=False)
def _opening_cost(
    test: Test, scratch: Scratch, drift: Floats, pinned: Mask, outside: Mask, v: int
) -> float:
    added, held, strength = 0.5, 0.0, 0.0
    for k in range(test.indptr[v], test.indptr[v + 1]):
        strength += test.weights[k]
        held += test.weights[k] if pinned[test.indices[k]] else 0.0
        added += 1 if outside[test.indices[k]] else 0
    scratch.work[0] += test.indptr[v + 1] - test.indptr[v] + 4
    # A pinned neighbour pulls with about 0.6 K, and a free one with up to about 0.1 K.
    unmet = drift[v] - 0.6 * held
    penalty = 1 if unmet > 0 else 4 if unmet + 0.1 * strength > 0 else 30
    return penalty * added / (drift[v] / max(strength, 1e-300) + 0.02)


@kernel()
def _minimal(test: Test, scratch: Scratch, members: Ints, work_limit: int) -> Ints:
    """Drop nodes from a blocking set, the last first and many at a time, while it still blocks."""
    kept, fewer = members.copy(), members.copy()
    size, end, chunk = kept.size, kept.size, max(1, kept.size // 4)
    while end > 0 and scratch.work[0] < work_limit:
        chunk = min(chunk, end)
        for i in range(size - chunk):
            fewer[i] = kept[i if i < end - chunk else i + chunk]
        if trial(test, fewer[: size - chunk], scratch) != NO_NODE:
            kept, fewer = fewer, kept
            size, end, chunk = size - chunk, end - chunk, chunk + chunk // 2 + (chunk % 2)
        elif chunk > 1:
            chunk = (chunk + 2) // 4
        else:
            end -= 1
    return kept[:size]

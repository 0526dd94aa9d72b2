"""One trial of a set of free nodes, under either test, for the compiled searches to call."""

from typing import Any, TypeAlias

import numpy as np
from numba.extending import overload

from ..._util.compiling import kernel
from ..._util.types import Ints, Mask
from ...grid._kernels import GridArrays, Scratch, failing_node
from .corners import ScreenArrays
from .screen import screen

Test: TypeAlias = GridArrays | ScreenArrays


def trial(test: Test, members: Ints, scratch: Scratch) -> int:
    """With only `members` free: a node that fails, or `NO_NODE`. Only the grid's answer is sure."""
    if isinstance(test, GridArrays):
        return failing_node(test, members, scratch)
    return screen(test, members, scratch)


@overload(trial, strict=False)
def _compiled_trial(test: Any, members: Any, scratch: Any) -> Any:
    chosen: Any = failing_node if test.instance_class is GridArrays else screen
    return lambda test, members, scratch: chosen(test, members, scratch)


@kernel()
def random_share(state: Ints) -> float:
    """A number in [0, 1) from the Lehmer generator, whose state is ours alone on every platform."""
    state[0] = state[0] * 48271 % 2147483647
    return state[0] / 2147483647


@kernel()
def random_entry(state: Ints, entries: Ints) -> int:
    return entries[int(random_share(state) * entries.size)]


@kernel()
def free_ball(indptr: Ints, indices: Ints, pinned: Mask, centre: int, most: int) -> Ints:
    """Up to `most` free nodes, outwards from the free node `centre` along paths of free nodes."""
    ball = np.empty(min(most, pinned.size), np.int64)
    ball[0], count, head = centre, 1, 0
    # Visited nodes pass for pinned until the end, which spares an array of the network's size.
    pinned[centre] = True
    while head < count < ball.size:
        v = ball[head]
        head += 1
        for k in range(indptr[v], indptr[v + 1]):
            u = indices[k]
            if not pinned[u] and count < ball.size:
                pinned[u] = True
                ball[count] = u
                count += 1
    for i in range(count):
        pinned[ball[i]] = False
    return ball[:count]

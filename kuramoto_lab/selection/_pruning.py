"""Drop the inputs that a set does not need, in one order for every method."""

import numpy as np

from .._util.types import Mask
from ._search.piece import Piece, Task


def without_needless(task: Task, pinned: Mask) -> Mask:
    """A part of the passing set `pinned` from which no single input can be dropped."""
    whole = Piece(task, np.arange(pinned.size))
    # Dear nodes with few neighbours go first.
    order = np.argsort(-task.rules.costs / np.sqrt(task.problem.network.degrees + 1), kind="stable")
    kept = whole.local(pinned, True)
    while True:
        before = kept.sum()
        for v in order[(kept[:-1] & task.rules.optional)[order]]:
            kept[v] = False
            kept[v] = not whole.passes(kept)
        # Under the envelope test, dropping one input can make another needless.
        if whole.monotone or kept.sum() == before:
            return kept[:-1] if task.passes(kept[:-1]) else pinned

"""Drop the inputs that a set does not need, in one order for every method."""

import numpy as np

from .._util.types import Mask
from ._orders import release_order
from ._search.cheapest import PRUNING_WORK
from ._search.piece import Piece
from ._search.reshuffling import pruned
from ._search.task import Task


def without_needless(task: Task, tries: list[Mask]) -> Mask:
    """Prune each passing set until no single input can be dropped, and keep the cheapest."""
    whole = Piece(task, np.arange(len(task.problem.network)))
    order = release_order(task.rules.costs, task.problem.network.degrees, task.rules.optional)
    results = []
    for pinned in tries:
        kept = whole.local(pinned, True)
        # The screen is far quicker than the real test, which then gets only the close calls.
        fewer = pruned(whole, kept, order, whole.work + PRUNING_WORK)
        kept = fewer if whole.passes(fewer) else kept
        before = kept.size + 1
        # Under the envelope test, dropping one input can make another needless.
        while kept.sum() < before:
            before = kept.sum()
            for v in order[kept[order]]:
                kept[v] = False
                kept[v] = not whole.passes_on_review(kept)
        results.append(kept[:-1])
    return next(one for one in sorted(results + tries, key=task.rules.cost) if task.passes(one))

"""Disjoint blocking regions of a large piece, each round a surplus that is hard to carry off."""

from collections.abc import Iterator

import numpy as np

from ..._util.types import Ints
from .forecast import Forecast
from .piece import Blocking, Piece
from .refuting import NO_NODE
from .trial import trial

_SIZES = (4, 8, 16, 32, 64, 96, 128, 192, 256, 384, 512, 768, 1024)


def blocking_regions(forecast: Forecast, work_limit: int) -> Iterator[Blocking]:
    """Look round the nodes that break the goal when nothing is pinned, the earliest first."""
    piece = forecast.piece
    taken = piece.pinning(np.zeros_like(piece.optional))
    seen = taken.copy()
    for stretch in forecast.run(taken.copy()):
        for centre in forecast.peaks(stretch.excess.max(axis=1)):
            if piece.work > work_limit:
                return
            if seen[centre]:
                continue
            influence = stretch.influence(1.0 * (np.arange(taken.size) == centre))
            near = np.argsort(-influence, kind="stable")
            near = near[~taken[near]][: _SIZES[-1]]
            seen[near[: _SIZES[0]]] = True
            if (region := _smallest(piece, near)) is not None:
                taken[region] = seen[region] = True
                yield region


def _smallest(piece: Piece, near: Ints) -> Blocking | None:
    for size in np.unique(np.minimum(_SIZES, near.size)):
        members = near[:size]
        if trial(piece.relaxed, members, piece.scratch) != NO_NODE:
            return piece.blocking(members)
    return None

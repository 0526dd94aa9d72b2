"""A network's edges as lines, with arrowheads where coupling is one-way."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.transforms import IdentityTransform

from .._util.types import Floats
from ..model._network import Network, wiring
from ._style import COLOURS

ARROW_COLOUR = "#59626C"
# A head stands this far along its edge: clear of the nodes, and of the head that points back.
HEAD_PLACE = 0.64
# An arrowhead of length 1 that points along the real axis.
HEAD = np.array([0.5, -0.5 + 0.36j, -0.28, -0.5 - 0.36j])


def draw_edges(ax: Axes, network: Network, points: Floats) -> None:
    """Stronger couplings are thicker lines. The axes must have an equal aspect."""
    tails, heads, couplings = wiring(network).edges
    if not couplings.size:
        return
    crowding = float(np.clip(150 / couplings.size, 0.25, 1))
    widths = 1.5 * crowding * np.clip(np.sqrt(couplings / np.median(couplings)), 0.4, 2.5)
    places = points[:, 0] + 1j * points[:, 1]
    starts, ends = places[tails], places[heads]
    if network.directed:
        lengths = np.abs(ends - starts)
        directions = np.exp(1j * np.angle(ends - starts))
        # Two nodes that pull on each other get a lane each, as the couplings may differ.
        two_way = network.coupling[heads, tails] > 0
        aside = np.where(two_way, -1j * directions * 0.007 * np.ptp(points, axis=0).max(), 0)
        starts, ends = starts + aside, ends + aside
    segments: Any = _pairs(np.column_stack([starts, ends]))
    lines = LineCollection(segments, linewidths=widths, colors=COLOURS["edge"], zorder=1)
    lines.set_alpha(np.sqrt(crowding))
    ax.add_collection(lines)
    if network.directed:
        sizes = np.where(lengths > 0, 1.5 + 6 * np.sqrt(crowding) + widths, 0)  # In points.
        # Between hubs, heads would only blacken the picture.
        company = np.minimum(network.degrees[tails], network.degrees[heads])
        arrowheads = PolyCollection(
            list(_pairs(np.outer(sizes * directions, HEAD))),
            sizes=[1],
            offsets=_pairs(starts + HEAD_PLACE * (ends - starts)),
            offset_transform=ax.transData,
            transform=IdentityTransform(),
            facecolors=ARROW_COLOUR,
            linewidths=0,
            alpha=np.clip(9 / company, 0.2, 1) ** 1.5 * crowding**0.35,
            zorder=1.5,
        )
        ax.add_collection(arrowheads, autolim=False)


def _pairs(places: np.ndarray) -> Floats:
    return np.stack([places.real, places.imag], axis=-1)

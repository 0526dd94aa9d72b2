"""The names on a map of a network."""

from collections.abc import Iterable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke

from .._util.types import Floats, Mask, Node
from ..model._network import Network
from ._style import INK, plain_text

MOST_LABELS = 30
MOST_LETTERS = 400  # Of all names together, in a network of more nodes than that.
MOST_PLACED = 400  # Looking for room takes a time that grows with the square of the names.
# Where a name may stand, seen from its node, best first.
SIDES = np.array([(0, 1), (0, -1), (1, 0), (-1, 0), (1, 1), (-1, 1), (1, -1), (-1, -1)])


def named_nodes(network: Network, labels: bool | Iterable[Node] | None, marked: Mask) -> Mask:
    """By default all nodes if there is room, or else the marked ones if those are few."""
    if isinstance(labels, bool):
        return np.full(len(network), labels)
    if labels is not None:
        return network.mask(labels)
    if len(network) <= MOST_LABELS or sum(len(str(v)) for v in network.nodes) <= MOST_LETTERS:
        return np.ones_like(marked)
    return marked if marked.sum() <= MOST_LABELS else np.zeros_like(marked)


def write_inside(ax: Axes, network: Network, points: Floats, faces: Floats, size: float) -> None:
    for name, (x, y), face in zip(network.nodes, points, faces, strict=True):
        colour = "white" if face[:3] @ (0.3, 0.59, 0.11) < 0.52 else INK
        ax.annotate(
            plain_text(name),
            (x, y),
            xytext=(0, -0.5),
            textcoords="offset points",
            ha="center",
            va="center",
            fontsize=size,
            color=colour,
            zorder=5,
        )


def write_beside(ax: Axes, network: Network, points: Floats, named: Mask, radii: Floats) -> None:
    """Put each name on the side of its node where it covers least. `radii` are in points."""
    size = 8 if named.sum() <= MOST_LABELS else 6.5
    # As they will roughly appear, in points; the layout is not final yet.
    room = 0.88 * 72 * np.array(ax.bbox.size) / ax.figure.dpi
    centres = points / max((np.ptp(points, axis=0) / room).max(), 1e-300)
    taken, reaches = centres, np.column_stack([radii, radii])
    for count, i in enumerate(np.flatnonzero(named)):
        reach = size * np.array([0.33 * len(str(network.nodes[i])), 0.5])
        shifts = SIDES * (reach + (radii[i] + 1.5) / np.hypot(*SIDES.T)[:, None])
        shift = shifts[0]
        if count < MOST_PLACED:
            shared = reach + reaches - np.abs((centres[i] + shifts)[:, None] - taken)
            shift = shifts[np.maximum(shared, 0).prod(axis=2).sum(axis=1).argmin()]
            taken, reaches = np.vstack([taken, centres[i] + shift]), np.vstack([reaches, reach])
        ax.annotate(
            plain_text(network.nodes[i]),
            (points[i, 0], points[i, 1]),
            xytext=shift,
            textcoords="offset points",
            ha="center",
            va="center",
            fontsize=size,
            color=INK,
            path_effects=[withStroke(linewidth=2.2, foreground="white")],
            zorder=5,
        )

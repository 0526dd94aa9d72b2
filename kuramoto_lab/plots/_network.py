"""A network with its inputs."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap, Normalize, to_rgba_array
from matplotlib.lines import Line2D

from .._util.errors import InputError
from .._util.types import Floats, Mask, Node, PerNode
from ..model._network import Network, real_array, wiring
from . import _style
from ._layout import layout
from ._style import COLOURS, INK, axes_or_new, literal

__all__ = ["network"]

MOST_LABELS = 30
# The darkest ends are left off, so that no free node looks like an input.
SIGNED = ListedColormap(mpl.colormaps["RdBu_r"](np.linspace(0.1, 0.9, 33)))
UNSIGNED = ListedColormap(mpl.colormaps["YlGnBu"](np.linspace(0.05, 0.75, 32)))


def network(
    network: Network,
    inputs: Iterable[Node] = (),
    *,
    positions: Mapping[Any, Sequence[float]] | None = None,
    values: PerNode | None = None,
    values_label: str = "",
    highlight: Iterable[Node] = (),
    highlight_label: str = "blocking",
    labels: bool | Iterable[Node] | None = None,
    legend: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """Draw a network: inputs are black squares, and stronger couplings are thicker lines.

    Parameters
    ----------
    network : Network
    inputs : iterable of node names
    positions : mapping from name to (x, y), optional
        `layout` by default.
    values, values_label
        What colours the free nodes, and its name on the colour bar. By default, ω.
    highlight, highlight_label
        Nodes to ring, such as a certificate's ``blocking``, and their name in the legend.
    labels : bool or iterable of node names, optional
        Which nodes to name. By default all, if there are at most 30.
    legend : bool
        Whether to add the legend and the colour bar.
    ax : Axes, optional
    """
    pinned, ringed = network.mask(inputs), network.mask(highlight)
    if labels is None or isinstance(labels, bool):
        named = np.full(len(network), len(network) <= MOST_LABELS if labels is None else labels)
    else:
        named = network.mask(labels)
    points = _points(network, layout(network) if positions is None else positions)
    shades = network.omega if values is None else network.per_node(values, "values")
    scale = _colour_scale(shades, signed=values is None)
    faces = (
        to_rgba_array([COLOURS["free"]] * len(network)) if scale is None else scale.to_rgba(shades)
    )
    faces[pinned] = to_rgba_array(COLOURS["input"])

    x, y = points.T
    flat = np.ptp(y) < 0.05 * np.ptp(x)
    ax = axes_or_new(ax, (6.4, 1.7 if flat else 4.4))
    _draw_edges(ax, network, points)
    # Diameters are in points.
    diameter = float(np.clip(78 / np.sqrt(len(network)), 1.6, 21))
    inside = bool(named.all()) and diameter > 14 and max(len(str(v)) for v in network.nodes) <= 3
    diameter = diameter if inside else min(diameter * 1.3, 13)
    side = max(0.92 * diameter, 3)
    rim: dict[str, Any] = {"edgecolors": "#59626C", "linewidths": min(0.7, diameter / 14)}
    ax.scatter(x[~pinned], y[~pinned], diameter**2, faces[~pinned], zorder=2, **rim)
    ax.scatter(x[pinned], y[pinned], side**2, faces[pinned], marker="s", lw=0, zorder=3)
    ring: dict[str, Any] = {
        "facecolors": "none",
        "edgecolors": COLOURS["blocking"],
        "linewidths": 1.8,
    }
    ax.scatter(x[ringed], y[ringed], (1.2 * diameter + 4) ** 2, zorder=4, **ring)
    _draw_names(ax, network, points, named, faces, diameter, inside)
    for collection in ax.collections:
        collection.set_clip_on(False)
    ax.margins(0.07)
    ax.set_aspect("equal", adjustable="datalim")
    ax.set_axis_off()

    if legend and scale is not None:
        label = values_label or ("ω (rad/s)" if values is None else "")
        bar = ax.figure.colorbar(scale, ax=ax, label=label, shrink=1 if flat else 0.7, pad=0.02)
        bar.outline.set_visible(False)  # type: ignore[operator]
    keys = [
        Line2D([], [], ls="", marker=marker, ms=8, mfc=face, mec=rim, mew=width, label=label)
        for present, marker, face, rim, width, label in [
            (pinned, "s", COLOURS["input"], COLOURS["input"], 0.7, "input"),
            (~pinned, "o", COLOURS["free"], "#59626C", 0.7, "free node"),
            (ringed, "o", "none", COLOURS["blocking"], 1.8, highlight_label),
        ]
        if present.any()
    ]
    if legend and (pinned | ringed).any():
        _style.legend(ax, where="below", handles=keys, handletextpad=0.1)
    return ax


def _points(network: Network, positions: Mapping[Any, Sequence[float]]) -> Floats:
    pairs = real_array(
        list(positions.values()) if hasattr(positions, "values") else [], "positions"
    )
    if pairs.shape != (len(positions), 2):
        raise InputError("positions must give each node two coordinates, as {name: (x, y)}.")
    by_axis = (dict(zip(positions, column, strict=True)) for column in pairs.T)
    return np.column_stack([network.per_node(axis, "A position") for axis in by_axis])


def _colour_scale(values: Floats, signed: bool) -> ScalarMappable | None:
    low, high = values.min(), values.max()
    if low == high:
        return None
    if signed or low < 0 < high:
        return ScalarMappable(Normalize(-max(-low, high), max(-low, high)), SIGNED)
    return ScalarMappable(Normalize(min(low, 0), max(high, 0)), UNSIGNED)


def _draw_edges(ax: Axes, network: Network, points: Floats) -> None:
    tails, heads, couplings = wiring(network).edges
    if couplings.size:
        crowding = np.clip(150 / couplings.size, 0.25, 1)
        widths = 1.5 * crowding * np.clip(np.sqrt(couplings / np.median(couplings)), 0.4, 2.5)
        segments: Any = np.stack([points[tails], points[heads]], axis=1)
        lines = LineCollection(segments, linewidths=widths, colors=COLOURS["edge"], zorder=1)
        lines.set_alpha(float(np.sqrt(crowding)))
        ax.add_collection(lines)


def _draw_names(
    ax: Axes,
    network: Network,
    points: Floats,
    named: Mask,
    faces: Floats,
    diameter: float,
    inside: bool,
) -> None:
    for i in np.flatnonzero(named):
        dark = faces[i, :3] @ (0.3, 0.59, 0.11) < 0.52
        ax.annotate(
            literal(network.nodes[i]),
            (points[i, 0], points[i, 1]),
            xytext=(0, -0.5 if inside else diameter / 2 + 3),
            textcoords="offset points",
            ha="center",
            va="center" if inside else "bottom",
            fontsize=min(9, 0.5 * diameter) if inside else 8,
            color="white" if inside and dark else INK,
            bbox=None if inside else {"fc": "white", "ec": "none", "alpha": 0.75, "pad": 0.8},
            zorder=5,
        )

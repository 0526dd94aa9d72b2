"""A network with its inputs."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize, to_rgba_array
from matplotlib.lines import Line2D

from .._util.errors import InputError
from .._util.types import Floats, Node, PerNode
from ..model._conversions import real_array
from ..model._network import Network, require_network
from . import _style
from ._edges import ARROW_COLOUR, draw_edges
from ._layout import layout
from ._names import named_nodes, write_beside, write_inside
from ._style import COLOURS, axes_or_new

__all__ = ["network"]

RIM = "#59626C"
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

    Where coupling is one-way, an arrowhead points at the node that is pulled.

    Parameters
    ----------
    network : Network
    inputs : iterable of node names
    positions : mapping from name to (x, y), optional
        `layout` by default.
    values, values_label
        What colours the nodes, and its name on the colour bar. By default ω, in MW where it
        holds a power grid's injections. An input shows its colour inside its square.
    highlight, highlight_label
        Nodes to ring, such as a certificate's ``blocking``, and their name in the legend.
    labels : bool or iterable of node names, optional
        Which nodes to name. By default all, if there is room: for 30 nodes, or some 150 with
        short names. Otherwise the inputs and the ringed nodes, if those are at most 30.
    legend : bool
        Whether to add the legend and the colour bar.
    ax : Axes, optional
    """
    pinned, ringed = require_network(network).mask(inputs), network.mask(highlight)
    named = named_nodes(network, labels, pinned | ringed)
    points = node_points(network, positions)
    faces, scale, quantity = node_faces(network, values)
    if scale is None:
        faces[pinned] = to_rgba_array(COLOURS["input"])

    x, y = points.T
    flat = np.ptp(y) < 0.05 * np.ptp(x)
    ax = axes_or_new(ax, (6.4, 1.7) if flat else (6.4, 4.4) if len(network) <= 60 else (8, 5.6))
    draw_edges(ax, network, points)
    # Sizes are in points.
    diameter = float(np.clip(78 / np.sqrt(len(network)), 1.6, 21))
    inside = bool(named.all()) and diameter > 14 and max(len(str(v)) for v in network.nodes) <= 3
    diameter = diameter if inside else min(diameter * 1.3, 13)
    side = max(diameter + 1.5, 4.5)
    rim: dict[str, Any] = {"edgecolors": RIM, "linewidths": min(0.7, diameter / 14)}
    ax.scatter(x[~pinned], y[~pinned], diameter**2, faces[~pinned], zorder=2, **rim)
    ax.scatter(x[pinned], y[pinned], side**2, COLOURS["input"], marker="s", lw=0, zorder=3)
    ring: dict[str, Any] = {"fc": "none", "edgecolors": COLOURS["blocking"], "linewidths": 1.8}
    ax.scatter(x[ringed], y[ringed], (1.2 * diameter + 4) ** 2, zorder=4, **ring)
    if scale is not None and pinned.any():
        ax.scatter(x[pinned], y[pinned], (0.8 * side - 1.5) ** 2, faces[pinned], lw=0, zorder=3.5)
    if inside:
        write_inside(ax, network, points, faces, min(9, 0.5 * diameter))
    else:
        radii = np.select([ringed, pinned], [0.6 * diameter + 3, side / 2], diameter / 2)
        write_beside(ax, network, points, named, radii)
    for collection in ax.collections:
        collection.set_clip_on(False)
    ax.margins(0.07)
    ax.set_aspect("equal", adjustable="datalim")
    ax.set_axis_off()

    if legend and scale is not None:
        label = values_label or quantity
        bar = ax.figure.colorbar(scale, ax=ax, label=label, shrink=1 if flat else 0.7, pad=0.02)
        bar.outline.set_visible(False)  # type: ignore[operator]
    if legend and (network.directed or (pinned | ringed).any()):
        keys = [
            Line2D([], [], ls="", marker=marker, ms=8, mfc=face, mec=rim, mew=width, label=label)
            for present, marker, face, rim, width, label in [
                (pinned, "s", COLOURS["input"], COLOURS["input"], 0.7, "input"),
                (~pinned, "o", COLOURS["free"], RIM, 0.7, "free node"),
                (ringed, "o", "none", COLOURS["blocking"], 1.8, highlight_label),
            ]
            if present.any()
        ]
        if network.directed:
            keys.append(Line2D([], [], color=ARROW_COLOUR, lw=1, marker=">", label=" pulls on"))
        _style.legend(ax, where="below", handles=keys, handletextpad=0.1)
    return ax


def node_points(network: Network, positions: Mapping[Any, Sequence[float]] | None) -> Floats:
    positions = layout(network) if positions is None else positions
    pairs = real_array(
        list(positions.values()) if hasattr(positions, "values") else [], "positions"
    )
    if pairs.shape != (len(positions), 2):
        raise InputError("positions must give each node two coordinates, as {name: (x, y)}.")
    by_axis = (dict(zip(positions, column, strict=True)) for column in pairs.T)
    return np.column_stack([network.per_node(axis, "A position") for axis in by_axis])


def node_faces(
    network: Network, values: PerNode | None = None
) -> tuple[Floats, ScalarMappable | None, str]:
    """Each node's colour, the scale of the colours if they differ, and what they measure."""
    if values is not None:
        shades, quantity = network.per_node(values, "values"), ""
    elif network.machines is not None:
        shades, quantity = network.omega * network.machines.base_mva, "injection (MW)"
    else:
        shades, quantity = network.omega, "ω (rad/s)"
    scale = _colour_scale(shades, signed=values is None)
    if scale is None:
        return to_rgba_array([COLOURS["free"]] * len(network)), None, quantity
    return scale.to_rgba(shades), scale, quantity


def _colour_scale(values: Floats, signed: bool) -> ScalarMappable | None:
    low, high = values.min(), values.max()
    if low == high:
        return None
    if signed or low < 0 < high:
        return ScalarMappable(Normalize(-max(-low, high), max(-low, high)), SIGNED)
    return ScalarMappable(Normalize(min(low, 0), max(high, 0)), UNSIGNED)

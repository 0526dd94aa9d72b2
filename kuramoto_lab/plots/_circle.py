"""Oscillators as points on a circle."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle

from .._util.errors import InputError, finite_number, one_of
from ._edges import draw_edges
from ._style import COLOURS, CURVE_COLOURS, INK, axes_or_new

if TYPE_CHECKING:
    from ..dynamics._trajectory import Trajectory

__all__ = ["circle"]


def node_colours(count: int) -> list[str]:
    """A colour for each of a few nodes, and one for all of many."""
    few = count <= len(CURVE_COLOURS)
    return list(CURVE_COLOURS[:count]) if few else [COLOURS["trajectory"]] * count


def circle(
    run: Trajectory, *, time: float | None = None, frame: str = "inputs", ax: Axes | None = None
) -> Axes:
    """Draw one moment of a run, each node at its phase on the unit circle.

    Chords are edges and black squares are inputs. The arrow from the centre ends at the mean of
    the points, so its length is the order parameter.

    Parameters
    ----------
    run : Trajectory
    time : float, optional
        The sample nearest to this time is drawn; by default the last.
    frame : {"inputs", "laboratory"}
        In the inputs' frame, they stand still at angle 0.
    ax : Axes, optional
    """
    if not hasattr(run, "relative_phases"):
        raise InputError("circle draws one run. Give the result of kl.simulate, or ensemble[0].")
    moment = run.times[-1] if time is None else finite_number(time, "time", 0)
    if moment > run.times[-1]:
        raise InputError(f"time is {moment:g}, but the run ends at {run.times[-1]:g}. Give less.")
    rotating = one_of(frame, "frame", ("inputs", "laboratory")) == "inputs"
    angles = (run.relative_phases if rotating else run.phases)[np.abs(run.times - moment).argmin()]
    points = np.column_stack([np.cos(angles), np.sin(angles)])
    pinned = run.network.mask(run.inputs)

    ax = axes_or_new(ax, (3.2, 3.2))
    ax.add_patch(Circle((0, 0), 1, fill=False, color=INK, lw=0.9))
    for quarter, label in enumerate(["0", "π/2", "π", "−π/2"]):
        x, y = np.cos(quarter * np.pi / 2), np.sin(quarter * np.pi / 2)
        ax.text(1.26 * x, 1.24 * y, label, ha="center", va="center", fontsize=9)
    draw_edges(ax, run.network, points)
    area = float(np.clip(2000 / len(points), 8, 95))
    colours = np.array(node_colours(len(points)))[~pinned].tolist()
    x, y = points.T
    ax.scatter(x[~pinned], y[~pinned], area, colours, edgecolors="white", lw=0.6, zorder=4)
    ax.scatter(x[pinned], y[pinned], 1.2 * area, COLOURS["input"], marker="s", zorder=3)
    head = "-|>" if np.hypot(x.mean(), y.mean()) > 0.15 else "-"  # A head needs room.
    arrow = {"arrowstyle": head, "color": INK, "lw": 1.4, "shrinkA": 0, "shrinkB": 0}
    ax.scatter(0, 0, 8, INK)
    ax.annotate("", (x.mean(), y.mean()), (0, 0), arrowprops=arrow, zorder=2)
    ax.set(xlim=(-1.4, 1.4), ylim=(-1.4, 1.4), aspect="equal")
    ax.set_axis_off()
    return ax

"""What the figures against time share: bundles of curves, and a goal's boxes."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from .._util.errors import InputError
from .._util.types import Floats, Mask
from ..dynamics._trajectory import Trajectory
from ..model._goal import Goal
from ..model._network import Network
from ._style import COLOURS, CURVE_COLOURS, DASHES, legend, pi_ticks

MOST_CURVES = 600


def trajectories(run: Any) -> list[Trajectory]:
    runs = list(run) if isinstance(run, Iterable) else [run]
    if not runs or not all(isinstance(one, Trajectory) for one in runs):
        raise InputError(
            f"There is no trajectory in this {type(run).__name__}. "
            "Give the result of kl.simulate or kl.simulate_ensemble."
        )
    if any(
        one.inputs != runs[0].inputs
        or one.network.nodes != runs[0].network.nodes
        or not np.array_equal(one.times, runs[0].times)
        for one in runs
    ):
        raise InputError("The trajectories differ in nodes, inputs or times. Draw them one by one.")
    return runs


def draw_curves(
    ax: Axes,
    runs: list[Trajectory],
    curves_of: Callable[[Trajectory], Floats],
    names: list[str],
    noun: str,
) -> None:
    """Draw the columns of ``curves_of(run)``, which `names` names, for each run."""
    times, total = runs[0].times, len(runs) * len(names)
    ax.set_xlim(times[0], times[-1] if times[-1] > times[0] else times[0] + 1)
    if total == 0:
        return
    kept = np.unique(np.linspace(0, total - 1, min(total, MOST_CURVES)).round().astype(int))
    low, high, samples = np.full(times.size, np.inf), np.full(times.size, -np.inf), []
    for k, run in enumerate(runs):
        curves = curves_of(run)
        low, high = np.minimum(low, curves.min(axis=1)), np.maximum(high, curves.max(axis=1))
        samples.append(curves[:, kept[kept // len(names) == k] % len(names)])
    heights = np.hstack(samples).T
    segments: Any = np.stack([np.broadcast_to(times, heights.shape), heights], axis=2)

    width = float(np.clip(4.5 / kept.size**0.35, 0.5, 1.8))
    opacity = float(np.clip(3.2 / kept.size**0.4, 0.25, 1))
    if len(names) <= len(CURVE_COLOURS):
        key = dict(zip(names, CURVE_COLOURS, strict=False))
        colours = [CURVE_COLOURS[i] for i in kept % len(names)]
    else:
        label = f"{len(names):,} {noun}" if kept.size == total else f"{kept.size} sample curves"
        key, colours = {label: COLOURS["trajectory"]}, [COLOURS["trajectory"]]
    ax.add_collection(LineCollection(segments, colors=colours, lw=width, alpha=opacity, zorder=2))
    for label, colour in key.items():
        ax.plot([], [], color=colour, label=label)
    if kept.size < total:
        label = f"range of all {total:,}"
        ax.fill_between(times, low, high, color=COLOURS["trajectory"], alpha=0.2, lw=0, label=label)


def draw_goal(ax: Axes, time: float, network: Network, goal: Goal, shown: Mask) -> None:
    """The boxes of the nodes shown, and a node tolerance."""
    if not shown.any():
        return
    initial, bound = goal.half_widths(network)
    if goal.energy is None:  # An energy takes the place of the initial box.
        _draw_initial_box(ax, time, initial[shown])
    _draw_bound(ax, bound[shown])
    if goal.kind == "node":
        draw_tolerance(ax, goal.gamma)


def _draw_initial_box(ax: Axes, time: float, widths: Floats) -> None:
    style: dict[str, Any] = {"color": COLOURS["initial"], "lw": 7, "solid_capstyle": "butt"}
    bars = {"initial box": (widths.min(), 1.0)}
    if np.ptp(widths):
        bars = {
            "narrowest initial box": (widths.min(), 1.0),
            "widest initial box": (widths.max(), 0.45),
        }
    for label, (width, alpha) in bars.items():
        ends = [time, time], [-width, width]
        ax.plot(*ends, alpha=alpha, label=label, clip_on=False, zorder=4, **style)


def _draw_bound(ax: Axes, widths: Floats) -> None:
    lines = {"bound": (widths.max(), "-")}
    if np.ptp(widths):
        lines = {"narrowest bound": (widths.min(), ":"), "widest bound": (widths.max(), "-")}
    for label, (width, dashes) in lines.items():
        ax.axhline(width, color=COLOURS["bound"], ls=dashes, lw=1.6, zorder=1.5, label=label)
        ax.axhline(-width, color=COLOURS["bound"], ls=dashes, lw=1.6, zorder=1.5)
        ax.update_datalim([(0, -width), (0, width)], updatex=False)


def draw_tolerance(ax: Axes, gamma: float, label: str = "final tolerance γ") -> None:
    colour = COLOURS["tolerance"]
    ax.axhspan(-gamma, gamma, color=colour, alpha=0.1, lw=0, zorder=0)
    ax.axhline(gamma, color=colour, ls=DASHES, lw=1.4, zorder=1.6, label=label)
    ax.axhline(-gamma, color=colour, ls=DASHES, lw=1.4, zorder=1.6)


def finished(ax: Axes, quantity: str) -> Axes:
    ax.autoscale_view()
    ax.set(xlabel="time (s)", ylabel=quantity)
    pi_ticks(ax.yaxis)
    if ax.get_legend_handles_labels()[0]:
        legend(ax)
    return ax

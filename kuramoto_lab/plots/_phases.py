"""Phases and phase differences against time."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from .._util.errors import InputError
from .._util.types import Floats, Node
from ..dynamics._trajectory import Trajectory
from ..grid._problem import checked_half_widths
from ..model._goal import Goal
from ._style import COLOURS, CURVE_COLOURS, DASHES, axes_or_new, legend, literal, pi_ticks

__all__ = ["edge_differences", "phases"]

MOST_CURVES = 600


def phases(
    run: Trajectory | Sequence[Trajectory],
    goal: Goal | None = None,
    *,
    nodes: Iterable[Node] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw phases against time, in the inputs' frame.

    Up to six nodes get a colour and a name each. Past 600 curves, a sample of them is drawn
    over the shaded range of all.

    Parameters
    ----------
    run : Trajectory or Ensemble
    goal : Goal, optional
        Adds the initial box, the bound and a node tolerance. A box whose width differs among
        the nodes shown is drawn at its narrowest and widest. An edge tolerance limits no single
        phase, so it appears in `edge_differences` instead.
    nodes : iterable of node names, optional
        The nodes to show; by default all free nodes.
    ax : Axes, optional
    """
    runs = trajectories(run)
    network, inputs = runs[0].network, runs[0].inputs
    free = ~network.mask(inputs)
    shown = free if nodes is None else network.mask(nodes)
    widths = None if goal is None else checked_half_widths(network, goal)
    ax = axes_or_new(ax)
    names = [literal(name) for name in network.names(shown)]
    _draw_curves(ax, runs, lambda one: one.relative_phases[:, shown], names, "nodes")
    if len(inputs):
        ax.axhline(0, color=COLOURS["input"], lw=1.1, label="inputs", zorder=3)
    if goal is not None and widths is not None and (shown & free).any():
        _draw_initial_box(ax, runs[0].times[0], widths[0][shown & free])
        _draw_bound(ax, widths[1][shown & free])
        if goal.kind == "node":
            _draw_tolerance(ax, goal.gamma)
    return _finished(ax, "phase − inputs' phase (rad)" if len(inputs) else "phase (rad)")


def edge_differences(
    run: Trajectory | Sequence[Trajectory],
    goal: Goal | None = None,
    *,
    edges: Iterable[Sequence[Any]] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the gap ``|σ(θ_u − θ_v)|`` across edges against time (the paper's Definition 3).

    Parameters
    ----------
    run : Trajectory or Ensemble
    goal : Goal, optional
        Adds the tolerance of an edge goal, or the 2γ that a node goal implies.
    edges : iterable of pairs of node names, optional
        The edges to show; by default all.
    ax : Axes, optional
    """
    runs = trajectories(run)
    network = runs[0].network
    if goal is not None:
        checked_half_widths(network, goal)
    pairs = []
    for edge in network.edges if edges is None else edges:
        if isinstance(edge, str) or not hasattr(edge, "__len__") or len(edge) not in (2, 3):
            raise InputError(f"{edge!r} is no edge. Give a list of pairs, such as [(u, v)].")
        pairs.append((network.index(edge[0]), network.index(edge[1])))
        if edges is not None and network.coupling[pairs[-1]] == 0:
            raise InputError(f"{edge[0]} and {edge[1]} are not neighbours. See network.edges.")
    tails, heads = np.array(pairs, dtype=np.int64).reshape(-1, 2).T

    def gaps(one: Trajectory) -> Floats:
        relative = one.relative_phases
        return np.abs((relative[:, tails] - relative[:, heads] + np.pi) % (2 * np.pi) - np.pi)

    ax = axes_or_new(ax)
    names = [literal(f"{network.nodes[u]}–{network.nodes[v]}") for u, v in pairs]
    _draw_curves(ax, runs, gaps, names, "edges")
    if goal is not None and goal.kind == "edge":
        _draw_tolerance(ax, goal.gamma)
    elif goal is not None:
        _draw_tolerance(ax, 2 * goal.gamma, "2γ, implied in the end")
    ax.autoscale_view()
    ax.set_ylim(0, 1.03 * ax.get_ylim()[1])
    return _finished(ax, "gap across an edge (rad)")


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


def _draw_curves(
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


def _draw_tolerance(ax: Axes, gamma: float, label: str = "final tolerance γ") -> None:
    colour = COLOURS["tolerance"]
    ax.axhspan(-gamma, gamma, color=colour, alpha=0.1, lw=0, zorder=0)
    ax.axhline(gamma, color=colour, ls=DASHES, lw=1.4, zorder=1.6, label=label)
    ax.axhline(-gamma, color=colour, ls=DASHES, lw=1.4, zorder=1.6)


def _finished(ax: Axes, quantity: str) -> Axes:
    ax.autoscale_view()
    ax.set(xlabel="time (s)", ylabel=quantity)
    pi_ticks(ax.yaxis)
    if ax.get_legend_handles_labels()[0]:
        legend(ax)
    return ax

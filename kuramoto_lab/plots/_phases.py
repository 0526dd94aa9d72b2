"""Phases and phase differences against time."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from .._util.errors import InputError
from .._util.types import Floats, Node
from ..dynamics._trajectory import Trajectory
from ..model._goal import Goal, require_goal
from ._curves import draw_curves, draw_goal, draw_tolerance, finished, trajectories
from ._style import COLOURS, axes_or_new, plain_text

__all__ = ["edge_differences", "phases"]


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
    if goal is not None:
        require_goal(goal).half_widths(network)
    ax = axes_or_new(ax)
    names = [plain_text(name) for name in network.names(shown)]
    draw_curves(ax, runs, lambda one: one.relative_phases[:, shown], names, "nodes")
    if len(inputs):
        ax.axhline(0, color=COLOURS["input"], lw=1.1, label="inputs", zorder=3)
    if goal is not None:
        draw_goal(ax, runs[0].times[0], network, goal, shown & free)
    return finished(ax, "phase − inputs' phase (rad)" if len(inputs) else "phase (rad)")


def edge_differences(
    run: Trajectory | Sequence[Trajectory],
    goal: Goal | None = None,
    *,
    edges: Iterable[Sequence[Any]] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the angle ``|σ(θ_u − θ_v)|`` across edges against time (the paper's Definition 3).

    Parameters
    ----------
    run : Trajectory or Ensemble
    goal : Goal, optional
        Adds the tolerance of an edge goal, or the 2γ that a node goal implies.
    edges : iterable of pairs of node names, optional
        The edges to show; by default all. Direction makes no difference to an angle, so two
        nodes that pull on each other get one curve.
    ax : Axes, optional
    """
    runs = trajectories(run)
    network = runs[0].network
    if goal is not None:
        require_goal(goal).half_widths(network)
    pairs: list[tuple[int, int]] = []
    for edge in network.edges if edges is None else edges:
        if isinstance(edge, str) or not hasattr(edge, "__len__") or len(edge) not in (2, 3):
            raise InputError(f"{edge!r} is no edge. Give a list of pairs, such as [(u, v)].")
        u, v = network.index(edge[0]), network.index(edge[1])
        if edges is not None and network.coupling[u, v] == network.coupling[v, u] == 0:
            raise InputError(f"{edge[0]} and {edge[1]} are not neighbours. See network.edges.")
        pairs.append((u, v))
    pairs = list({frozenset(pair): pair for pair in pairs}.values())
    tails, heads = np.array(pairs, dtype=np.int64).reshape(-1, 2).T

    def angles(one: Trajectory) -> Floats:
        relative = one.relative_phases
        return np.abs((relative[:, tails] - relative[:, heads] + np.pi) % (2 * np.pi) - np.pi)

    ax = axes_or_new(ax)
    names = [plain_text(f"{network.nodes[u]}–{network.nodes[v]}") for u, v in pairs]
    draw_curves(ax, runs, angles, names, "edges")
    if goal is not None and goal.kind == "edge":
        draw_tolerance(ax, goal.gamma)
    elif goal is not None:
        draw_tolerance(ax, 2 * goal.gamma, "2γ, implied in the end")
    ax.autoscale_view()
    ax.set_ylim(0, 1.03 * ax.get_ylim()[1])
    return finished(ax, "angle across an edge (rad)")

"""The envelope of all trajectories, against time."""

from collections.abc import Iterable, Sequence

from matplotlib.axes import Axes

from .._util.errors import InputError
from .._util.types import Node
from ..certify._envelope import Envelope
from ..dynamics._trajectory import Trajectory
from ..model._goal import Goal, require_goal
from ._curves import draw_curves, draw_goal, finished, trajectories
from ._style import COLOURS, axes_or_new, plain_text

__all__ = ["envelope"]


def envelope(
    envelope: Envelope,
    goal: Goal | None = None,
    *,
    run: Trajectory | Sequence[Trajectory] | None = None,
    nodes: Iterable[Node] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw an envelope as a band, from the lowest to the highest phase that it allows.

    Parameters
    ----------
    envelope : Envelope
        From `kuramoto_lab.phase_envelope`.
    goal : Goal, optional
        Adds the initial box, the bound and a node tolerance, as in `phases`.
    run : Trajectory or Ensemble, optional
        Trajectories with the same nodes and inputs, to draw over the band.
    nodes : iterable of node names, optional
        The nodes that the band covers; by default all free nodes. Name one to see its own band.
    ax : Axes, optional
    """
    if not isinstance(envelope, Envelope):
        raise InputError(
            f"The envelope is a {type(envelope).__name__}. Give the result of kl.phase_envelope."
        )
    network, times = envelope.network, envelope.times
    free = ~network.mask(envelope.inputs)
    shown = free if nodes is None else network.mask(nodes)
    if goal is not None:
        require_goal(goal).half_widths(network)
    runs = [] if run is None else trajectories(run)
    if runs and (runs[0].network.nodes, runs[0].inputs) != (network.nodes, envelope.inputs):
        raise InputError("The run and the envelope differ in nodes or inputs. Give both the same.")

    ax = axes_or_new(ax)
    if shown.any():
        low, high = envelope.low[:, shown].min(axis=1), envelope.high[:, shown].max(axis=1)
        colour = COLOURS["envelope"]
        ax.fill_between(times, low, high, color=colour, alpha=0.15, lw=0)
        ax.plot(times, high, color=colour, lw=2.2, zorder=2.5, label="envelope")
        ax.plot(times, low, color=colour, lw=2.2, zorder=2.5)
    if runs:
        names = [plain_text(name) for name in network.names(shown)]
        labels = ["trajectories"] if len(names) == 1 else names
        draw_curves(ax, runs, lambda one: one.relative_phases[:, shown], labels, "nodes")
    if envelope.inputs:
        ax.axhline(0, color=COLOURS["input"], lw=1.1, label="inputs", zorder=1.7)
    if goal is not None:
        draw_goal(ax, times[0], network, goal, shown & free)
    ax.set_xlim(times[0], times[-1])
    return finished(ax, "phase − inputs' phase (rad)")

"""A certificate's boxes, node by node."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from .._certificate import Certificate
from .._errors import InputError
from .._types import Floats
from ._style import COLOURS, axes_or_new, legend, literal, pi_ticks

__all__ = ["boxes"]

MOST_NAMES = 40


def boxes(certificate: Certificate, *, ax: Axes | None = None) -> Axes:
    """Draw each node's bound, invariant, initial and final intervals, one inside the other.

    Boxes that the test did not find are left out, and blocking nodes are marked. An edge
    tolerance γ appears only under the grid test, as the γ/2 that it asks of every node.

    Parameters
    ----------
    certificate : Certificate
        From `kuramoto_lab.check`, or a selection's ``certificate``.
    ax : Axes, optional
    """
    if not isinstance(certificate, Certificate):
        raise InputError(
            f"This is a {type(certificate).__name__}, not a certificate. "
            "Give the result of kl.check, or selection.certificate."
        )
    network, goal = certificate.network, certificate.goal
    pinned, blocking = network.mask(certificate.inputs), network.mask(certificate.blocking)
    initial, bound = goal.half_widths(network)
    few = len(network) <= MOST_NAMES
    ax = axes_or_new(ax, (float(np.clip(3.6 + 0.4 * len(network), 5.2, 8.4)), 3.6))
    free = np.flatnonzero(~pinned)

    def bars(low: Floats, high: Floats, width: float, label: str, **style: Any) -> None:
        left, right = free + np.array([[-0.5], [0.5]]) * (width if few else 1)
        corners = [(left, low[free]), (right, low[free]), (right, high[free]), (left, high[free])]
        outlines: Any = np.transpose(corners, (2, 0, 1))
        ax.add_collection(PolyCollection(outlines, label=label, antialiaseds=few, **style))

    outline = {"edgecolors": COLOURS["bound"], "linewidths": 1.2 if few else 0}
    bars(
        -bound, bound, 0.8, "bound", facecolors=(COLOURS["bound"], 0.08 if few else 0.3), **outline
    )
    if (box := certificate.invariant_box) is not None:
        # The envelope's range holds every trajectory from the initial box, but is not invariant.
        label = "invariant box" if certificate.test == "grid" else "range over all time"
        bars(box.low, box.high, 0.62, label, facecolors=COLOURS["invariant"], linewidths=0)
    bars(-initial, initial, 0.42, "initial box", facecolors=COLOURS["initial"], linewidths=0)
    if (box := certificate.final_box) is not None:
        # The outline keeps a box that has shrunk to a point visible.
        bars(box.low, box.high, 0.22, "final box", color=COLOURS["final"], lw=1.2 if few else 0.3)
    if goal.kind == "node" or certificate.test == "grid":
        limit, name = (goal.gamma, "γ") if goal.kind == "node" else (goal.gamma / 2, "γ/2")
        dashes: dict[str, Any] = {"color": COLOURS["tolerance"], "ls": (0, (4, 3)), "lw": 1.4}
        ax.axhline(limit, label=f"final tolerance {name}", **dashes)
        ax.axhline(-limit, **dashes)
    top = max(bound.max(), np.abs(ax.dataLim.intervaly).max() if free.size else 0)
    for mask, height, marker, kind in [
        (pinned, 0, "s", "input"),
        (blocking, 1.1 * top, "v", "blocking"),
    ]:
        if mask.any():
            where = np.flatnonzero(mask), np.full(mask.sum(), height)
            ax.plot(*where, marker, color=COLOURS[kind], ms=7 if few else 2.5, label=kind)

    ax.set(xlim=(-0.7, len(network) - 0.3), ylim=(-1.08 * top, 1.18 * top))
    ax.set(xlabel="node" if few else "position in network.nodes", ylabel="phase (rad)")
    if few:
        crowded = sum(len(str(name)) + 1 for name in network.nodes) > 60
        names = [literal(name) for name in network.nodes]
        ax.set_xticks(range(len(network)), names, rotation=90 if crowded else 0)
    pi_ticks(ax.yaxis)
    legend(ax)
    return ax

"""A certificate's boxes, node by node."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from .._util.errors import InputError
from .._util.types import Floats, Ints
from ..certify._certificate import Certificate
from ._style import COLOURS, DASHES, axes_or_new, legend, pi_ticks, plain_text

__all__ = ["boxes"]

MOST_NAMES = 40


def boxes(certificate: Certificate, *, ax: Axes | None = None) -> Axes:
    """Draw each node's bound, invariant, initial and final intervals, one inside the other.

    Boxes that the test did not find are left out, and blocking nodes are marked. An edge
    tolerance γ appears only under the grid test, as the γ/2 that it asks of every node. Past 40
    nodes, only the free ones are shown, without names and sorted by their final intervals.

    Parameters
    ----------
    certificate : Certificate
        From `kuramoto_lab.check`, or a selection's ``certificate``.
    ax : Axes, optional
    """
    require_certificate(certificate)
    network, goal = certificate.network, certificate.goal
    initial, bound = goal.half_widths(network)
    few = len(network) <= MOST_NAMES
    order = np.arange(len(network)) if few else _sorted_free_nodes(certificate)
    pinned = network.mask(certificate.inputs)[order]
    places, free = np.flatnonzero(~pinned), order[~pinned]
    ax = axes_or_new(ax, (float(np.clip(3.6 + 0.4 * len(network), 5.2, 8.4)), 3.6))

    def bars(low: Floats, high: Floats, width: float, label: str, **style: Any) -> None:
        left, right = places + np.array([[-0.5], [0.5]]) * (width if few else 1)
        corners = [(left, low[free]), (right, low[free]), (right, high[free]), (left, high[free])]
        outlines: Any = np.transpose(corners, (2, 0, 1))
        ax.add_collection(PolyCollection(outlines, label=label, antialiaseds=few, **style))

    outline = {"edgecolors": COLOURS["bound"], "linewidths": 1.5 if few else 0}
    bars(-bound, bound, 0.8, "bound", fc=(COLOURS["bound"], 0.08 if few else 0.55), **outline)
    if (box := certificate.invariant_box) is not None:
        bars(box.low, box.high, 0.62, invariant_label(certificate), fc=COLOURS["invariant"], lw=0)
    if goal.energy is None:
        bars(-initial, initial, 0.42, "initial box", fc=COLOURS["initial"], lw=0)
    if (box := certificate.final_box) is not None:
        # The outline keeps a box that has shrunk to a point visible.
        bars(box.low, box.high, 0.22, "final box", color=COLOURS["final"], lw=1.2 if few else 0.8)
    if tolerance := node_limit(certificate):
        limit, label = tolerance
        ax.axhline(limit, color=COLOURS["tolerance"], ls=DASHES, lw=1.4, label=label)
        ax.axhline(-limit, color=COLOURS["tolerance"], ls=DASHES, lw=1.4)

    top = max(bound.max(), np.abs(ax.dataLim.intervaly).max() if free.size else 0)
    blocking = network.mask(certificate.blocking)[order]
    for mask, height, marker, kind in [(pinned, 0, "s", "input"), (blocking, 1.1, "v", "blocking")]:
        if mask.any():
            where = np.flatnonzero(mask), np.full(mask.sum(), height * top)
            ax.plot(*where, marker, color=COLOURS[kind], ms=7 if few else 4, label=kind)

    ax.set(xlim=(-0.7, max(order.size, 1) - 0.3), ylim=(-1.08 * top, 1.18 * top))
    ax.set(xlabel="node" if few else "free nodes, sorted", ylabel="phase (rad)")
    if few:
        crowded = len(network) * (max(len(str(name)) for name in network.nodes) + 1) > 64
        names = [plain_text(name) for name in network.nodes]
        ax.set_xticks(order, names, rotation=90 if crowded else 0)
    pi_ticks(ax.yaxis)
    legend(ax)
    return ax


def require_certificate(certificate: object) -> None:
    if not isinstance(certificate, Certificate):
        raise InputError(
            f"This is a {type(certificate).__name__}, not a certificate. "
            "Give the result of kl.check, or selection.certificate."
        )


def invariant_label(certificate: Certificate) -> str:
    """Other boxes hold every trajectory from the starts, but are not invariant in phase alone."""
    network = certificate.network
    swings = network.inertia[~network.mask(certificate.inputs)].any()
    return "invariant box" if certificate.test == "grid" and not swings else "range over all time"


def node_limit(certificate: Certificate) -> tuple[float, str] | None:
    """What the test asks of each single phase in the end, and its label."""
    goal = certificate.goal
    if goal.kind == "node":
        return goal.gamma, "final tolerance γ"
    return (goal.gamma / 2, "final tolerance γ/2") if certificate.test == "grid" else None


def _sorted_free_nodes(certificate: Certificate) -> Ints:
    network, final = certificate.network, certificate.final_box
    keys = network.mask(certificate.blocking) if final is None else final.high
    order = np.argsort(keys, kind="stable")
    return order[~network.mask(certificate.inputs)[order]]

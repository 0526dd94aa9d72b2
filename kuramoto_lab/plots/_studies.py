"""How many inputs each method needs, against a parameter."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes

from .._util.errors import InputError
from ._style import COLOURS, axes_or_new, legend

if TYPE_CHECKING:
    from ..studies import Comparison

__all__ = ["comparison"]

LABELS = {
    "random": "random picks",
    "degree": "highest degree first",
    "paper": "the paper's method",
    "search": "search, grid test",
    "envelope": "search, envelope test",
}
MARKERS = {"random": "x", "degree": "^", "paper": "D", "search": "o", "envelope": "v"}


def comparison(
    study: Comparison, *, xlabel: str = "parameter", share: bool = False, ax: Axes | None = None
) -> Axes:
    """Draw each method's mean number of inputs, with a band from the least to the most.

    The search under the grid test also gets its mean lower bound, unless nodes have costs.
    The horizontal axis is logarithmic if the values are positive and span a factor of 20.

    Parameters
    ----------
    study : Comparison
        From `kuramoto_lab.studies.compare_over`.
    xlabel : str
        The name of the parameter.
    share : bool
        Whether to show inputs as a share of all nodes.
    ax : Axes, optional
    """
    if not hasattr(study, "selections"):
        raise InputError("There is no study here. Give the result of kl.studies.compare_over.")
    ax = axes_or_new(ax, (8.2, 3.9))
    order = np.argsort(study.values, kind="stable")
    x = np.array(study.values)[order]
    nodes = study.measure(next(iter(study.selections)), lambda one: len(one.certificate.network))
    unit = nodes if share else 1
    for method in study.selections:
        counts, colour = (study.counts(method) / unit)[order], COLOURS[method]
        style: dict[str, Any] = {"color": colour, "marker": MARKERS[method], "clip_on": False}
        ax.plot(x, counts.mean(axis=1), label=LABELS[method], **style)
        ax.fill_between(x, counts.min(axis=1), counts.max(axis=1), color=colour, alpha=0.14, lw=0)
        if method == "search" and study.measure(method, lambda one: (one.costs == 1).all()).all():
            bounds = (study.lower_bounds(method) / unit)[order].mean(axis=1)
            # Rings, so that a bound that meets the search's curve can still be seen.
            style |= {"ls": ":", "lw": 1.2, "ms": 9.5, "mfc": "none", "mew": 0.9}
            ax.plot(x, bounds, label="lower bound, grid test", **style)
    if len(study.seeds) > 1:
        label = f"range of {len(study.seeds)} trials"
        ax.fill_between([], [], color=COLOURS["random"], alpha=0.2, lw=0, label=label)

    if x[0] > 0 and x[-1] >= 20 * x[0]:
        ax.set_xscale("log")
        ax.xaxis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
    if share:
        ax.yaxis.set_major_formatter(ticker.PercentFormatter(1, decimals=0))
    else:
        ax.yaxis.set_major_locator(ticker.MaxNLocator(8, integer=True, steps=[1, 2, 5, 10]))
    ax.set(xlabel=xlabel, ylabel="share of nodes pinned" if share else "number of inputs")
    ax.set_ylim(0, 1.04 * (1 if share else nodes.max()))
    ax.grid(axis="y")
    legend(ax)
    return ax

"""Measures of an input set, and whether a measure differs from what chance would give."""

from collections.abc import Iterable
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse.csgraph import dijkstra
from scipy.special import betaincinv, stdtrit

from .._util.errors import InputError, finite_number
from .._util.types import Floats, Node
from ..model._conversions import real_array
from ..model._network import Network, require_network, wiring


class Finding(NamedTuple):
    """The result of `judge`: the mean excess over the yardstick, and its 95% interval.

    A format applies to all three numbers: ``f"{finding:+.1f}"`` gives ``+0.5 (+0.2 to +0.8)``.
    """

    excess: float
    low: float
    high: float
    verdict: Literal["holds", "reversed", "no effect", "undecided"]

    def __format__(self, style: str) -> str:
        return f"{self.excess:{style}} ({self.low:{style}} to {self.high:{style}})"


def judge(observed: ArrayLike, yardstick: ArrayLike = 0.0, *, negligible: float = 0.0) -> Finding:
    """Weigh the claim that a measure is above a yardstick, on average over independent trials.

    The claim "holds" if the 95% confidence interval of the excess lies above 0, and is "reversed"
    if it lies below. Otherwise there is "no effect" if all of it is within `negligible` of 0, and
    the claim is "undecided" if not: it needs more trials.

    Parameters
    ----------
    observed : sequence of numbers or truth values
        One for each trial.
    yardstick : number or sequence
        What chance, or a rival, gives: one number, or one for each of the same trials.
    negligible : float
        The largest excess that would not matter.

    References
    ----------
    Student's t interval for paired differences; for truth values against one number, the exact
    binomial interval of Clopper and Pearson.

    Examples
    --------
    >>> import kuramoto_lab as kl
    >>> kl.studies.judge([True] * 7 + [False] * 3, 0.5).verdict
    'undecided'
    >>> kl.studies.judge([True] * 70 + [False] * 30, 0.5).verdict
    'holds'
    """
    values, against = real_array(observed, "observed"), real_array(yardstick, "yardstick")
    if values.ndim != 1 or values.size < 2 or against.shape not in ((), values.shape):
        raise InputError(
            f"observed has the shape {values.shape}, and yardstick {against.shape}. Give a value "
            "for each of two or more trials, and a yardstick for each or one for all."
        )
    if not np.isfinite(excess := values - against).all():
        raise InputError("A trial is NaN or infinite. Give finite numbers.")
    trials, mean = excess.size, float(excess.mean())
    if np.asarray(observed).dtype == np.bool_ and against.ndim == 0:
        hits, misses = values.sum(), trials - values.sum()
        low = (betaincinv(hits, misses + 1, 0.025) if hits else 0.0) - against
        high = (betaincinv(hits + 1, misses, 0.975) if misses else 1.0) - against
    else:
        reach = stdtrit(trials - 1, 0.975) * excess.std(ddof=1) / np.sqrt(trials)
        low, high = mean - reach, mean + reach
    small = max(-low, high) <= finite_number(negligible, "negligible", 0)
    if low > 0 or high < 0:
        return Finding(mean, float(low), float(high), "holds" if low > 0 else "reversed")
    return Finding(mean, float(low), float(high), "no effect" if small else "undecided")


def hops_to_inputs(network: Network, inputs: Iterable[Node]) -> Floats:
    """The number of edges between each node and its nearest input; infinite if there is no path.

    In a directed network the path leads from the input to the node, as the pulls do.

    References
    ----------
    The paper, Sections VI-A and VI-B.

    Examples
    --------
    >>> import kuramoto_lab as kl
    >>> chain = kl.Network.from_edges([("a", "b"), ("b", "c")], directed=True)
    >>> kl.studies.hops_to_inputs(chain, ["b"]).tolist()
    [inf, 0.0, 1.0]
    """
    pinned = np.flatnonzero(require_network(network).mask(inputs))
    if pinned.size == 0:
        return np.full(len(network), np.inf)
    return dijkstra(network.coupling, indices=pinned, unweighted=True, min_only=True)


def follows_degree(network: Network, inputs: Iterable[Node]) -> bool:
    """Whether no free node has more neighbours than an input of its own component.

    Components are taken one by one, because even an isolated node needs an input. In a directed
    network a neighbour counts once, whichever way it is joined, as in `Network.degrees`.

    References
    ----------
    The paper, Sections VI-A and VI-B.

    Examples
    --------
    >>> import kuramoto_lab as kl
    >>> kl.studies.follows_degree(kl.datasets.line(), ["n1"])
    False
    """
    pinned = require_network(network).mask(inputs)
    degrees, labels = network.degrees, wiring(network).component_labels
    best_free = np.zeros(labels.max() + 1, dtype=np.int64)
    np.maximum.at(best_free, labels[~pinned], degrees[~pinned])
    return bool(np.all(degrees[pinned] >= best_free[labels[pinned]]))

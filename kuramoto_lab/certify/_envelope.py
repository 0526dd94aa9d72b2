"""Lower and upper bounds on every phase, as a differential equation.

The upper bound of a node moves at the largest speed that any state inside the envelope allows
there, and the lower bound at the smallest, so no trajectory can cross either. A state holds two
columns, the upper bounds and *minus* the lower bounds: both then obey the same equation, and
"larger" means "wider" in both.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from .._util.compiling import kernel
from .._util.errors import positive_number, whole_number
from .._util.types import Floats, Ints, Mask, Node
from ..dynamics._field import Field
from ..dynamics._integration import integrate
from ..grid._kernels import min_sine
from ..grid._problem import checked_half_widths
from ..model._goal import ROUNDING, Goal
from ..model._network import Network, wiring


@dataclass(frozen=True, eq=False)
class Envelope:
    """Bounds between which every trajectory from the initial box runs, in the inputs' frame.

    Attributes
    ----------
    network : Network
    inputs : tuple
    times : ndarray
    low, high : ndarray
        One row for each time and one column for each node.
    """

    network: Network
    inputs: tuple[Node, ...]
    times: Floats = field(repr=False)
    low: Floats = field(repr=False)
    high: Floats = field(repr=False)


def phase_envelope(
    network: Network, inputs: Iterable[Node], goal: Goal, *, until: float, samples: int = 201
) -> Envelope:
    """Integrate the envelope of the goal's initial box, to draw it or to study it.

    It covers every frequency in the network's intervals. For a verdict on all time, use
    ``check(..., test="envelope")``.

    Parameters
    ----------
    network, inputs, goal
        As in `check`.
    until : float
        The end time.
    samples : int
        The number of evenly spaced times, from 0.
    """
    initial, _ = checked_half_widths(network, goal)
    pinned = network.mask(inputs)
    times = np.linspace(0, positive_number(until, "until"), whole_number(samples, "samples", 2))
    system = EnvelopeField(network, pinned, outward_frequencies(network, goal))
    states, _ = integrate(system, both_sides(initial * ~pinned), times, 1e-10)
    return Envelope(network, network.names(pinned), times, -states[:, 1::2], states[:, ::2])


class EnvelopeField(Field):
    """The envelope's speeds. The inherited Jacobian is exact wherever the system is cooperative."""

    def rate(self, time: float, state: Floats) -> Floats:
        sides = np.ascontiguousarray(state).reshape(-1, 2)
        return _widening(*wiring(self.network).pulls, self.pinned, self.omega, sides).ravel()


def outward_frequencies(network: Network, goal: Goal) -> Floats:
    """For each side, the frequency that widens it most."""
    return np.column_stack(
        [network.omega_high - goal.frequency, goal.frequency - network.omega_low]
    )


def both_sides(values: np.ndarray) -> np.ndarray:
    return np.repeat(values, 2)


def is_cooperative(network: Network, bound: Floats) -> bool:
    """Whether the bounds keep all neighbours within π/2, where a higher neighbour pulls higher."""
    u, v, _ = wiring(network).edges
    return bool(np.all(bound[u] + bound[v] <= np.pi / 2 + ROUNDING))


@kernel()
def _widening(
    indptr: Ints, indices: Ints, weights: Floats, pinned: Mask, omega: Floats, sides: Floats
) -> Floats:
    rates = np.zeros_like(sides)
    for v in range(pinned.size):
        for side in range(0 if pinned[v] else 2):
            rate, here = omega[v, side], sides[v, side]
            for k in range(indptr[v], indptr[v + 1]):
                u = indices[k]
                rate -= weights[k] * min_sine(here - sides[u, side], here + sides[u, 1 - side])
            rates[v, side] = rate
    return rates

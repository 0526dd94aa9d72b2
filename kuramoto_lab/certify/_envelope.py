"""Lower and upper bounds on every phase, as a differential equation.

The upper bound of a node moves at the largest speed that any state inside the envelope allows
there, and the lower bound at the smallest, so no trajectory can cross either. A state holds two
columns, the upper bounds and *minus* the lower bounds: both then obey the same equation, and
"larger" means "wider" in both. Inertia changes none of this while no free node can ring.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from .._util.compiling import kernel
from .._util.errors import InputError, name_list, positive_number, whole_number
from .._util.types import Floats, Ints, Mask, Node
from ..dynamics._field import Field, detuning
from ..dynamics._inertia import Motion, ringing_nodes
from ..dynamics._integration import integrate
from ..dynamics._starts import starting_box
from ..grid._kernels import min_sine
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
    ``check(..., test="envelope")``. With inertia, every free node needs ``d² ≥ 4 m ΣK``.

    Parameters
    ----------
    network, inputs, goal
        As in `check`.
    until : float
        The end time.
    samples : int
        The number of evenly spaced times, from 0.

    References
    ----------
    H. L. Smith, "Monotone Dynamical Systems", 1995, for the comparison of trajectories. S. Coogan,
    "Mixed monotonicity for reachability and safety in dynamical systems", 2020, for wide boxes.

    Examples
    --------
    >>> import kuramoto_lab as kl
    >>> envelope = kl.phase_envelope(kl.datasets.line(), ["n1"], kl.Goal(), until=5)
    >>> envelope.high[-1].round(2).tolist()
    [0.0, 0.16, 0.23]
    """
    initial, speed, _ = starting_box(network, goal)
    pinned = network.mask(inputs)
    if (ringing := ringing_nodes(network) & ~pinned).any():
        raise InputError(
            f"No envelope holds while {name_list(network.names(ringing))} can ring (d² < 4 m ΣK). "
            "Add damping there, or look at single runs with simulate_ensemble."
        )
    times = np.linspace(0, positive_number(until, "until"), whole_number(samples, "samples", 2))
    motion = Motion(EnvelopeField(network, pinned, outward_frequencies(network, goal)))
    start = motion.state(both_sides(initial * ~pinned), both_sides(speed))
    sides = motion.phases(integrate(motion, start, times, 1e-10)[0])
    return Envelope(network, network.names(pinned), times, -sides[:, 1::2], sides[:, ::2])


class EnvelopeField(Field):
    """The envelope's forces. The inherited Jacobian is exact wherever the system is cooperative."""

    def force(self, state: Floats) -> Floats:
        sides = np.ascontiguousarray(state).reshape(-1, 2)
        return _widening(*wiring(self.network).pulls, self.pinned, self.omega, sides).ravel()


def outward_frequencies(network: Network, goal: Goal) -> Floats:
    """For each side, the ω − d ω₀ that widens it most."""
    high, low = network.omega_high, network.omega_low
    return np.column_stack(
        [detuning(network, goal.frequency, high), -detuning(network, goal.frequency, low)]
    )


def both_sides(values: np.ndarray) -> np.ndarray:
    return np.repeat(values, 2)


def is_cooperative(network: Network, bound: Floats, pinned: Mask | None = None) -> bool:
    """Whether the bounds keep every pull within π/2, where a higher neighbour pulls higher.

    An input never moves, so its own bound does not count, nor does a pull on it.
    """
    u, v, _ = wiring(network).edges
    free = np.ones(len(network), np.bool_) if pinned is None else ~pinned
    reach, felt = bound * free, free[v] if network.directed else free[u] | free[v]
    return bool(np.all((reach[u] + reach[v])[felt] <= np.pi / 2 + ROUNDING))


def widest_pull(field: Field, state: Floats, opposite: Floats | None = None) -> float:
    """The largest angle that a state allows between a free node and one that pulls on it.

    `opposite` is as in `cohesion`.
    """
    pulled, pulling, _ = field.arcs
    sides = state.reshape(-1, 2)
    others = sides[:, ::-1] if opposite is None else opposite
    angles = np.maximum(sides[pulled] + others[pulling], sides[pulling] + others[pulled])
    return float(angles[~field.pinned[pulled]].max(initial=0))


def cohesion(network: Network, goal: Goal, state: Floats, opposite: Floats | None = None) -> Floats:
    """What γ is compared with, by node and side. An arc joins its ends whichever way it points.

    `opposite` is minus the neighbours' phases; by default, their other side.
    """
    sides = state.reshape(-1, 2)
    if goal.kind == "node":
        return sides
    others = sides[:, ::-1] if opposite is None else opposite
    u, v, _ = wiring(network).edges
    widest = np.zeros_like(sides)
    for here, there in [(u, v), (v, u)]:
        np.maximum.at(widest, here, sides[here] + others[there])
    return widest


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

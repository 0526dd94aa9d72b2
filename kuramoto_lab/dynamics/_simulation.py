"""Simulation of a network with pinned inputs."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from .._util.errors import InputError, finite_number, name_list, positive_number, whole_number
from .._util.types import Floats, Mask, Node, PerNode
from ..model._goal import Goal
from ..model._network import Network, wiring
from ._equilibrium import settling_time
from ._field import Field
from ._integration import integrate
from ._trajectory import Ensemble, Trajectory

# Runs share the solver's overhead in batches of about this many phases, which still fit the cache.
_BATCH_PHASES = 32768
# A narrower batch vectorises too poorly to pay.
_NARROWEST_BATCH = 16
_MOST_RADIANS = 1e15
_FURTHEST_START = 1e9


def simulate(
    network: Network,
    inputs: Iterable[Node] = (),
    *,
    start: PerNode,
    until: float,
    samples: int = 201,
    frequency: float = 0.0,
    phase: float = 0.0,
    tolerance: float = 1e-8,
) -> Trajectory:
    """Integrate the Kuramoto model with pinned inputs (the paper's eq. 2) from one start.

    Stiff networks, such as power grids, are recognised and need no setting.

    Parameters
    ----------
    network : Network
    inputs : iterable of names
        The nodes held at ``frequency * t + phase``.
    start : number, mapping by name, or sequence
        Each node's offset from `phase` at time 0. It is ignored at inputs, which a mapping may
        leave out.
    until : float
        The end time.
    samples : int
        How many evenly spaced times to keep, both ends included. Accuracy does not depend on it.
    frequency, phase : float
        The inputs' ω₀ and θ₀.
    tolerance : float
        The error allowed in one step of the solver, in radians, as a root mean square over nodes.
        On a network that locks, the worst error in any phase is typically 10 to 100 times this.
    """
    pinned = network.mask(inputs)
    starts = _start(network, pinned, start, "start")[None]
    frequency, phase = finite_number(frequency, "frequency"), finite_number(phase, "phase")
    return _run(network, pinned, starts, _times(until, samples), frequency, phase, tolerance)[0]


def simulate_ensemble(
    network: Network,
    inputs: Iterable[Node],
    goal: Goal,
    *,
    starts: int | Sequence[PerNode] | Floats = 20,
    until: float | None = None,
    samples: int = 201,
    seed: int = 0,
    tolerance: float = 1e-8,
) -> Ensemble:
    """Simulate from many starts, with the inputs held at the goal's frequency and phase.

    Parameters
    ----------
    network : Network
    inputs : iterable of names
    goal : Goal
    starts : int, or an array of runs by nodes, or a list of mappings by name
        A count takes the top corner of the goal's initial box, then the bottom corner, then
        uniform random points of the box.
    until : float, optional
        The end time. By default, 16 time constants of the slowest mode at the `equilibrium`; or,
        if the network does not lock, long enough for a drift of two turns.
        `Ensemble.frequency_error` tells whether the runs did settle.
    samples, tolerance
        As for `simulate`.
    seed : int
        Fixes the random starts.
    """
    if not isinstance(goal, Goal):
        raise InputError(f"goal is {goal!r}. Give a Goal, such as Goal(node=0.5).")
    pinned = network.mask(inputs)
    states = _starts(network, pinned, goal, starts, whole_number(seed, "seed"))
    if until is None:
        until = settling_time(network, pinned, network.omega - goal.frequency)
    times = _times(until, samples)
    return Ensemble(_run(network, pinned, states, times, goal.frequency, goal.phase, tolerance))


def _times(until: float, samples: int) -> Floats:
    return np.linspace(0, positive_number(until, "until"), whole_number(samples, "samples", 2))


def _start(network: Network, pinned: Mask, start: PerNode, what: str) -> Floats:
    if hasattr(start, "items"):
        given = dict(start.items())
        start = given | dict.fromkeys(network.names(pinned & ~network.mask(given)), 0.0)
    phases = np.where(pinned, 0.0, network.per_node(start, what))
    if (far := np.abs(phases) > _FURTHEST_START).any():
        raise InputError(
            f"{what} is beyond {_FURTHEST_START:g} radians at {name_list(network.names(far))}, "
            "too far to resolve an angle. Take off the whole turns."
        )
    return phases


def _starts(
    network: Network, pinned: Mask, goal: Goal, starts: int | Sequence[PerNode] | Floats, seed: int
) -> Floats:
    if not isinstance(starts, Iterable) or isinstance(starts, str):
        count = whole_number(starts, "starts", 1)
        inside = np.random.default_rng(seed).uniform(-1, 1, (max(count - 2, 0), len(network)))
        corners = np.outer([1, -1], np.ones(len(network)))
        initial, _ = goal.half_widths(network)
        return np.where(pinned, 0.0, np.vstack([corners, inside])[:count] * initial)
    rows = list(starts)
    if not rows or any(np.isscalar(row) for row in rows):
        raise InputError(
            "starts needs a row of phases for each run. Give a count, an array of runs by nodes, "
            "or [start] for a single run."
        )
    return np.array([_start(network, pinned, row, f"starts[{i}]") for i, row in enumerate(rows)])


def _run(
    network: Network,
    pinned: Mask,
    starts: Floats,
    times: Floats,
    frequency: float,
    phase: float,
    tolerance: float,
) -> tuple[Trajectory, ...]:
    if not 1e-13 <= finite_number(tolerance, "tolerance") <= 1e-2:
        raise InputError(f"tolerance is {tolerance:g}. Give a number from 1e-13 to 0.01.")
    omega = network.omega - frequency
    speed = (wiring(network).strengths + np.abs(omega))[~pinned].max(initial=0)
    if speed * times[-1] > _MOST_RADIANS:
        raise InputError(
            f"until is {times[-1]:g}, and phases move at up to {speed:g} radians in a unit of "
            "time: floating point cannot resolve both. Lower until, or the largest K and ω."
        )
    inputs = network.names(pinned)
    runs = []
    size = _BATCH_PHASES // len(network)
    batches = math.ceil(len(starts) / size) if size >= _NARROWEST_BATCH else len(starts)
    for batch in np.array_split(starts, batches):
        field = Field(network, pinned, np.repeat(omega[:, None], len(batch), axis=1))
        states, peaks = integrate(field, batch.T.ravel(), times, tolerance)
        for i in range(len(batch)):
            own = slice(i, None, len(batch))
            measured = (states[:, own], frequency, phase, peaks[own], tolerance)
            runs.append(Trajectory(network, inputs, times, *measured))
    return tuple(runs)

"""Follow an envelope until it leaves the bound, or is caught for ever near an equilibrium."""

from dataclasses import dataclass
from math import inf, pi, sqrt
from typing import Literal

import numpy as np
from scipy.integrate import OdeSolver

from .._util.types import Floats, Mask
from ..dynamics._equilibrium import newton, stable_factors
from ..dynamics._field import Field
from ..dynamics._integration import steps
from ..model._goal import Goal
from ..model._network import Network, wiring
from ._envelope import EnvelopeField, both_sides, is_cooperative, outward_frequencies

_MOST_STEPS = 20_000
# Steps are this much more exact than the tolerance, since their errors add up. Against far tighter
# runs on the study networks, the whole error then stays below a tenth of the tolerance.
_STEP_SAFETY = 10
# An escape is followed until it is this large, or stops growing, so that a plot shows it.
_VISIBLE = 0.02


@dataclass(frozen=True, eq=False)
class Run:
    """How an envelope ended. Arrays are states: nodes by sides, flattened."""

    ending: Literal["escaped", "caught", "undecided"]
    time: float
    outer: Floats  # escaped or undecided: the last state. Caught: never exceeded again.
    inner: Floats  # caught: the two corner trajectories never fall below this again.
    peak: Floats  # never exceeded up to `time`, with the tolerance added
    grazed: Mask  # came within the tolerance of the bound, and may have crossed it


def run_envelope(network: Network, pinned: Mask, goal: Goal, tolerance: float) -> Run:
    initial, bound = goal.half_widths(network)
    omega = outward_frequencies(network, goal)
    corners, envelope = Field(network, pinned, omega), EnvelopeField(network, pinned, omega)
    free, limit = both_sides(~pinned), both_sides(bound)
    start, grazed = both_sides(initial) * free, np.zeros_like(free)
    if not free.any():
        return Run("caught", 0.0, start, start, start, grazed)

    cooperative = is_cooperative(network, bound)
    if not cooperative:
        # Errors may grow here. A head start far larger than any of them grows as fast.
        start = np.minimum(start + tolerance, limit) * free
    system = corners if cooperative else envelope
    # The solver bounds a root mean square, and we need the largest error.
    step_error = max(tolerance / (_STEP_SAFETY * sqrt(start.size)), 1e-13)
    run = steps(system, start, _horizon(corners), step_error)

    peak, rest, next_look = start.copy(), _rest(corners, np.zeros_like(start)), 0.0
    for count, solver in enumerate(run):
        top = (_peak(_samples(solver, 4)[1]) + tolerance) * free
        if (top > limit).any():
            times, states = _samples(solver, 64)
            worst = int(np.argmax((states - limit).max(axis=1)))
            time, state = times[worst], states[worst]
            if (excess := (state - limit).max()) > tolerance:
                for later in run if cooperative else ():
                    if excess > _VISIBLE or (later.y - limit).max() <= excess + tolerance / 100:
                        break
                    time, state, excess = later.t, later.y, (later.y - limit).max()
                return Run("escaped", time, state, state, peak, grazed)
            top = (_peak(states) + tolerance) * free
            # A side cannot cross the bound if it would move inwards there.
            grazed |= (top > limit) & (envelope.rate(0.0, np.minimum(top, limit)) > 0)
        np.maximum(peak, np.minimum(top, limit), out=peak)

        if rest is not None and np.abs(solver.y - rest).max() <= tolerance:
            trap = _trap(corners, envelope, rest, 2 * tolerance)
            if trap is not None:
                outer, inner = trap
                grazed |= outer > limit
                return Run("caught", solver.t, outer, inner, np.maximum(peak, outer), grazed)
            break
        if not cooperative and solver.t > next_look:
            # Wide bounds leave room for other equilibria than the one found from zero.
            next_look = 4 * solver.t
            if np.abs(system.rate(0.0, solver.y)).max() * solver.t < tolerance:
                found = _rest(corners, solver.y)
                rest = rest if found is None else found
        if count >= _MOST_STEPS:
            break
    return Run("undecided", solver.t, solver.y, solver.y, peak, grazed)


def _horizon(field: Field) -> float:
    """A time at which to give up, far beyond the slowest mode. It never decides a verdict."""
    weakest = field.network.coupling.data.min(initial=inf)
    slowest = len(field.network) ** 2 / weakest if weakest < inf else 1.0
    labels = wiring(field.network).component_labels
    sizes = np.bincount(labels)
    drift = max((np.bincount(labels, side) / sizes).max() for side in field.omega.T)
    adrift = np.bincount(labels, field.pinned).min() == 0
    return 1e3 * slowest + (4 * pi / drift if adrift and drift > 1e-12 else 0.0)


def _corner(corners: Field, side: int) -> Field:
    return Field(corners.network, corners.pinned, corners.omega[:, side])


def _rest(corners: Field, near: Floats) -> Floats | None:
    """A stable equilibrium of both corners."""
    sides = [newton(_corner(corners, side), near[side::2]) for side in (0, 1)]
    return (
        None
        if sides[0] is None or sides[1] is None
        else np.column_stack([sides[0], sides[1]]).ravel()
    )


def _samples(solver: OdeSolver, pieces: int) -> tuple[Floats, Floats]:
    times = np.linspace(solver.t_old, solver.t, pieces + 1)
    return times, solver.dense_output()(times).T


def _peak(values: Floats) -> Floats:
    """The highest that each column gets, between its evenly spaced samples too."""
    # A parabola through three samples stays under the corners of its Bézier polygon.
    bulge = (2 * values[1:-1] - values[:-2] - values[2:]) / 4
    corners = (values[1:-1] + np.maximum(values[:-2], values[2:])) / 2 + bulge
    return np.maximum(values.max(axis=0), corners.max(axis=0))


def _trap(
    corners: Field, envelope: EnvelopeField, rest: Floats, radius: float
) -> tuple[Floats, Floats] | None:
    """A box around the equilibrium `rest` that is checked, face by face, to be invariant.

    Moving all free nodes by `radius` only adds to the inputs' pull. A further shift, from the
    linearised equations, outweighs what is left of Newton's error and of rounding.
    """
    network, free = corners.network, both_sides(~corners.pinned)
    scale = both_sides(wiring(network).strengths) + np.abs(corners.omega).ravel()
    rounding = scale * both_sides(network.degrees + 16) * np.finfo(float).eps * free
    excess, shift = 2 * np.abs(corners.rate(0.0, rest)) + 4 * rounding, np.empty_like(rest)
    for side in (0, 1):
        factors = stable_factors(_corner(corners, side), rest[side::2])
        if factors is None:
            return None
        shift[side::2] = factors.solve(excess[side::2])
    outer, inner = (rest + shift + radius) * free, (rest - shift - radius) * free
    u, v, _ = wiring(network).edges
    high, low = outer.reshape(-1, 2), inner.reshape(-1, 2)
    holds = (
        np.all(envelope.rate(0.0, outer) <= -rounding)
        and np.all(corners.rate(0.0, inner) >= rounding)
        and np.all(np.maximum(high[u] - low[v], high[v] - low[u]) < pi / 2)
    )
    return (outer, inner) if holds else None

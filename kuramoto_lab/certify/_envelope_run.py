"""Follow an envelope until it leaves the bound, or is caught for ever near an equilibrium."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from math import pi, sqrt
from typing import Literal

import numpy as np
from scipy.integrate import OdeSolver

from .._util.types import Floats, Mask
from ..dynamics._equilibrium import horizon, newton, stable_factors
from ..dynamics._field import Field
from ..dynamics._inertia import Motion, lag
from ..dynamics._integration import sample_step, steps_within
from ..dynamics._linear_systems import Prepared
from ..dynamics._starts import starting_box
from ..model._goal import Goal
from ..model._network import Network, wiring
from ._envelope import (
    EnvelopeField,
    both_sides,
    cohesion,
    is_cooperative,
    outward_frequencies,
    widest_pull,
)

_MOST_STEPS = 20_000
# Steps are this much more exact than the tolerance, since their errors add up. Against far tighter
# runs on the study networks, the whole error then stays below a tenth of the tolerance.
_STEP_SAFETY = 10
# An escape is followed until it is this large, or stops growing, so that a plot shows it.
VISIBLE = 0.02
# An envelope that moves less than this while the time grows fourfold may have come to rest.
_STILL = 1e-3


@dataclass(frozen=True, eq=False)
class Run:
    """How an envelope ended. Arrays are states: nodes by sides, flattened."""

    ending: Literal["escaped", "caught", "undecided"]
    time: float
    outer: Floats  # escaped or undecided: the last state. Caught: not exceeded in the end.
    inner: Floats  # caught: the two corner trajectories end above this.
    peak: Floats  # never exceeded up to `time`, or at all if caught, with the tolerance added
    grazed: Mask  # came within the tolerance of the bound, and may have crossed it


def step_error(tolerance: float, size: int) -> float:
    """The solver bounds a root mean square over a state, and we need the largest error."""
    return max(tolerance / (_STEP_SAFETY * sqrt(size)), 1e-13)


def run_envelope(
    network: Network, pinned: Mask, goal: Goal, tolerance: float, shortcut: float | None = None
) -> Run:
    """Integrate to within `tolerance`. No free node may ring, and inputs must reach them all.

    With `shortcut`, stop as soon as the goal is safe. The final box is then as tight as that
    tolerance makes it, and `peak` may be loose.
    """
    initial, speed, bound = starting_box(network, goal)
    omega = outward_frequencies(network, goal)
    corners, envelope = Field(network, pinned, omega), EnvelopeField(network, pinned, omega)
    free, limit, lags = both_sides(~pinned), both_sides(bound), both_sides(lag(network))
    peak, grazed = both_sides(initial) * free, np.zeros_like(free)
    if not free.any():
        return Run("caught", 0.0, peak, peak, peak, grazed)
    lead_outside = peak + lags * both_sides(speed) > limit

    cooperative = is_cooperative(network, bound, pinned)
    motion = Motion(corners if cooperative else envelope)
    # Only with wide bounds can errors grow. A head start far larger than they are grows as fast.
    head_start = 0.0 if cooperative else tolerance
    start = motion.state((peak + head_start) * free, both_sides(speed))
    error = step_error(tolerance, start.size)
    run = steps_within(motion, start, horizon(corners), error, _MOST_STEPS)

    trap = _find_trap(corners, envelope, np.zeros_like(peak))
    final = None if trap is None or shortcut is None else trap.box_that_meets(goal, 2 * shortcut)
    time, phases, looked_at, seen = 0.0, peak.copy(), 0.0, peak.copy()
    for solver in run:
        time, phases = solver.t, motion.phases(solver.y)
        top = (_peak(motion.phases(sample_step(solver, 4)[1])) + tolerance) * free
        if (near := np.flatnonzero(top > limit)).size:
            times, states = sample_step(solver, 64, near)
            excesses = (states - limit[near]).max(axis=1)
            if excesses.max() > tolerance + head_start:
                time = times[np.argmax(excesses)]
                phases = motion.phases(solver.dense_output()(time))
                if cooperative and shortcut is None:
                    time, phases = _until_visible(run, motion, limit, tolerance, time, phases)
                return Run("escaped", time, phases, phases, peak, grazed)
            top[near] = _peak(states) + tolerance
            # A side cannot cross the bound if it would move inwards there. With inertia that must
            # have held all along, since its lead may have crossed earlier.
            pushed = envelope.force(np.minimum(top, limit)) > 0
            if motion.heavy.size:
                ever = envelope.force(np.maximum(peak, np.minimum(top, limit))) > 0
                pushed = np.where(lags > 0, ever | lead_outside, pushed)
            grazed |= (top > limit) & pushed
        np.maximum(peak, np.minimum(top, limit), out=peak)

        leads = phases + lags * motion.speeds(solver.y) if motion.heavy.size else phases
        if trap is not None and final is not None:
            ceiling = trap.ceiling(np.maximum(phases, leads) + tolerance, final[0], limit)
            if ceiling is not None:
                return Run("caught", time, *final, np.maximum(peak, ceiling), grazed)
        if trap is not None and max(map(trap.distance, (phases, leads))) <= tolerance:
            if (box := trap.box(2 * tolerance)) is None:
                break
            return Run("caught", time, *box, np.maximum(peak, box[0]), grazed | (box[0] > limit))
        if time > 4 * looked_at:
            # Newton's method can miss an equilibrium from zero, and wide bounds hold several.
            lost = trap is None or (not cooperative and trap.distance(phases) > _STILL)
            if lost and np.abs(phases - seen).max() < _STILL < time * corners.fastest / 1e3:
                trap, final = _find_trap(corners, envelope, phases) or trap, None
            looked_at, seen = time, phases.copy()
    return Run("undecided", time, phases, phases, peak, grazed)


def _until_visible(
    run: Iterator[OdeSolver],
    motion: Motion,
    limit: Floats,
    tolerance: float,
    time: float,
    phases: Floats,
) -> tuple[float, Floats]:
    while (excess := (phases - limit).max()) <= VISIBLE and (solver := next(run, None)):
        if (motion.phases(solver.y) - limit).max() <= excess + tolerance / 100:
            break
        time, phases = solver.t, motion.phases(solver.y)
    return time, phases


def _peak(values: Floats) -> Floats:
    """The highest that each column gets, between its evenly spaced samples too."""
    # A parabola through three samples stays under the corners of its Bézier polygon.
    bulge = (2 * values[1:-1] - values[:-2] - values[2:]) / 4
    corners = (values[1:-1] + np.maximum(values[:-2], values[2:])) / 2 + bulge
    return np.maximum(values.max(axis=0), corners.max(axis=0))


@dataclass(frozen=True, eq=False)
class _Trap:
    """Boxes around `rest`, a stable equilibrium of both corners, each checked face by face.

    Moving all free nodes outwards by the same angle only adds to the inputs' pull. The further
    `shift`, from the linearised equations, outweighs rounding and what Newton's method left.
    """

    corners: Field
    envelope: EnvelopeField
    rest: Floats
    shift: Floats

    def distance(self, phases: Floats) -> float:
        return float(np.abs(phases - self.rest).max())

    def box(self, radius: float) -> tuple[Floats, Floats] | None:
        """`Run.outer` and `Run.inner`, if neither can be crossed from between them."""
        outer, inner = ((self.rest + sign * (self.shift + radius)) * self._free for sign in (1, -1))
        field, rounding = self.corners, _rounding(self.corners)
        holds = (
            np.all(self.envelope.force(outer) <= -rounding)
            and np.all(field.force(inner) >= rounding)
            and widest_pull(field, outer, -inner.reshape(-1, 2)) < pi / 2
            # With mutual coupling the energy makes every run converge; otherwise order must.
            and not (field.network.directed and widest_pull(field, outer) > pi / 2)
        )
        return (outer, inner) if holds else None

    def box_that_meets(self, goal: Goal, radius: float) -> tuple[Floats, Floats] | None:
        box = self.box(radius)
        meets = box is not None and cohesion(self.corners.network, goal, box[0]).max() <= goal.gamma
        return box if meets else None

    def ceiling(self, state: Floats, outer: Floats, limit: Floats) -> Floats | None:
        """`outer`, widened to hold `state`, if all runs from under it stay there and converge."""
        widening = (state - outer)[self._free].max(initial=0)
        ceiling = outer + widening * self._free
        holds = (
            np.all(ceiling <= limit)
            and widest_pull(self.corners, ceiling) <= pi / 2
            and np.all(self.envelope.force(ceiling) <= -_rounding(self.corners))
        )
        return ceiling if holds else None

    @cached_property
    def _free(self) -> Mask:
        return both_sides(~self.corners.pinned)


def _find_trap(corners: Field, envelope: EnvelopeField, near: Floats) -> _Trap | None:
    network, rest = corners.network, np.empty_like(near)
    factors: list[Prepared] = []
    for side in (0, 1):
        # Without intervals the lower corner mirrors the upper, and shares its factors.
        mirrored = side == 1 and np.array_equal(corners.omega[:, 0], -corners.omega[:, 1])
        if mirrored:
            rest[1::2] = -rest[::2]
            factors.append(factors[0])
            continue
        corner = Field(network, corners.pinned, corners.omega[:, side])
        state = newton(corner, near[side::2])
        if state is None or (prepared := stable_factors(corner, state)) is None:
            return None
        rest[side::2] = state
        factors.append(prepared)
    excess = 2 * np.abs(corners.force(rest)) + 4 * _rounding(corners)
    shift = np.column_stack([factors[side].solve(excess[side::2]) for side in (0, 1)])
    return _Trap(corners, envelope, rest, shift.ravel())


def _rounding(corners: Field) -> Floats:
    """More than rounding can add to the force on each side."""
    network = corners.network
    scale = both_sides(wiring(network).strengths) + np.abs(corners.omega).ravel()
    return scale * both_sides((network.degrees + 16) * ~corners.pinned) * np.finfo(float).eps

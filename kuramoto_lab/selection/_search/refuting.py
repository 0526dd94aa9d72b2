"""Proofs that the envelope test fails whenever some nodes, the `members`, are all free.

Each is an inequality that is checked here, rounding included, so none depends on a solver having
converged. The other nodes are at `test.held`, or above it. docs/selection.md has the arguments.
"""

import math

import numpy as np

from ..._util.compiling import kernel
from ..._util.types import Floats, Ints
from ...grid._kernels import Scratch
from .corners import ScreenArrays, corners_of, settle, speeds

NO_NODE = -1
_EPSILON = 2.0**-52
# A sub-solution gives up about this many radians a step.
_STEP_LOSS = 2e-6
_MOST_STEPS = 30_000


@kernel(allocates=False)
def cut_off(test: ScreenArrays, members: Ints, scratch: Scratch) -> int:
    """A member that no other node reaches, or any if their net surplus cannot leave; or none."""
    waiting = scratch.queued
    for v in members:
        waiting[v] = True
    upper = lower = size = 0.0
    terms = members.size
    for v in members:
        upper, lower = upper + test.omega[v, 0], lower + test.omega[v, 1]
        size += abs(test.omega[v, 0]) + abs(test.omega[v, 1])
        for k in range(test.indptr[v], test.indptr[v + 1]):
            u, weight = test.indices[k], test.weights[k]
            if not waiting[u]:
                # No line carries more than at the widest angle that the goal allows.
                widest = min(test.edge_gamma, math.pi / 2)
                upper -= weight * math.sin(min(test.final[v] - test.held[u, 0], widest))
                lower -= weight * math.sin(min(test.final[v] - test.held[u, 1], widest))
                size, terms = size + weight, terms + 1
    # Between members the flows cancel, unless coupling is one-way.
    overfull = max(upper, lower) > (terms + 16) * _EPSILON * size
    found = members[0] if overfull and (members.size == 1 or not test.directed) else NO_NODE
    spreading = True
    while spreading:
        spreading = False
        for v in members:
            for k in range(test.indptr[v], test.indptr[v + 1] if waiting[v] else 0):
                if not waiting[test.indices[k]]:
                    waiting[v], spreading = False, True
                    break
    for v in members:
        found, waiting[v] = v if waiting[v] else found, False
    return found


def rests_outside(test: ScreenArrays, members: Ints, scratch: Scratch) -> bool:
    """Whether phases that are proved to lie below the equilibrium break the goal already."""
    phases = sub_solution(test, members, scratch, test.final)
    pushed_out = (phases >= test.final[:, None])[members] & (_forces(test, members, phases) > 0)
    limit = test.edge_gamma + 8 * _EPSILON
    return bool(pushed_out.any()) or stretched(test, members, phases, limit) != NO_NODE


def sub_solution(test: ScreenArrays, members: Ints, scratch: Scratch, high: Floats) -> Floats:
    """Phases up to `high` at which each member is pushed up, or is as low as it may end."""
    phases = test.held.copy()
    settle(corners_of(test, members, scratch), members, -test.final, high, phases)
    lowest = (phases <= -test.final[:, None])[members]
    checked = (lowest | (_forces(test, members, phases) > 0)).all(axis=0)
    phases[members] = np.where(checked, phases[members], -test.final[members, None])
    return phases


@kernel()
def _forces(test: ScreenArrays, members: Ints, phases: Floats) -> Floats:
    """The force on each side of each member, less rounding. The sine is kept from turning back."""
    forces = np.zeros((members.size, 2))
    for i in range(members.size):
        v = members[i]
        for side in range(2):
            force, size = test.omega[v, side], abs(test.omega[v, side])
            for k in range(test.indptr[v], test.indptr[v + 1]):
                angle = phases[v, side] - phases[test.indices[k], side]
                force -= test.weights[k] * math.sin(min(max(angle, -math.pi / 2), math.pi / 2))
                size += test.weights[k]
            forces[i, side] = force - (test.indptr[v + 1] - test.indptr[v] + 16) * _EPSILON * size
    return forces


@kernel(allocates=False)
def stretched(test: ScreenArrays, members: Ints, phases: Floats, limit: float) -> int:
    """A member that is more than `limit` from a neighbour, or none."""
    for v in members:
        for k in range(test.around.indptr[v], test.around.indptr[v + 1]):
            u = test.around.indices[k]
            if max(phases[v, 0] + phases[u, 1], phases[v, 1] + phases[u, 0]) > limit:
                return v
    return NO_NODE


@kernel()
def escapes(test: ScreenArrays, members: Ints, scratch: Scratch) -> bool:
    """Whether a path that is proved to stay below a corner trajectory leaves the bound.

    Each step follows the parabola of Heun's method, bounds how much faster than the equation any
    node moves along it, and lowers all nodes by that much. Only for narrow bounds, without inertia.
    """
    corners = corners_of(test, members, scratch)
    size, table = corners.start.size, np.zeros((6, corners.start.size))
    first, bend, middle, end, at_middle, at_end = (
        table[0], table[1], table[2], table[3], table[4], table[5]
    )  # fmt: skip
    y, step = corners.start, 0.02 / corners.fastest
    for _ in range(_MOST_STEPS):
        speeds(corners, y, first)
        for i in range(size):
            end[i] = y[i] + step * first[i]
        speeds(corners, end, at_end)
        for i in range(size):
            bend[i] = (at_end[i] - first[i]) / 2
            middle[i] = y[i] + step * (first[i] / 2 + bend[i] / 4)
            end[i] += step * bend[i]
        speeds(corners, middle, at_middle)
        speeds(corners, end, at_end)
        lead = move = curve = outside = rounding = rise = 0.0
        for i in range(size):
            # A parabola through the lead at three times stays under its Bézier polygon.
            half, whole = first[i] + bend[i] - at_middle[i], first[i] + 2 * bend[i] - at_end[i]
            lead = max(lead, 2 * half - whole / 2, whole)
            reach = step * (abs(first[i]) + 2 * abs(bend[i]))
            move, curve = max(move, reach), max(curve, step * abs(bend[i]))
            outside = max(outside, abs(y[i]) + reach - corners.bound[i])
            rounding, rise = max(rounding, 1e-9 * corners.scale[i]), max(rise, first[i])
        # What the three times miss of a sine, and what it loses by turning back past π/2.
        missed = 0.0081 * (8 * move**3 + 24 * move * curve) + 2 * outside**2
        loss = step * (lead + corners.fastest * missed + rounding) + 1e-14
        if loss <= _STEP_LOSS:
            for i in range(size):
                y[i] = max(end[i] - loss, -corners.bound[i])
                if y[i] > corners.bound[i]:
                    return True
        if rise == 0:
            break
        step = min(step * min(2.0, 0.8 * (_STEP_LOSS / loss) ** (1 / 3)), 0.8 / corners.fastest)
    return False

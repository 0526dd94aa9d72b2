"""A compiled, coarse envelope test, for the many thousand trials of a search.

It follows the two corner trajectories at a low accuracy and answers "fails", "passes" or "unsure".
A pass is only a proposal, which the real test confirms. A failure is used in proofs, so it needs a
margin of several times the summed error estimates. A call of a SciPy solver costs more than a
whole run here, hence the small integrator.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._util.compiling import kernel
from ..._util.types import Floats, Ints
from ...grid._kernels import Scratch

PASSES = -1  # a failure at node v is v, and a doubt about it is -2 - v
_STEP_ERROR = 1e-4
_MOST_STAGES = 3000


class ScreenArrays(NamedTuple):
    """An envelope test as plain arrays. Side 0 is the upper corner, side 1 minus the lower."""

    indptr: Ints
    indices: Ints
    weights: Floats
    omega: Floats  # sides by nodes
    held: Floats  # sides by nodes: where a node stays if it is not free
    initial: Floats
    bound: Floats
    node_gamma: float  # infinite if the goal is of the other kind
    edge_gamma: float
    tolerance: float
    cooperative: bool


class _Side(NamedTuple):
    """One corner's equations on the free nodes, numbered from 0."""

    indptr: Ints
    indices: Ints
    weights: Floats
    omega: Floats
    held_sine: Floats  # Σ K sin θ_u over the held neighbours
    held_cosine: Floats
    sine: Floats  # working space
    cosine: Floats
    work: Ints


@kernel()
def screen(test: ScreenArrays, members: Ints, scratch: Scratch) -> int:
    """Screen the goal with only `members` free."""
    if members.size == 0:
        return PASSES
    upper, lower, fastest, grounded = _sides(test, members, scratch)
    if not grounded.any():
        return members[0]  # Every component needs an input.
    start, bound = test.initial[members], test.bound[members]
    rests = np.empty((2, members.size))
    solved, doubt = np.zeros(2, np.bool_), PASSES
    needs_rest = test.edge_gamma < np.inf or test.node_gamma < bound.max()
    for s in range(2):
        side = upper if s == 0 else lower
        solved[s], outcome = _follow(side, start, bound, fastest, test, rests[s], needs_rest)
        if outcome >= 0:
            return members[outcome]
        if outcome != PASSES:
            doubt = -2 - members[-2 - outcome]
    if needs_rest and not (solved[0] and solved[1]):
        return -2 - members[0] if doubt == PASSES else doubt
    if test.edge_gamma < np.inf:
        for i in range(members.size):
            widest = max(rests[0, i], rests[1, i]) if grounded[i] else 0.0
            for k in range(upper.indptr[i], upper.indptr[i + 1]):
                widest = max(widest, rests[0, i] + rests[1, upper.indices[k]])
            if widest > test.edge_gamma + 1e-8:
                return members[i]
            if widest > test.edge_gamma - 5 * test.tolerance:
                doubt = -2 - members[i]
    return doubt


@kernel()
def _sides(
    test: ScreenArrays, members: Ints, scratch: Scratch
) -> tuple[_Side, _Side, float, np.ndarray]:
    """Both sides, a bound on their fastest rate, and which members have a held neighbour."""
    size, entries, place = members.size, 0, scratch.level
    for i in range(size):
        place[members[i]] = i + 1
        entries += test.indptr[members[i] + 1] - test.indptr[members[i]]
    indptr, indices = np.zeros(size + 1, np.int64), np.empty(entries, np.int64)
    weights, table = np.empty(entries), np.zeros((8, size))
    grounded, count, fastest = np.zeros(size, np.bool_), 0, 1e-300
    for i in range(size):
        v, disc = members[i], 0.0
        for k in range(test.indptr[v], test.indptr[v + 1]):
            u, weight = test.indices[k], test.weights[k]
            disc += weight * (2 if place[u] else 1)
            if place[u]:
                indices[count], weights[count] = place[u] - 1, weight
                count += 1
                continue
            grounded[i] = True
            for s in range(2):
                held = test.held[s, u]
                table[3 * s + 1, i] += weight * math.sin(held) if held else 0.0
                table[3 * s + 2, i] += weight * math.cos(held) if held else weight
        table[0, i], table[3, i] = test.omega[0, v], test.omega[1, v]
        indptr[i + 1], fastest = count, max(fastest, disc)
    for v in members:
        place[v] = 0
    scratch.work[0] += entries + 500
    t, work = table, scratch.work
    upper = _Side(indptr, indices, weights, t[0], t[1], t[2], t[6], t[7], work)
    lower = _Side(indptr, indices, weights, t[3], t[4], t[5], t[6], t[7], work)
    return upper, lower, fastest, grounded


@kernel()
def _follow(
    side: _Side,
    start: Floats,
    bound: Floats,
    fastest: float,
    test: ScreenArrays,
    rest: Floats,
    needs_rest: bool,
) -> tuple[bool, int]:
    """Follow one corner until it escapes or cannot. Also: whether `rest` now holds its limit."""
    size = start.size
    buffers = np.empty((6, size))
    y, rate, new, new_rate = buffers[0], buffers[1], buffers[2], buffers[3]
    for i in range(size):
        y[i] = start[i]
    _rate(side, y, rate)
    step, error, doubt, stages, taken = 0.5 / fastest, 0.0, PASSES, 0, 0
    tried, solved, trusted = False, False, True
    while True:
        falling, lift, room, tightest = True, 0.0, np.inf, 0
        for i in range(size):
            falling &= rate[i] <= 0
        if not tried and (needs_rest or (taken >= 10 and not falling)):
            tried, solved = True, _rest(side, rest)
            for i in range(size if solved else 0):
                room_here = min(bound[i], test.node_gamma) - rest[i]
                if room_here < -1e-8:
                    return solved, i
                if room_here < 3 * test.tolerance:
                    doubt = -2 - i
        for i in range(size):
            lift = max(lift, y[i] - rest[i]) if solved else np.inf
            room_here = bound[i] - (rest[i] if solved else y[i])
            if room_here < room:
                room, tightest = room_here, i
        # From here on it stays under its present state, or under the equilibrium lifted to it.
        if falling or lift + error < room or (lift < 1e-3 and doubt != PASSES):
            return solved, doubt
        if stages > _MOST_STAGES:
            return solved, -2 - tightest

        step = min(step, 6000 / fastest)
        stages += _chebyshev_step(side, y, rate, step, fastest, new, buffers[4], buffers[5])
        _rate(side, new, new_rate)
        slip = 1e-12
        for i in range(size):
            slip = max(slip, abs(0.8 * (y[i] - new[i]) + 0.4 * step * (rate[i] + new_rate[i])))
        if slip <= _STEP_ERROR:
            # While neighbours are within π/2 the flow widens no gap, so errors only add.
            error += slip
            taken += 1
            trusted &= test.cooperative or max(new.max(), 0.0) - min(new.min(), 0.0) < 1.5
            for i in range(size):
                if new[i] > bound[i] + 3 * error + 1e-8:
                    return solved, i if trusted else -2 - i
                if new[i] < -bound[i]:
                    # The other side fails too, if this is a real corner and no relaxation.
                    return solved, -2 - i
                top = max(y[i], new[i])
                if rate[i] > 0 > new_rate[i]:
                    top = max(top, y[i] + step * rate[i] ** 2 / (rate[i] - new_rate[i]) / 2)
                if top > start[i] and top + error / 2 + 2 * test.tolerance > bound[i]:
                    doubt = -2 - i
                y[i], rate[i] = new[i], new_rate[i]
        step *= min(5.0, max(0.1, 0.85 * (_STEP_ERROR / slip) ** (1 / 3)))


@kernel(fastmath=True)
def _rate(side: _Side, y: Floats, out: Floats) -> None:
    sine, cosine = side.sine, side.cosine
    for i in range(y.size):
        sine[i], cosine[i] = math.sin(y[i]), math.cos(y[i])
    for i in range(y.size):
        sines, cosines = side.held_sine[i], side.held_cosine[i]
        for k in range(np.uint64(side.indptr[i]), np.uint64(side.indptr[i + 1])):
            j = np.uint64(side.indices[k])
            sines += side.weights[k] * sine[j]
            cosines += side.weights[k] * cosine[j]
        out[i] = side.omega[i] + cosine[i] * sines - sine[i] * cosines
    side.work[0] += side.indptr[y.size] // 2 + 10 * y.size + 20


@kernel()
def _chebyshev_step(
    side: _Side,
    y: Floats,
    rate: Floats,
    step: float,
    fastest: float,
    out: Floats,
    before: Floats,
    stage_rate: Floats,
) -> int:
    """One second-order Runge–Kutta–Chebyshev step: s stages are stable up to 0.65 s² / fastest."""
    stages = 1 + int(math.sqrt(1 + 1.54 * step * fastest))
    w0 = 1 + 2 / (13 * stages**2)
    # Chebyshev polynomials at w0, with their first and second derivatives.
    t = np.zeros((3, stages + 1))
    t[0, 0], t[0, 1], t[1, 1] = 1.0, w0, 1.0
    for j in range(2, stages + 1):
        for d in range(3):
            t[d, j] = 2 * w0 * t[d, j - 1] - t[d, j - 2] + (2 * d * t[d - 1, j - 1] if d else 0.0)
    w1 = t[1, stages] / t[2, stages]
    b_last = b_before = t[2, 2] / t[1, 2] ** 2
    for i in range(y.size):
        before[i], out[i] = y[i], y[i] + b_last * w1 * step * rate[i]
    for j in range(2, stages + 1):
        b = t[2, j] / t[1, j] ** 2
        mu, nu, gain = 2 * w0 * b / b_last, -b / b_before, 2 * w1 * step * b / b_last
        offset = 1 - b_last * t[0, j - 1]
        _rate(side, out, stage_rate)
        for i in range(y.size):
            mixed = (1 - mu - nu) * y[i] + mu * out[i] + nu * before[i]
            before[i], out[i] = out[i], mixed + gain * (stage_rate[i] - offset * rate[i])
        b_before, b_last = b_last, b
    return stages


@kernel()
def _rest(side: _Side, y: Floats) -> bool:
    """The one equilibrium with all neighbours within π/2, by Newton's method, if it is found."""
    size = y.size
    table, slopes = np.zeros((5, size)), np.empty(side.indptr[size])
    residual, diagonal, change, direction, image = table[0], table[1], table[2], table[3], table[4]
    y.fill(0.0)
    for _ in range(12):
        _rate(side, y, residual)
        fit = 0.0
        for i in range(size):
            sine, cosine = side.sine[i], side.cosine[i]
            diagonal[i] = cosine * side.held_cosine[i] + sine * side.held_sine[i]
            # Held neighbours are at 0, or inside bounds that sum with this one to π/2 at most.
            if diagonal[i] < 0 or abs(y[i]) > 3:
                return False
            for k in range(side.indptr[i], side.indptr[i + 1]):
                j = side.indices[k]
                slopes[k] = side.weights[k] * (cosine * side.cosine[j] + sine * side.sine[j])
                if abs(y[i] - y[j]) >= math.pi / 2:
                    return False
                diagonal[i] += slopes[k]
            if diagonal[i] <= 0:
                return False
            change[i], direction[i] = 0.0, residual[i] / diagonal[i]
            fit += residual[i] * direction[i]
        # Conjugate gradients, preconditioned by the diagonal.
        enough, turns = fit * 1e-7, 0
        while fit > enough:
            curvature, turns = 0.0, turns + 1
            for i in range(size):
                total = diagonal[i] * direction[i]
                for k in range(side.indptr[i], side.indptr[i + 1]):
                    total -= slopes[k] * direction[side.indices[k]]
                image[i] = total
                curvature += total * direction[i]
            side.work[0] += side.indptr[size] // 2 + 3 * size
            if curvature <= 0 or turns > 400:
                return False
            length, old_fit, fit = fit / curvature, fit, 0.0
            for i in range(size):
                change[i] += length * direction[i]
                residual[i] -= length * image[i]
                fit += residual[i] ** 2 / diagonal[i]
            for i in range(size):
                direction[i] = residual[i] / diagonal[i] + fit / old_fit * direction[i]
        moved = 0.0
        for i in range(size):
            y[i] += change[i]
            moved = max(moved, abs(change[i]))
        if moved < 1e-9:
            return True
    return False

"""A compiled, coarse envelope test, for the many thousand trials of a search.

It only guesses: the real test confirms a pass, and `refuting` proves a failure. A call of a SciPy
solver costs more than a whole run here, hence the small integrator.
"""

import math

import numpy as np

from ..._util.compiling import kernel
from ..._util.types import Floats, Ints
from ...grid._kernels import Scratch
from .corners import Corners, ScreenArrays, corners_of, settle, speeds
from .refuting import NO_NODE, cut_off, stretched

_STEP_ERROR = 1e-4
_MOST_STAGES = 3000


@kernel()
def screen(test: ScreenArrays, members: Ints, scratch: Scratch) -> int:
    """A node at which the goal seems to fail with only `members` free, or none."""
    failed = cut_off(test, members, scratch)
    if members.size == 0 or failed != NO_NODE:
        return failed
    corners = corners_of(test, members, scratch)
    size, bound, table = corners.start.size, corners.bound, np.zeros((5, corners.start.size))
    y, rate, new, new_rate, rest = corners.start, table[0], table[1], table[2], table[3]
    _widening(corners, test.wide, y, rate)
    step, error, stages, taken = 0.5 / corners.fastest, 0.0, 0, 0
    tried = solved = stalled = False
    while True:
        falling = True
        for i in range(size):
            falling &= rate[i] <= 0 and not (test.wide and y[i] > math.pi / 4)
        if not tried and (test.needs_rest or (taken >= 10 and not falling)):
            tried = True
            solved, failed = _rest(test, corners, members, rest)
            if failed != NO_NODE or not test.follows:
                return failed
        lift, room, tightest = 0.0, np.inf, 0
        for i in range(size):
            lift = max(lift, y[i] - rest[i]) if solved else np.inf
            room_here = bound[i] - (rest[i] if solved else y[i])
            if room_here < room:
                room, tightest = room_here, i
        # From here on it stays under its present state, or under the equilibrium lifted to it.
        if falling or lift + error < (min(room, 0.3) if test.wide else room):
            return NO_NODE
        if stalled or stages > _MOST_STAGES:
            return members[tightest // 2] if test.cautious or (test.wide and stalled) else NO_NODE

        step = min(step, 6000 / corners.fastest)
        stages += _chebyshev_step(corners, test.wide, y, rate, step, new, new_rate, table[4])
        _widening(corners, test.wide, new, new_rate)
        slip = 1e-12
        for i in range(size):
            slip = max(slip, abs(0.8 * (y[i] - new[i]) + 0.4 * step * (rate[i] + new_rate[i])))
        if slip <= _STEP_ERROR:
            error, taken, stalled = error + slip, taken + 1, taken > 20
            leeway = -error / 2 - 2 * test.tolerance if test.cautious else 3 * error
            for i in range(size):
                top = new[i]
                if rate[i] > 0 > new_rate[i]:
                    top = max(top, y[i] + step * rate[i] ** 2 / (rate[i] - new_rate[i]) / 2)
                if top > bound[i] + leeway and top > y[i]:
                    return members[i // 2]
                stalled &= abs(new[i] - y[i]) < _STEP_ERROR / 10
                y[i], rate[i] = new[i], new_rate[i]
        step *= min(5.0, max(0.1, 0.85 * (_STEP_ERROR / slip) ** (1 / 3)))


@kernel()
def _rest(test: ScreenArrays, corners: Corners, members: Ints, rest: Floats) -> tuple[bool, int]:
    """Whether the equilibrium was found and put in `rest`, and a node at which it seems to fail."""
    phases, margin = test.held.copy(), 3 * test.tolerance if test.cautious else 0.0
    if not settle(corners, members, -test.final, test.final, phases):
        return False, members[0] if test.cautious and test.needs_rest else NO_NODE
    for i in range(rest.size):
        rest[i] = phases[members[i // 2], i % 2]
        if rest[i] >= test.final[members[i // 2]] - margin:
            return True, members[i // 2]
    return True, stretched(test, members, phases, test.edge_gamma - 2 * margin)


@kernel(allocates=False)
def _widening(corners: Corners, wide: bool, y: Floats, out: Floats) -> None:
    """The corners' speeds. Under wide bounds, with each neighbour where it pulls least."""
    speeds(corners, y, out)
    sine, cosine = corners.sine, corners.cosine
    for i in range(y.size if wide else 0):
        for k in range(corners.indptr[i], corners.indptr[i + 1]):
            near, far = corners.indices[k], corners.indices[k] ^ 1
            counted = sine[i] * cosine[near] - cosine[i] * sine[near]
            least = min(counted, sine[i] * cosine[far] + cosine[i] * sine[far])
            if y[i] - y[near] < -math.pi / 2 < y[i] + y[far] or y[i] + y[far] > 1.5 * math.pi:
                least = -1.0
            out[i] += corners.weights[k] * (counted - least)
        corners.work[0] += 2 * (corners.indptr[i + 1] - corners.indptr[i])


@kernel()
def _chebyshev_step(
    corners: Corners,
    wide: bool,
    y: Floats,
    rate: Floats,
    step: float,
    out: Floats,
    before: Floats,
    stage_rate: Floats,
) -> int:
    """One second-order Runge–Kutta–Chebyshev step: s stages are stable up to 0.65 s² / fastest."""
    stages = 1 + int(math.sqrt(1 + 1.54 * step * corners.fastest))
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
        _widening(corners, wide, out, stage_rate)
        for i in range(y.size):
            mixed = (1 - mu - nu) * y[i] + mu * out[i] + nu * before[i]
            before[i], out[i] = out[i], mixed + gain * (stage_rate[i] - offset * rate[i])
        b_before, b_last = b_last, b
    return stages

"""Random problems, and a plain simulator that shares no code with the package, to judge it by."""

from itertools import combinations
from math import pi

import numpy as np
from scipy.integrate import odeint

import kuramoto_lab as kl

# Phases may differ from the package's by this much, through the plain simulator's own error.
SLACK = 1e-7


def random_problem(rng, *, sizes=(2, 7), wide=None, intervals=None, scale=None):
    """A network and a goal. `wide` lets the bounds of neighbours sum to more than π/2.

    Among them: several components, isolated nodes, ω = 0, very uneven couplings, per-node boxes,
    an initial box that is a point or the whole bound, and a reference that turns.
    """
    n = int(rng.integers(sizes[0], sizes[1] + 1))
    wide = rng.random() < 0.35 if wide is None else wide
    intervals = rng.random() < 0.25 if intervals is None else intervals
    scale = rng.choice([1, 1, 1e-3, 1e4]) if scale is None else scale

    weights = 10 ** rng.uniform(-0.3, rng.choice([-0.3, 0.4, 0.4, 3]), (n, n))
    upper = scale * np.triu(weights * (rng.random((n, n)) < rng.choice([0.4, 0.6, 0.9])), 1)
    frequency = scale * rng.choice([0, 0, -0.7])
    spread = scale * rng.choice([0, 0.05, 0.15, 0.15, 0.3, 0.3, 0.6])
    omega = frequency + rng.normal(0, spread, n) * (rng.random(n) < 0.9)
    network = kl.Network(upper + upper.T, [f"v{i}" for i in range(n)], omega)
    if intervals:
        doubt = rng.uniform(0, spread / 2, n)
        network = network.with_frequency_intervals(omega - doubt, omega + doubt)

    reach = rng.choice([1.3, 2.6])
    if rng.random() < 0.5:
        bound = np.minimum(rng.uniform(0.6, 3.4, n), pi) if wide else rng.uniform(0.4, pi / 4, n)
        initial = np.minimum(bound, reach) * np.clip(rng.uniform(-0.1, 1.1, n), 0, 1)
    else:
        bound = rng.choice([pi / 3, pi / 2, 2, pi]) if wide else pi / 4
        initial = min(bound, reach) * rng.choice([0, 0.5, 0.8, 0.8, 1])
    share = min(1, rng.uniform(0.15, 1.2))
    gamma = {"node": share * pi / 4} if rng.random() < 0.5 else {"edge": share * pi / 2}
    phase = rng.choice([0, 2.5])
    return network, kl.Goal(initial=initial, bound=bound, frequency=frequency, phase=phase, **gamma)


def random_inputs(rng, network):
    """One node of each component, and some others."""
    chosen = {str(rng.choice(component)) for component in network.components}
    share = rng.choice([0.1, 0.2, 0.5])
    return sorted(chosen | {v for v in network.nodes if rng.random() < share})


def input_sets(network, require=(), forbid=()):
    optional = [v for v in network.nodes if v not in (*require, *forbid)]
    sizes = range(len(optional) + 1)
    return [(*require, *more) for size in sizes for more in combinations(optional, size)]


def plain_run(network, inputs, goal, start, omega, times):
    """Equation 2, solved in the laboratory frame; the rows are offsets from the inputs' phase."""
    coupling, free = network.coupling.toarray(), ~network.mask(inputs)

    def rate(theta, _):
        pull = (coupling * np.sin(theta[:, None] - theta)).sum(axis=1)
        return np.where(free, omega - pull, goal.frequency)

    first = goal.phase + np.where(free, start, 0)
    phases = odeint(rate, first, times, rtol=1e-13, atol=1e-11, mxstep=200_000)
    return phases - (goal.phase + goal.frequency * np.asarray(times))[:, None]


def settling_times(network, inputs):
    """From 0 to long after the slowest mode has died, and dense on every time scale."""
    coupling, free = network.coupling.toarray(), ~network.mask(inputs)
    if not free.any():
        return np.array([0.0, 1.0])
    rates = np.linalg.eigvalsh((np.diag(coupling.sum(axis=1)) - coupling)[free][:, free])
    return np.append(0, np.geomspace(0.01 / rates[-1], 200 / rates[0], 300))


def hard_runs(rng, network, goal, *, any_signs=False, count=4):
    """Starts and frequencies: both extreme corners, then other corners and inner points."""
    initial, n = goal.half_widths(network)[0], len(network)
    low, high = network.omega_low, network.omega_high
    if any_signs:
        size = np.maximum(abs(low - goal.frequency), abs(high - goal.frequency))
        low, high = goal.frequency - size, goal.frequency + size
    yield initial, high
    yield -initial, low
    for _ in range(count - 2):
        place, pace = np.clip(rng.uniform(-3, 3, (2, n)), -1, 1)
        yield place * initial, (low + high) / 2 + pace * (high - low) / 2


def spread(network, goal, phases):
    """What γ limits, in one state."""
    if goal.kind == "node":
        return abs(phases).max()
    return abs(phases[:, None] - phases)[network.coupling.toarray() > 0].max(initial=0)


def assert_no_run_breaks(certificate, rng):
    """Every claim of a certificate, the boxes of a failed one included."""
    network, inputs, goal = certificate.network, certificate.inputs, certificate.goal
    if certificate.final_box is None:
        assert not certificate.guaranteed
        return
    bound, times = goal.half_widths(network)[1], settling_times(network, inputs)
    for start, omega in hard_runs(rng, network, goal, any_signs=certificate.test == "grid"):
        phases = plain_run(network, inputs, goal, start, omega, times)
        assert (abs(phases) <= bound + SLACK).all()
        assert certificate.invariant_box.contains(phases, tolerance=SLACK)
        assert certificate.final_box.contains(phases[-1], tolerance=SLACK)
        assert abs(phases[-1] - phases[-2]).max() < 10 * SLACK, "The frequencies do not agree."
        assert abs(phases[-1]).max() <= certificate.g_bound + SLACK
        assert spread(network, goal, phases[-1]) <= certificate.gamma + SLACK
    assert certificate.gamma <= goal.gamma or not certificate.guaranteed

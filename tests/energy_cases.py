"""The swing equation written out afresh, to hold the energy test against."""

import csv
from pathlib import Path

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import minimize

import kuramoto_lab as kl


def reference_grid(letter):
    with (Path(__file__).parent / "reference" / f"ieee14_{letter}.csv").open() as file:
        _, *rows = csv.reader(file)
    return kl.datasets.ieee14().with_frequencies({name: float(value) for name, value in rows})


def random_network(seed, size=6, load=0.15):
    """Connected, with inertia on both sides of the overdamped threshold, and some of it 0."""
    random = np.random.default_rng(seed)
    pairs = {(int(random.integers(v)), v) for v in range(1, size)}
    pairs |= {
        tuple(sorted(random.choice(size, 2, replace=False).tolist())) for _ in range(size // 2)
    }
    edges = [(u, v, 10 ** random.uniform(-0.3, 0.7)) for u, v in sorted(pairs)]
    network = kl.Network.from_edges(edges, nodes=range(size), omega=random.normal(0, load, size))
    inertia = 10 ** random.uniform(-2, 1, size) * (random.random(size) < 0.7)
    return network.with_inertia(inertia, 10 ** random.uniform(-1.3, 0, size))


class Swing:
    """Phases and speeds are arrays over all nodes, in the inputs' frame."""

    def __init__(self, network, inputs, frequency=0.0):
        self.coupling, self.free = network.coupling.toarray(), ~network.mask(inputs)
        self.m, self.d = network.inertia, network.damping
        self.power = network.omega - self.d * frequency

    def force(self, phases):
        pull = (self.coupling * np.sin(phases[:, None] - phases)).sum(axis=1)
        return (self.power - pull) * self.free

    def energy(self, phases, speeds=0.0):
        springs = (self.coupling * (1 - np.cos(phases[:, None] - phases))).sum() / 2
        return springs - self.power @ phases + (self.m * speeds**2 * self.free).sum() / 2

    def lowest(self, low, high):
        return minimize(
            lambda phases: (self.energy(phases), -self.force(phases)),
            (low + high) / 2,
            jac=True,
            bounds=list(zip(low, high, strict=True)),
            options={"ftol": 1e-15, "gtol": 1e-10},
        )

    def rest(self, bound):
        return self.lowest(-bound * self.free, bound * self.free).x

    def critical_energy(self, bound):
        """Straight from the definition: every face, with the box as a constraint."""
        heights = []
        for node in np.flatnonzero(self.free):
            for side in (1, -1):
                low, high = -bound * self.free, bound * self.free
                low[node] = high[node] = side * high[node]
                heights.append(self.lowest(low, high).fun)
        return min(heights) - self.energy(self.rest(bound))

    def run(self, phases, speeds, until, samples=2001):
        """The phases and the speeds, each as times by nodes."""
        heavy = (self.m > 0) & self.free

        def rates(_, state):
            phases, speeds = np.split(state, 2)
            force = self.force(phases)
            gain = (force - self.d * speeds) / np.where(heavy, self.m, np.inf)
            return np.concatenate([np.where(heavy, speeds, force / self.d), gain])

        start, times = np.concatenate([phases, speeds * heavy]), np.linspace(0, until, samples)
        done = solve_ivp(rates, (0, until), start, "LSODA", times, rtol=1e-8, atol=1e-10)
        assert done.success
        return np.hsplit(done.y.T, 2)

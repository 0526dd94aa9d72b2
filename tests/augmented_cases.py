"""Small random networks and goals for the tests of augmented graphs and greedy selection."""

from itertools import combinations
from math import pi

import numpy as np
from hypothesis import strategies as st

import kuramoto_lab as kl

seeds = st.integers(0, 2**32 - 1)


def random_case(seed, sizes=(3, 6)):
    """A network, a goal and M. Half are directed, half have per-node boxes, some fall apart."""
    rng = np.random.default_rng(seed)
    n = int(rng.integers(sizes[0], sizes[1] + 1))
    coupling = np.where(rng.random((n, n)) < 0.6, rng.uniform(0.3, 2, (n, n)), 0)
    directed = bool(rng.integers(2))
    if not directed:
        coupling = np.triu(coupling, 1) + np.triu(coupling, 1).T
    omega = rng.normal(0, rng.choice([0.03, 0.2, 0.5]), n)
    network = kl.Network(coupling, [f"v{i}" for i in range(n)], omega, directed=directed)
    if rng.random() < 0.5:
        bound = np.minimum(rng.uniform(0.5, 1.8, n), pi / 2)
        initial = bound * np.clip(rng.uniform(-0.1, 1.05, n), 0, 1)
    else:
        bound = rng.choice([pi / 4, pi / 2])
        initial = bound * rng.choice([0, 0.5, 0.8])
    tolerance = {rng.choice(["node", "edge"]): rng.uniform(0.15, pi / 4)}
    goal = kl.Goal(initial=initial, bound=bound, frequency=rng.choice([0, 0.05]), **tolerance)
    return network, goal, int(rng.integers(3, 13))


def swinging_case(seed):
    """A network with inertia, a goal with a speed, M, and the nodes that can ring."""
    network, _, levels = random_case(seed, (3, 5))
    rng, n = np.random.default_rng([seed, 2]), len(network)
    damping, pull = rng.uniform(0.5, 2, n), network.coupling.sum(axis=0)
    inertia = rng.choice([0, 0.5, 0.99, 3], n) * damping**2 / (4 * np.maximum(pull, 0.1))
    goal = kl.Goal(initial=pi / 8, node=rng.uniform(0.15, pi / 4), speed=rng.choice([0, 0.3, 3]))
    ringing = set(network.names(damping**2 < 4 * inertia * pull))
    return network.with_inertia(inertia, damping=damping), goal, levels, ringing


def pullers(network, v):
    return network.names(network.coupling.toarray()[:, network.index(v)] > 0)


def subsets(names):
    return [frozenset(c) for size in range(len(names) + 1) for c in combinations(names, size)]

"""Small random networks and goals for the tests of augmented graphs and greedy selection."""

from itertools import combinations
from math import pi

import numpy as np
from hypothesis import strategies as st

import kuramoto_lab as kl

seeds = st.integers(0, 2**32 - 1)


def random_case(seed, sizes=(3, 6)):
    """A network, a goal and M. Half have per-node boxes; some have several components."""
    rng = np.random.default_rng(seed)
    n = int(rng.integers(sizes[0], sizes[1] + 1))
    upper = np.triu(rng.uniform(0.3, 2, (n, n)) * (rng.random((n, n)) < 0.6), 1)
    omega = rng.normal(0, rng.choice([0.03, 0.2, 0.5]), n)
    network = kl.Network(upper + upper.T, [f"v{i}" for i in range(n)], omega)
    if rng.random() < 0.5:
        bound = np.minimum(rng.uniform(0.5, 1.8, n), pi / 2)
        initial = bound * np.clip(rng.uniform(-0.1, 1.05, n), 0, 1)
    else:
        bound = rng.choice([pi / 4, pi / 2])
        initial = bound * rng.choice([0, 0.5, 0.8])
    tolerance = {rng.choice(["node", "edge"]): rng.uniform(0.15, pi / 4)}
    goal = kl.Goal(initial=initial, bound=bound, frequency=rng.choice([0, 0.05]), **tolerance)
    return network, goal, int(rng.integers(3, 13))


def subsets(names):
    return [frozenset(c) for size in range(len(names) + 1) for c in combinations(names, size)]

"""The paper's method against the baselines under the grid test, with as many tries and pruning."""

from collections.abc import Iterator, Sequence
from functools import partial
from math import pi

import numpy as np

import kuramoto_lab as kl

from ._measure import print_table
from .selection import DRAWS, geometric_graphs, reference_worm

# The paper's method keeps the best of this many subgraphs, so a random order gets as many.
TRIES = 20


def main() -> None:
    grid = kl.datasets.ieee14()
    grids = [grid.with_random_frequencies(8, seed=seed) for seed in range(DRAWS)]
    cases = [
        (f"IEEE 14, variance 8, {DRAWS} draws", grids, kl.Goal(edge=pi / 3)),
        (f"geometric, K = 1, {DRAWS} draws", geometric_graphs(), kl.Goal(node=pi / 5)),
        ("C. elegans, K = 1, one draw", [reference_worm()], kl.Goal()),
    ]
    headers = ["case", "pruned", "paper", "degree", f"best of {TRIES} random orders"]
    print_table("Inputs on equal terms", headers, (row for case in cases for row in rows(*case)))


def rows(name: str, networks: Sequence[kl.Network], goal: kl.Goal) -> Iterator[list[str]]:
    for prune in (False, True):
        costs = []
        for seed, network in enumerate(networks):
            select = partial(kl.select_inputs, network, goal, prune=prune)
            orders = range(TRIES * seed, TRIES * (seed + 1))
            costs.append(
                [
                    select(method="paper", subgraphs=TRIES, seed=seed).cost,
                    select(method="degree").cost,
                    min(select(method="random", seed=order).cost for order in orders),
                ]
            )
        yield [name, "yes" if prune else "no", *(f"{mean:g}" for mean in np.mean(costs, axis=0))]

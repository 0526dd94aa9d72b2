"""Inputs, lower bounds and times of each way to select, on the paper's three studies."""

import csv
from collections.abc import Iterator, Sequence
from functools import partial
from math import pi
from pathlib import Path

import numpy as np

import kuramoto_lab as kl

from ._measure import best_seconds, print_table, seconds_text, timed

REFERENCE = Path(__file__).parents[1] / "tests" / "reference"
WAYS = [
    ("paper", "grid"),
    ("degree", "grid"),
    ("random", "grid"),
    ("search", "grid"),
    ("search", "envelope"),
]
HEADERS = ["case", "method", "test", "inputs", "lower bound", "proved optimal", "slowest"]
DRAWS = 10


def main() -> None:
    grid, worm = kl.datasets.ieee14(), reference_worm()
    load_kernels()

    cases = {
        f"variance {variance}": [
            grid.with_random_frequencies(variance, seed=seed) for seed in range(DRAWS)
        ]
        for variance in (1, 8, 100)
    }
    print_table(f"IEEE 14, mean of {DRAWS} draws", HEADERS, rows(cases, kl.Goal(edge=pi / 3)))

    clocks = geometric_graphs()
    cases = {f"K = {k}": [network.scaled(k) for network in clocks] for k in (0.1, 1, 10)}
    title = f"Geometric graphs of 100 nodes, mean of {DRAWS} draws"
    print_table(title, HEADERS, rows(cases, kl.Goal(node=pi / 5)))

    cases = {f"K = {k}": [worm.scaled(k)] for k in (0.1, 1, 10)}
    print_table("C. elegans, one draw", HEADERS, rows(cases, kl.Goal(node=pi / 4)))

    title = "C. elegans at K = 1: what effort buys under the grid test"
    print_table(title, ["effort", "inputs", "lower bound", "time"], effort_rows(worm))

    inputs = kl.select_inputs(worm, kl.Goal(), effort=0).inputs
    checks = (
        [test, seconds_text(best_seconds(partial(kl.check, worm, inputs, kl.Goal(), test=test)))]
        for test in ("grid", "envelope")
    )
    print_table("One check of C. elegans at K = 1", ["test", "time"], checks)


def load_kernels() -> None:
    """Loading the compiled kernels is no part of any figure."""
    weak = reference_worm().scaled(0.05)
    for method, test in WAYS:
        kl.select_inputs(weak, kl.Goal(), method=method, test=test, effort=0.01, subgraphs=1)


def geometric_graphs() -> list[kl.Network]:
    return [
        kl.datasets.geometric(100, seed=seed).with_random_frequencies(seed=DRAWS + seed)
        for seed in range(DRAWS)
    ]


def reference_worm(directed: bool = False) -> kl.Network:
    with (REFERENCE / "celegans.csv").open(encoding="utf-8") as file:
        omega = {row["node"]: float(row["omega"]) for row in csv.DictReader(file)}
    return kl.datasets.celegans(directed=directed).with_frequencies(omega)


def effort_rows(worm: kl.Network) -> Iterator[list[object]]:
    for effort in (0, 0.1, 1, 8):
        choice, seconds = timed(partial(kl.select_inputs, worm, kl.Goal(), effort=effort))
        yield [effort, choice.cost, choice.lower_bound, seconds_text(seconds)]


def rows(cases: dict[str, Sequence[kl.Network]], goal: kl.Goal) -> Iterator[list[str]]:
    for name, networks in cases.items():
        for method, test in WAYS:
            runs = [
                timed(partial(kl.select_inputs, network, goal, method=method, test=test, seed=seed))
                for seed, network in enumerate(networks)
            ]
            yield [
                name,
                method,
                test,
                f"{np.mean([choice.cost for choice, _ in runs]):g}",
                f"{np.mean([choice.lower_bound for choice, _ in runs]):g}",
                f"{sum(choice.optimal for choice, _ in runs)} of {len(runs)}",
                seconds_text(max(seconds for _, seconds in runs)),
            ]

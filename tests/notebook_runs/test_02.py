"""Notebook 02 follows its parameters."""

from math import asin, isclose, pi

import numpy as np

import kuramoto_lab as kl


def test_one_free_bus_stops_at_the_level_that_a_formula_gives(run_notebook):
    grid = kl.datasets.ieee14()
    results = run_notebook(
        "02",
        inputs=[bus for bus in grid.nodes if bus != "8"],
        variance=4,
        seed=3,
        coupling=0.5,
        initial="30deg",
        bound="pi/3",
        gamma="pi/2",
        levels=50,
    )
    # Bus 8 hangs on one line. It drops until K sin(X δ) would no longer beat its frequency.
    (coupling,) = (0.5 * k for u, v, k in grid.edges if "8" in (u, v))
    omega = np.random.default_rng(3).normal(0, 2, 14)[grid.index("8")]
    delta = pi / 3 / 50
    assert isclose(results["level_size"], delta)
    assert isclose(results["g_bound"], (asin(abs(omega) / coupling) // delta + 1) * delta)
    assert (results["verdict"], results["blocking_nodes"]) == ("guaranteed", 0)

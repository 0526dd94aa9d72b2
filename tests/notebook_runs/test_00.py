"""Notebook 00 follows its parameters."""

from itertools import combinations
from math import pi

import kuramoto_lab as kl


def test_the_grid_gets_the_exhaustive_minimum_and_a_tight_worm_few_inputs(run_notebook):
    results = run_notebook("00", variance=1, seed=2, gamma="pi/8", coupling=1000, effort=0)
    grid = kl.datasets.ieee14().with_random_frequencies(1, seed=2)
    goal = kl.Goal(node=pi / 8)
    sets = (inputs for size in range(1, 15) for inputs in combinations(grid.nodes, size))
    fewest = len(next(inputs for inputs in sets if kl.check(grid, inputs, goal)))
    assert results["grid_inputs"] == results["grid_lower_bound"] == fewest
    chosen = kl.lesson.names(results["chosen_inputs"], "chosen_inputs")
    assert len(chosen) == fewest and kl.check(grid, chosen, goal).guaranteed
    # At the default coupling the worm needs about twenty.
    assert 1 <= results["worm_lower_bound"] <= results["worm_inputs"] <= 5

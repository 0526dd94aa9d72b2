"""Notebook 09 follows its parameters."""

from itertools import combinations
from math import isclose, pi

import kuramoto_lab as kl


def test_the_counts_are_those_of_an_exhaustive_search(run_notebook):
    parameters = {"initial": "30deg", "gamma": "pi/4", "levels": 30, "effort": 0}
    results = run_notebook("09", variance=9, coupling=2, seed=4, **parameters)
    network = kl.datasets.ieee14().scaled(2).with_random_frequencies(9, seed=4)
    goal = kl.Goal(initial=pi / 6, edge=pi / 4)

    def passing(size, test):
        sets = combinations(network.nodes, size)
        return filter(None, (kl.check(network, s, goal, test=test, levels=30) for s in sets))

    for test in ("grid", "envelope"):
        fewest = next(size for size in range(1, 15) if any(passing(size, test)))
        assert results[f"{test}_inputs"] == fewest
    # The notebook's own blocking sets must not rule out a set that the exhaustive search passed.
    assert results["envelope_lower_bound"] == fewest
    tightest = min(found.gamma for found in passing(results["grid_inputs"], "grid"))
    assert isclose(results["tightest_gamma"], tightest)
    assert results["envelope_inputs"] <= results["any_signs_inputs"] <= results["grid_inputs"]
    if results["envelope_inputs"] < results["any_signs_inputs"]:
        assert results["verdict_if_signs_change"] != "guaranteed"

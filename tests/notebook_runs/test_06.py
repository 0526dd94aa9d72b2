"""Notebook 06 follows its parameters."""

from itertools import combinations
from math import pi

import kuramoto_lab as kl


def test_the_example_matches_exhaustive_search(run_notebook):
    results = run_notebook(
        "06",
        variance=0.5,
        variances="[1e12]",
        initial="pi/8",
        bound="40deg",
        gamma="pi/4",
        levels=24,
        subgraphs=2,
        trials=1,
        seed=2,
    )
    network = kl.datasets.ieee14().with_random_frequencies(0.5, seed=2)
    goal = kl.Goal(initial=pi / 8, bound=2 * pi / 9, edge=pi / 4)
    sets = (inputs for size in range(1, 15) for inputs in combinations(network.nodes, size))
    fewest = len(next(inputs for inputs in sets if kl.check(network, inputs, goal, levels=24)))
    assert results["search_inputs"] == results["lower_bound"] == fewest
    assert results["envelope_inputs"] <= fewest <= results["paper_inputs"]
    generators = kl.check(network, ["1", "2", "3", "6", "8"], goal, levels=24)
    assert results["generators_suffice"] == generators.guaranteed
    assert results["widest_angle"] < pi / 4
    # No line can carry such surpluses.
    assert results["mean_envelope_inputs"] == results["mean_paper_inputs"] == 14
    assert kl.check(network, results["chosen_inputs"].split(", "), goal, levels=24)
    assert results["claims_undecided"] == 0

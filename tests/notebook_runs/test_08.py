"""Notebook 08 follows its parameters."""

from math import pi, sin

import numpy as np

import kuramoto_lab as kl


def test_at_weak_coupling_a_formula_gives_the_inputs(run_notebook):
    results = run_notebook(
        "08",
        coupling="2e-3",
        couplings=[1e-9],
        variance=4,
        gamma="pi/5",
        subgraphs=1,
        trials=1,
        effort=0,
        seed=7,
    )
    graph = kl.datasets.celegans().to_networkx()
    omega = dict(zip(graph, np.random.default_rng(7).normal(0, 2, 279), strict=True))
    free = [v for v in graph if abs(omega[v]) < 2e-3 * graph.degree[v] * sin(pi / 5)]
    # No two of them are neighbours, so each is held by inputs alone.
    assert free and not graph.subgraph(free).edges
    assert results["search_inputs"] == results["forced_inputs"] == 279 - len(free)
    assert results["lower_bound"] == results["search_inputs"] <= results["paper_inputs"]
    assert results["mean_search_inputs"] == results["mean_envelope_inputs"] == 279
    assert {"IL2DL", "IL2DR", "PLNR", "PVDR"} <= set(results["chosen_one_way_inputs"].split(", "))
    assert results["claims_undecided"] == 0

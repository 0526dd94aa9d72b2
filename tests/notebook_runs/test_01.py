"""Notebook 01 follows its parameters."""

import numpy as np
import pytest

import kuramoto_lab as kl


def test_results_follow_the_parameters(run_notebook):
    results = run_notebook(
        "01", detuning=1.0, coupling=0.3, frequency=-2.0, gamma="3deg", variance="1e-2", seed=4
    )
    assert results["pair_locks"] is False
    assert results["locked_gap"] is None
    assert results["beat_frequency"] == pytest.approx(0.8)

    # At this variance the grid is nearly linear, so its Laplacian predicts each g(A).
    grid = kl.datasets.ieee14().with_random_frequencies(0.01, seed=4)
    coupling = grid.coupling.toarray()
    laplacian = np.diag(coupling.sum(axis=1)) - coupling
    widths = {}
    for bus in grid.nodes:
        free = ~grid.mask([bus])
        widths[bus] = np.abs(np.linalg.solve(laplacian[np.ix_(free, free)], grid.omega[free])).max()
    assert results["best_input"] == min(widths, key=widths.get)
    assert results["best_cohesiveness"] == pytest.approx(min(widths.values()), rel=1e-3)
    assert results["inputs_meeting_gamma"] == sum(w < np.radians(3) for w in widths.values())

"""Notebook 03 follows its parameters."""

from math import asin, isclose, pi


def test_a_fine_grid_closes_in_on_the_exact_equilibrium(run_notebook):
    results = run_notebook("03", coupling=0.5, levels=400, initial="pi/6", gamma="pi/8", trials=3)
    delta = pi / 4 / 400
    rest_2 = asin((0.0709 + 0.0336) / 0.5)
    rest_3 = rest_2 + asin(0.0336 / 0.5)
    assert results["verdict"] == "guaranteed"
    assert isclose(results["g_measured"], rest_3, abs_tol=1e-5)
    assert 0 < results["final_level_n2"] - rest_2 / delta < 4
    assert 0 < results["final_level_n3"] - rest_3 / delta < 5
    assert isclose(results["g_bound"], results["final_level_n3"] * delta)

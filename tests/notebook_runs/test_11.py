"""Notebook 11 follows its parameters, and its clearing times stand up to another simulation."""

from math import pi, radians

import numpy as np
import pytest
from energy_cases import Swing

import kuramoto_lab as kl


def test_clearing_times_match_an_independent_simulation(run_notebook):
    results = run_notebook(
        "11", inertia=0.1, damping=0.1, bound="40deg", faults="[31]", added=1, energy="1e-1"
    )
    assert results["line_peak"] < pi / 4
    assert (results["weakest_machine"], results["chosen_inputs"]) == ("31", "39")

    grid, bound = kl.datasets.new_england(damping=0.1), radians(40)
    healthy, faulted = Swing(grid, ["39"]), Swing(grid, ["39"], cut_off=["31"])
    exact = healthy.critical_energy(np.full(39, bound))
    assert results["critical_energy"] == pytest.approx(exact, rel=1e-5)
    faulted.power[grid.index("31")] = grid.machines.output["31"] / 100
    phases, speeds = faulted.run(healthy.rest(np.full(39, bound)), 0.0, until=0.5, samples=501)

    def furthest(ms):
        return np.abs(healthy.run(phases[ms], speeds[ms], until=4)[0]).max()

    guaranteed, true, in_step = (results[f"{key}_ms"] for key in ("guaranteed", "true", "in_step"))
    assert 0 < guaranteed <= true
    assert furthest(guaranteed) <= furthest(true) < bound < furthest(true + 1)
    assert furthest(in_step) < pi < furthest(in_step + 10)
    assert guaranteed < results["guaranteed_ms_after"] <= results["true_ms_after"]

"""With directions, damping, inertia or an energy, each explorer is right or says why not."""

from math import pi

import pytest

import kuramoto_lab as kl

ARCS = [("a", "b", 2.0), ("b", "c", 1.0), ("c", "a", 9.0)]
ONE_WAY = kl.Network.from_edges(ARCS, omega=[0, 0.3, 0.05], directed=True)
SWINGING = kl.datasets.line().with_inertia([0, 0, 50])
GOAL = kl.Goal(node=pi / 6)


def test_only_incoming_edges_pull_in_the_box_explorer():
    explorer = kl.widgets.box_explorer(ONE_WAY, ["a"])
    explorer.set(width_x=pi / 6, width_y=pi / 3)
    assert "b: pull 1.000" in explorer.status and "c: pull 0.500" in explorer.status


def test_the_steppers_and_the_envelope_explorer_agree_with_the_tests():
    assert kl.check(ONE_WAY, ["a"], GOAL)
    stepper = kl.widgets.grid_stepper(ONE_WAY, ["a"], GOAL)
    stepper.set(step=stepper.controls["step"].max)
    assert "Guaranteed" in stepper.status
    both = kl.widgets.envelope_explorer(ONE_WAY, ["a"], GOAL).status
    assert both.startswith("Grid test: guaranteed. Envelope test: guaranteed.")
    assert not kl.widgets.cut_explorer(ONE_WAY, GOAL).refused


@pytest.mark.parametrize("coupling", [0, 1])
def test_the_circle_keeps_directions_and_damping(coupling):
    # The follower locks to its leader, and alone it runs at ω/d, which is the same.
    pair = kl.Network.from_edges([("lead", "follow")], omega=[0.5, 2.0], directed=True)
    explorer = kl.widgets.circle_explorer(pair.with_inertia(0.1, [1, 4]), start=0)
    explorer.set(coupling=coupling)
    assert "locked at 0.50" in explorer.status


def test_a_plane_refuses_inertia():
    with pytest.raises(kl.InputError, match="inertia at n3"):
        kl.widgets.box_explorer(SWINGING, ["n1"])
    with pytest.raises(kl.InputError, match="inertia at n3"):
        kl.widgets.grid_stepper(SWINGING, ["n1"], GOAL)
    explorer = kl.widgets.envelope_explorer(SWINGING, ["n1"], GOAL)
    assert explorer.refused and "n3" in explorer.status


def test_the_pinning_game_takes_an_energy():
    rival = kl.select_inputs(SWINGING, kl.Goal(energy=0.05), test="energy")
    explorer = kl.widgets.pinning_explorer([rival])
    explorer.press("Copy search")
    assert explorer.status.startswith("Guaranteed") and "(energy test)" in explorer.status
    keys = [text.get_text() for text in kl.plots.boxes(rival.certificate).get_legend().get_texts()]
    assert "bound" in keys and not {"initial box", "invariant box"} & set(keys)

"""The swing explorer tells what its fault does."""

import pytest

import kuramoto_lab as kl
from kuramoto_lab.widgets._inertia import swing_explorer

MACHINE = kl.Network.from_edges([("grid", "machine", 10)], omega=[0, 5]).with_inertia(
    [0, 0.1], 1e-3
)


def test_it_agrees_with_equal_areas():
    # The areas are equal at 46.3 ms for the bound π/4, and at 186.0 ms for keeping in step.
    explorer = swing_explorer(MACHINE, ["grid"], kl.Goal(), until=1.0)
    for cleared, story in [(43, "guaranteed"), (48, "leaves the bound"), (190, "out of step")]:
        explorer.set(cleared=cleared)
        assert story in explorer.status


def test_its_controls_go_to_their_ends(drive_to_extremes):
    statuses = drive_to_extremes(swing_explorer(MACHINE, ["grid"], kl.Goal(), until=0.4))
    assert any("cannot swing" in status for status in statuses)


def test_it_needs_inertia():
    with pytest.raises(kl.InputError, match="No free node has inertia"):
        swing_explorer(kl.datasets.line(), ["n1"], kl.Goal())

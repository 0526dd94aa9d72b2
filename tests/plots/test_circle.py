"""The circle figure and its explorer."""

import numpy as np
import pytest

import kuramoto_lab as kl

PAIR = kl.Network.from_edges([("$a^$", "_b", 0.5)], omega=[1.0, 1.6])


@pytest.mark.parametrize(("frame", "angle"), [("inputs", 0.0), ("laboratory", 2.0)])
def test_circle_puts_the_input_at_its_phase(frame, angle):
    run = kl.simulate(PAIR, ["$a^$"], start=0.3, until=4, frequency=1.0)
    ax = kl.plots.circle(run, time=2, frame=frame)
    free, held = (np.asarray(points.get_offsets())[0] for points in ax.collections[1:3])
    assert held == pytest.approx([np.cos(angle), np.sin(angle)])
    assert np.hypot(*(free + held)) / 2 == pytest.approx(run.order_parameter[100])


def test_circle_refuses_what_it_cannot_show():
    runs = kl.simulate_ensemble(PAIR, [], kl.Goal(), starts=2, until=1)
    with pytest.raises(kl.InputError, match="one run"):
        kl.plots.circle(runs)
    with pytest.raises(kl.InputError, match="ends at 1"):
        kl.plots.circle(runs[0], time=2)


def test_explorer_reports_locking_as_the_closed_form_has_it():
    explorer = kl.widgets.circle_explorer(PAIR, start=0, frequency=1.0)
    assert "locked at 1.30" in explorer.status
    explorer.set(pin=0)  # K = 0.5 holds a free pair, but not a pinned one.
    assert "Not locked" in explorer.status
    explorer.set(coupling=2)
    assert "locked at 1.00" in explorer.status


def test_explorer_survives_its_extremes(drive_to_extremes):
    statuses = drive_to_extremes(kl.widgets.circle_explorer(PAIR, start=[0, 3], frequency=1.0))
    assert all(status.startswith("Time") for status in statuses)

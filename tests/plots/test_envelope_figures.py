"""The figure and the explorer of notebook 09."""

from math import pi

import pytest

import kuramoto_lab as kl

CHAIN = kl.Network.from_edges([("a", "b"), ("b", "c")], omega=[0, 0.5, -0.4])
GOAL = kl.Goal(initial=pi / 6, node=pi / 8)


def test_the_band_covers_the_chosen_nodes():
    band = kl.phase_envelope(CHAIN, ["a"], GOAL, until=5)
    runs = kl.simulate_ensemble(CHAIN, ["a"], GOAL, starts=3, until=5)
    for nodes, columns in [(None, [1, 2]), (["c"], [2])]:
        high, low = kl.plots.envelope(band, GOAL, run=runs, nodes=nodes).lines[:2]
        assert high.get_ydata() == pytest.approx(band.high[:, columns].max(axis=1))
        assert low.get_ydata() == pytest.approx(band.low[:, columns].min(axis=1))
    all_pinned = kl.phase_envelope(CHAIN, CHAIN.nodes, GOAL, until=1)
    assert [line.get_label() for line in kl.plots.envelope(all_pinned, GOAL).lines] == ["inputs"]


def test_things_that_do_not_belong_together_are_refused():
    run = kl.simulate(CHAIN, ["b"], start=0.1, until=1)
    with pytest.raises(kl.InputError, match="phase_envelope"):
        kl.plots.envelope(run)
    with pytest.raises(kl.InputError, match="differ in nodes or inputs"):
        kl.plots.envelope(kl.phase_envelope(CHAIN, ["a"], GOAL, until=1), run=run)
    with pytest.raises(kl.InputError, match="two free nodes"):
        kl.widgets.envelope_explorer(CHAIN, ["a", "b"], GOAL)


def test_the_explorer_gives_both_verdicts(drive_to_extremes):
    explorer = kl.widgets.envelope_explorer(CHAIN, ["a"], GOAL)
    assert explorer.status.startswith("Grid test: unknown. Envelope test: guaranteed.")
    explorer.set(doubt=0.05)
    assert "violated" in explorer.status and "settles outside γ at c" in explorer.status
    explorer.set(omega_x=0.05, omega_y=0.05, doubt=0)
    assert explorer.status.startswith("Grid test: guaranteed. Envelope test: guaranteed.")
    assert all(status.startswith("Grid test") for status in drive_to_extremes(explorer))

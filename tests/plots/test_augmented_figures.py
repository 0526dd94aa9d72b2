"""The picture of a subgraph, and the explorers of notebooks 04 and 05."""

from math import pi

import pytest

import kuramoto_lab as kl

LINE, GOAL = kl.datasets.line(), kl.Goal(initial=pi / 6, node=pi / 8)


def drawn_as(ax, label):
    (marks,) = (line for line in ax.lines if line.get_label() == label)
    return {(LINE.nodes[int(x)], int(m)) for x, m in marks.get_xydata()}


def test_the_picture_colours_the_reached_copies_and_has_every_arrow():
    class_t = kl.augmented.class_t_subgraph(LINE, GOAL, around=["n1"], levels=6)
    class_u = kl.augmented.class_u_subgraph(LINE, ["n1"], GOAL, levels=6).witness()
    for subgraph in (class_t, class_u):
        ax, graph = kl.plots.subgraph(subgraph, ["n1"]), subgraph.to_networkx()
        assert drawn_as(ax, "reached") == {c for c in subgraph.reached(["n1"]) if c[0] != "n1"}
        assert drawn_as(ax, "reached") | drawn_as(ax, "not reached") == set(graph) - drawn_as(
            ax, "input"
        )
        assert sum(arrows.N for arrows in ax.collections) == graph.number_of_edges()


def test_what_cannot_be_drawn_is_refused():
    worm = kl.datasets.celegans()
    with pytest.raises(kl.InputError, match="at most 1,000 can be drawn"):
        kl.plots.subgraph(kl.augmented.class_t_subgraph(worm, GOAL))
    with pytest.raises(kl.InputError, match="class_t_subgraph"):
        kl.plots.subgraph(LINE)
    with pytest.raises(kl.InputError, match="at most 8"):
        kl.widgets.cut_explorer(worm, GOAL)
    with pytest.raises(kl.InputError, match='method="paper"'):
        kl.widgets.greedy_stepper(kl.select_inputs(LINE, GOAL, method="degree"))


def test_the_cut_explorer_tells_the_three_cases_apart(drive_to_extremes):
    explorer = kl.widgets.cut_explorer(LINE, GOAL)
    seen = " ".join(drive_to_extremes(explorer))
    for case in ("A cut", "Yet Algorithm 1 succeeds", "Algorithm 1 fails"):
        assert case in seen
    explorer.press("Next draw")
    assert explorer.values["seed"] == 1


def test_the_greedy_stepper_follows_the_record(drive_to_extremes):
    network = kl.datasets.ieee14().with_random_frequencies(1)
    choice = kl.select_inputs(network, kl.Goal(), method="paper", subgraphs=3)
    explorer = kl.widgets.greedy_stepper(choice, positions=kl.datasets.ieee14_positions())
    picks = choice.greedy.best.stages[0].picks
    assert f"Next is node {picks[0].node}," in explorer.status
    explorer.set(step=len(picks))
    assert "They are a cut" in explorer.status
    drive_to_extremes(explorer)


def test_the_greedy_stepper_shows_a_run_without_picks():
    choice = kl.select_inputs(LINE.scaled(1e-3), GOAL, method="paper", subgraphs=1)
    assert "Inputs: n1, n2, n3. h₁ = 0." in kl.widgets.greedy_stepper(choice).status

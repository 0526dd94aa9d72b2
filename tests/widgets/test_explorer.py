"""The frame that the explorers share."""

import ipywidgets
import matplotlib.pyplot as plt
import pytest

from kuramoto_lab import InputError
from kuramoto_lab.widgets import Explorer


def make(**options):
    calls = []

    def draw(figure, x, flip):
        calls.append((x, flip))
        if x == 7:
            raise InputError("<b>7</b> costs $1 or $2.")
        figure.text(1 / (10 - x), 0.8 if flip else 0.2, "o")
        return f"x is {x}"

    controls = {"x": ipywidgets.IntSlider(1, max=10), "flip": ipywidgets.Checkbox()}
    return Explorer(draw, controls, size=(1, 1), **options), calls


def test_the_figure_follows_the_controls():
    explorer, calls = make(play="x")
    first = explorer.png
    explorer.controls["x"].value = 8
    assert explorer.status == "x is 8" and explorer.png != first
    explorer.set(x=1, flip=False)
    assert explorer.png == first and first.startswith(b"\x89PNG")
    assert calls == [(1, False), (8, False), (1, False)]
    assert not plt.get_fignums()


def test_bad_input_is_a_message_in_plain_text():
    explorer, _ = make()
    explorer.set(x=7)
    assert explorer.refused and explorer.status == "<b>7</b> costs $1 or $2."
    assert "&lt;b&gt;7&lt;/b&gt; costs <span>$</span>1" in explorer._line.value
    explorer.set(x=2)
    assert not explorer.refused


def test_other_errors_are_shown_and_raised(drive_to_extremes):
    explorer, _ = make()
    with pytest.raises(ZeroDivisionError):
        drive_to_extremes(explorer)
    assert "ZeroDivisionError" in explorer.status
    explorer.controls["x"].value = 2
    assert explorer.status == "x is 2"


def test_slow_work_waits_for_its_button():
    def run(x, flip):
        explorer.controls["flip"].value = True
        return f"ran at {x}"

    explorer, calls = make(buttons={"Run": run}, live=False)
    explorer.set(x=3)
    assert calls == [(1, False)] and "Press Run" in explorer.status
    explorer.buttons["Run"].click()
    assert calls == [(1, False), (3, True)] and explorer.status == "x is 3\nran at 3"


def test_a_kept_figure_is_not_cleared():
    explorer, _ = make(clear=False)
    explorer.set(x=2)
    assert len(explorer.figure.texts) == 2


def test_the_first_frame_comes_before_the_widget(monkeypatch):
    shown = []
    monkeypatch.setattr(
        "kuramoto_lab.widgets._explorer.display", lambda data, **_: shown.append(data)
    )
    explorer, _ = make()
    explorer._ipython_display_()
    still, widget = shown
    assert still["image/png"].startswith("iVBOR") and explorer.status in widget["text/plain"]
    assert widget["application/vnd.jupyter.widget-view+json"]["model_id"] == explorer.model_id

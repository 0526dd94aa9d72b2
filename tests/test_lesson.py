"""Parameters, tables, recorded results and self-checks."""

import json
import math
from html import unescape
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from markdown_it import MarkdownIt
from papermill.translators import PythonTranslator

from kuramoto_lab import InputError, lesson


@pytest.mark.parametrize(
    ("convert", "value", "expected"),
    [
        (lesson.number, "1e-3", 0.001),
        (lesson.number, 8, 8.0),
        (lesson.integer, "1e3", 1000),
        (lesson.integer, "9007199254740993", 2**53 + 1),
        (lesson.integer, 20.0, 20),
        (lesson.angle, "0.6", 0.6),
        (lesson.angle, "pi/5", math.pi / 5),
        (lesson.angle, " -3 * PI / 4", -3 * math.pi / 4),
        (lesson.angle, "0.5π", math.pi / 2),
        (lesson.angle, "45deg", math.pi / 4),
        (lesson.angle, "90°", math.pi / 2),
        (lesson.flag, "false", False),
        (lesson.flag, "Yes", True),
        (lesson.numbers, "[1, 1e-3]", [1.0, 0.001]),
        (lesson.numbers, "1,2", [1.0, 2.0]),
        (lesson.numbers, 3, [3.0]),
        (lesson.integers, ["10", 20], [10, 20]),
        (lesson.names, "007, Pump #2", ["007", "Pump #2"]),
        (lesson.names, "[007, NO, 'a, b']", ["007", "NO", "a, b"]),
        (lesson.names, 4, ["4"]),
        (lesson.names, "", []),
        (lesson.names, None, []),
    ],
)
def test_converters_read_text_and_their_own_output(convert, value, expected):
    converted = convert(value, "x")
    assert converted == expected and type(converted) is type(expected)
    assert convert(converted, "x") == expected


@pytest.mark.parametrize(
    ("convert", "values"),
    [
        (lesson.number, ["nan", "1e999", "1,5", "", True, None, [1]]),
        (lesson.integer, [2.5, "2.5", True, math.inf, "ten"]),
        (lesson.angle, ["pi/0", "pi*", "1/5", "__import__('os')", math.nan, True]),
        (lesson.flag, ["maybe", 2, None]),
        (lesson.numbers, ["", [], "[1, 2", "[[1]]", {"a": 1}, "1 2"]),
        (lesson.names, [[1.5], True, "[[a]]", "[a, Pump #2]"]),
        (lambda value, name: lesson.choice(value, name, ["grid"]), ["gird", None]),
    ],
)
def test_converters_refuse_by_name(convert, values):
    for value in values:
        with pytest.raises(InputError, match="setting"):
            convert(value, "setting")


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_printed_numbers_are_read_back_exactly(value):
    assert lesson.number(repr(value), "x") == lesson.angle(repr(value), "x") == value


class Shell:
    """What `lesson` uses of IPython: the cells run so far, and a place for outputs."""

    def __init__(self):
        self.user_ns, self.outputs = {"In": [""]}, []

    def display(self, data, raw, metadata):
        self.outputs.append({"data": data, "metadata": metadata or {}})


@pytest.fixture
def shell(monkeypatch):
    shell = Shell()
    monkeypatch.setattr(lesson, "get_ipython", lambda: shell)
    monkeypatch.setattr(lesson, "display", shell.display)
    monkeypatch.setattr("kuramoto_lab.plots.use_style", lambda: None)
    return shell


def test_begin_refuses_only_a_misspelled_parameter(shell):
    cells = shell.user_ns["In"]
    cells += ["import math\nsead = 1", "# Parameters\nseed = 0  # of the draw\ntrials = 3"]
    lesson.begin()
    cells.append(PythonTranslator.codify({"seed": 1, "PAPERMILL_INPUT_PATH": "a"}))
    lesson.begin()
    cells[-1] = PythonTranslator.codify({"sead": 1})
    with pytest.raises(InputError, match="'sead'. Did you mean 'seed'.*seed, trials"):
        lesson.begin()


def test_a_misspelled_parameter_stops_papermill(run_notebook):
    with pytest.raises(AssertionError, match="has no parameter 'no_such_thing'"):
        run_notebook("00", no_such_thing=1)


def test_results_come_back_unrounded_and_in_order(shell, tmp_path):
    lesson.record(z=np.float64(1 / 3), count=np.int64(2), safe=np.True_, name="π", gap=None)
    lesson.record(limit=math.inf)
    path = tmp_path / "run.ipynb"
    notebook = {"cells": [{}, {"outputs": shell.outputs}]}
    path.write_text(json.dumps(notebook, sort_keys=True, allow_nan=False), encoding="utf-8")
    expected = dict(z=1 / 3, count=2, safe=True, name="π", gap=None, limit=math.inf)
    assert list(lesson.results(path).items()) == list(expected.items())


def test_results_and_record_refuse_what_they_cannot_hold(tmp_path):
    with pytest.raises(InputError, match="inputs is a list"):
        lesson.record(inputs=[1, 2])
    with pytest.raises(InputError, match="Cannot read"):
        lesson.results(tmp_path / "missing.ipynb")
    with pytest.raises(InputError, match="not a notebook"):
        lesson.results(Path(__file__))


@given(st.text("a *_`$|\\<>&[]~#", min_size=1).map(str.strip).filter(bool))
def test_a_name_in_a_table_stays_text(name):
    markdown, plain = lesson._table_texts([[name, -0.0]], ["node", "$x$"])
    html = MarkdownIt().enable(["table", "strikethrough"]).render(markdown)
    cell = html.split('<td style="text-align:left">')[1].split("</td>")[0]
    assert "<" not in cell.replace("<span>$</span>", "")
    assert unescape(cell.replace("<span>$</span>", "$")) == name
    assert plain.splitlines()[1] == f"{name:4}  0"


@pytest.mark.parametrize(
    ("answer", "expected", "start"),
    [
        (None, 1, "Not answered"),
        (0.5 + 1e-9, 0.5, "✓"),
        (0.51, 0.5, "✗"),
        (math.nan, 0.5, "✗"),
        ("half", 0.5, "✗"),
        (np.ones(3), 1, "✗"),
        (" Grid", "grid", "✓"),
        (False, np.False_, "✓"),
        ([2, 1], {"1", "2"}, "✓"),
        ([1], {"1", "2"}, "✗"),
        ((4, 5), np.array([4, 5]), "✓"),
        ((4,), (4, 5), "✗"),
        (4, (4, 5), "✗"),
        ({"a": 1}, {"a": 1.0}, "✓"),
        (["a"], {"a": 1.0}, "✗"),
    ],
)
def test_self_check_judges_without_raising(answer, expected, start, capsys):
    lesson.self_check(answer, expected, hint="Try again.")
    said = capsys.readouterr().out
    assert said.startswith(start) and ("Try again." in said) == (start == "✗")


def test_a_bound_is_rounded_upwards():
    assert [lesson.round_up(x) for x in (0.3531, 0.25, -0.3539, None)] == [
        0.354,
        0.25,
        -0.353,
        None,
    ]

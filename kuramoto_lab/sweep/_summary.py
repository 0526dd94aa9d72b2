"""summary.png: each numeric result against a swept parameter."""

import io
import math
import textwrap
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from .. import plots
from ._folder import Record
from ._run import Job

MOST_PANELS, MOST_LINES = 12, 8


def summary_bytes(title: str, jobs: Sequence[Job], records: Mapping[str, Record]) -> bytes:
    stream = io.BytesIO()
    with mpl.rc_context(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", message="Glyph .* missing from")
        plots.use_style()
        figure = summary_figure(title, jobs, records)
        figure.savefig(stream, format="png", dpi=150)
    return stream.getvalue()


def summary_figure(title: str, jobs: Sequence[Job], records: Mapping[str, Record]) -> Figure:
    """The parameter with most values runs across, others tell lines apart, seeds are averaged."""
    done = [job for job in jobs if records.get(job.name, {}).get("status") == "ok"]
    results = [records[job.name]["results"] for job in done]
    measures = list({name: 0 for row in results for name in row if _is_number(row[name])})
    choices = {
        name: list({repr(job.values[name]): job.values[name] for job in jobs}.values())
        for name in jobs[0].values
    }
    swept = [name for name, values in choices.items() if len(values) > 1]
    swept.sort(
        key=lambda name: (name == "seed", not _all_numbers(choices[name]), -len(choices[name]))
    )
    across, *others = swept or ["run"]
    lines = [name for name in others if name != "seed"]
    while math.prod(len(choices[name]) for name in lines) > MOST_LINES:
        lines.remove(max(lines, key=lambda name: len(choices[name])))
    note = f"{len(done)} of {len(jobs)} runs"
    if averaged := [name for name in others if name not in lines]:
        note += f"; dots are runs, lines are means over {', '.join(averaged)}"
    if len(measures) > MOST_PANELS:
        note += f"; the first {MOST_PANELS} of {len(measures)} results"
    if not measures:
        results, measures = [records[job.name] for job in done], ["seconds"]
        note += "; no numeric result was recorded"

    measures = measures[:MOST_PANELS]
    columns = 2 if len(measures) == 4 else min(len(measures), 3)
    rows = math.ceil(len(measures) / columns)
    size = (max(3.6 * columns, 6.4), 2.6 * rows + 1.4)
    figure = Figure(figsize=size, layout="constrained")
    figure.suptitle(f"{_literal(title)}\n{textwrap.fill(note, 30 * max(columns, 2))}", size=11)
    ticks = choices.get(across, [1])
    legend = {}
    for panel, measure in enumerate(measures, start=1):
        ax = figure.add_subplot(rows, columns, panel)
        series: dict[str, list[tuple[float, float]]] = {}
        for job, row in zip(done, results, strict=True):
            points = series.setdefault(
                ", ".join(f"{n} = {_label(job.values[n])}" for n in lines), []
            )
            if _is_number(row.get(measure)):
                x = job.values.get(across, 1)
                points.append((x if _all_numbers(ticks) else ticks.index(x), row[measure]))
        for k, (label, points) in enumerate(series.items()):
            if points:
                legend[label] = _draw(ax, np.array(points, dtype=float), k, _all_numbers(ticks))
        _label_axes(ax, across, ticks, measure, [row.get(measure) for row in results])
    if lines and legend:
        # A leading space, as Matplotlib drops labels that start with an underscore.
        labels = [f" {label}" for label in legend]
        figure.legend(legend.values(), labels, loc="outside lower center", ncols=columns)
    return figure


def _draw(ax: Axes, points: np.ndarray, k: int, joined: bool) -> Any:
    x, y = points.T
    places = np.unique(x)
    if len(places) < len(x):
        ax.plot(x, y, ".", color=f"C{k}", alpha=0.4)
    means = [y[x == place].mean() for place in places]
    style = {"marker": "o^vDP<>X"[k], "linestyle": "-" if joined else ":", "fillstyle": "none"}
    return ax.plot(places, means, color=f"C{k}", **style)[0]  # type: ignore[arg-type]


def _label_axes(ax: Axes, across: str, ticks: list[Any], measure: str, heights: list[Any]) -> None:
    ax.set(xlabel=across, ylabel=_literal(measure))
    if not _all_numbers(ticks):
        ax.set_xticks(range(len(ticks)), map(_label, ticks), rotation=25, ha="right")
        ax.set_xlim(-0.5, len(ticks) - 0.5)
    elif min(ticks) > 0 and max(ticks) >= 50 * min(ticks):
        ax.set_xscale("log")
    elif all(isinstance(tick, int) for tick in ticks):
        ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))
    heights = [height for height in heights if _is_number(height)]
    if heights and all(isinstance(height, bool) for height in heights):
        ax.set_yticks([0, 1], ["false", "true"])
        ax.set_ylim(-0.15, 1.15)
    elif all(isinstance(height, int) for height in heights):
        ax.yaxis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and abs(value) < 1e300


def _all_numbers(values: Sequence[Any]) -> bool:
    return all(_is_number(value) and not isinstance(value, bool) for value in values)


def _label(value: Any) -> str:
    text = f"{value:.4g}" if isinstance(value, float) else str(value)
    return _literal(text if len(text) <= 28 else f"…{text[-27:]}")


def _literal(text: str) -> str:
    return text.replace("$", r"\$")

"""Settings and fixtures for all tests."""

import os
import subprocess
import sys
from pathlib import Path

import matplotlib
import pytest
import yaml
from hypothesis import HealthCheck, settings

import kuramoto_lab as kl

NOTEBOOKS = Path(__file__).resolve().parent.parent / "notebooks"

# Not through MPLBACKEND: notebook kernels would inherit it, and show no figures.
matplotlib.use("Agg")

settings.register_profile(
    "quick",
    max_examples=25,
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.register_profile(
    "thorough", settings.get_profile("quick"), max_examples=1000, derandomize=False
)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "quick"))


@pytest.fixture(autouse=True)
def close_figures():
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")


@pytest.fixture
def run_notebook(tmp_path):
    """``run_notebook("06", trials=2)`` gives what the notebook recorded.

    It runs plain papermill in ``tmp_path``, and leaves the executed notebook there.
    """

    def run(number, /, **parameters):
        (source,) = NOTEBOOKS.glob(f"{number}*.ipynb")
        plain = {k: str(v) if isinstance(v, Path) else v for k, v in parameters.items()}
        command = [sys.executable, "-m", "papermill", str(source), source.name, "--no-progress-bar"]
        command += ["--no-request-save-on-cell-execute", "--start-timeout", "180"]
        if plain:
            command += ["--parameters_yaml", yaml.safe_dump(plain)]
        done = subprocess.run(
            command, cwd=tmp_path, capture_output=True, encoding="utf-8", errors="replace"
        )
        assert done.returncode == 0, done.stderr[-4000:]
        return kl.lesson.results(tmp_path / source.name)

    return run


def extreme_values(control):
    """The least value of a control first, and the greatest last."""
    if hasattr(control, "options"):
        options = control.options
        options = list(options.values() if isinstance(options, dict) else options)
        values = [option[1] if isinstance(option, tuple) else option for option in options]
        if isinstance(control.index, tuple):
            is_range = hasattr(control, "readout")
            return [(values[0], values[0]), (values[0], values[-1])] if is_range else [(), values]
        return values if len(values) <= 5 else [values[0], values[-1]]
    if hasattr(control, "allowed_tags"):
        return [[], list(control.allowed_tags)]
    if isinstance(control.value, bool):
        return [False, True]
    if isinstance(control.value, str):
        return ["", "<b>$no such name$</b>"]
    if hasattr(control, "base"):
        return [control.base**control.min, control.base**control.max]
    if isinstance(control.value, tuple):
        return [(control.min, control.min), (control.min, control.max)]
    return [control.min, control.max]


@pytest.fixture
def drive_to_extremes():
    """``drive_to_extremes(explorer)`` gives the status lines seen; any error fails the test.

    Each control goes to its ends alone, then all go together. Every button is pressed at the
    defaults and in those two corners, unless ``press=False``.
    """

    def drive(explorer, *, press=True):
        assert not explorer.refused, explorer.status
        defaults, statuses, pictures = explorer.values, [], {explorer.png}

        def look():
            statuses.append(explorer.status)
            pictures.add(explorer.png)

        def restore():
            # Quietly, as a redraw of the defaults would double the time and show nothing new.
            with explorer._holding():
                for name, value in defaults.items():
                    explorer.controls[name].value = value

        for name, control in explorer.controls.items():
            for value in extreme_values(control):
                if value != control.value:
                    explorer.set(**{name: value})
                    look()
            restore()
        for end in (None, 0, -1):
            if end is not None:
                with explorer._holding():
                    for control in explorer.controls.values():
                        control.value = extreme_values(control)[end]
                explorer.set()
                look()
            for label in explorer.buttons if press else ():
                explorer.press(label)
                look()
            restore()
        assert len(pictures) > 1, "No control changed the figure."
        return statuses

    return drive

"""The package as users get it: in a new environment, away from the checkout."""

import csv
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import kuramoto_lab as kl

pytestmark = pytest.mark.installed

ROOT = Path(__file__).resolve().parents[2]
NAMES = sorted(path.name for path in (ROOT / "notebooks").glob("*.ipynb"))


def run(*command, cwd):
    leaks = ("PYTHON", "VIRTUAL_ENV", "JUPYTER", "CONDA", "MPLBACKEND", "GIT_")
    environment = {key: value for key, value in os.environ.items() if not key.startswith(leaks)}
    done = subprocess.run(
        list(map(str, command)), cwd=cwd, env=environment, capture_output=True, errors="replace"
    )
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-4000:]
    return done.stdout


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """The work tree as a commit, so that uncommitted changes are tested too."""
    copy = tmp_path_factory.mktemp("repository")
    listing = run("git", "ls-files", "-z", "--cached", "--others", "--exclude-standard", cwd=ROOT)
    for name in listing.split("\0"):
        if (ROOT / name).is_file():
            (copy / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, copy / name)
    settings = ["-c", "user.name=Test", "-c", "user.email=test@example.invalid"]
    for step in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "Snapshot"]):
        run("git", *settings, *step, cwd=copy)
    return copy


def install(requirement, home):
    """Return a function that runs one of the new environment's programs."""
    run(sys.executable, "-m", "venv", "environment", cwd=home)
    programs = home / "environment" / ("Scripts" if os.name == "nt" else "bin")
    run(programs / "python", "-m", "pip", "install", "--no-compile", requirement, cwd=home)
    where = "import kuramoto_lab; print(kuramoto_lab.__file__)"
    assert Path(run(programs / "python", "-c", where, cwd=home).strip()).is_relative_to(home)
    return lambda program, *arguments, cwd: run(programs / program, *arguments, cwd=cwd)


@pytest.fixture(scope="module")
def from_wheel(repository, tmp_path_factory):
    home = tmp_path_factory.mktemp("wheel")
    run(sys.executable, "-m", "build", "--outdir", home, repository, cwd=home)
    (wheel,) = home.glob("*.whl")
    return install(wheel, home)


@pytest.fixture(scope="module")
def from_git(repository, tmp_path_factory):
    return install(f"git+{repository.as_uri()}", tmp_path_factory.mktemp("git"))


@pytest.fixture(params=["from_wheel", "from_git"])
def installed(request):
    return request.getfixturevalue(request.param)


def test_the_notebooks_are_written_and_the_power_grid_runs(installed, tmp_path):
    installed("kuramoto-lab", "notebooks", "suite", cwd=tmp_path)
    assert sorted(path.name for path in tmp_path.glob("suite/*.ipynb")) == NAMES
    assert list(tmp_path.glob("suite/docs/*.md")) and list(tmp_path.glob("suite/**/*.y*ml"))
    installed("papermill", "suite/06_power_grid.ipynb", "done.ipynb", cwd=tmp_path)
    stored = kl.lesson.results(tmp_path / "suite" / "06_power_grid.ipynb")
    assert stored and kl.lesson.results(tmp_path / "done.ipynb") == pytest.approx(stored, abs=1e-4)


def test_select_celegans(installed, tmp_path):
    found = json.loads(installed("kuramoto-lab", "select", "celegans", "--json", cwd=tmp_path))
    network = kl.datasets.celegans().with_random_frequencies(1, seed=0)
    assert found["verdict"] == "guaranteed" and kl.check(network, found["inputs"], kl.Goal())
    assert 1 <= found["lower_bound"] <= len(found["inputs"]) < 279


def test_a_sweep_of_the_users_own_network(from_wheel, tmp_path):
    (tmp_path / "net.csv").write_text("from,to\na,b\nb,c\nx,y\n")
    flags = ["-p", "network_file=net.csv", "-p", "result_file=r.json", "-p", "test=grid,envelope"]
    from_wheel("kuramoto-lab", "sweep", "10", *flags, "--out", "out", cwd=tmp_path)
    with (tmp_path / "out" / "results.csv").open(encoding="utf-8-sig") as file:
        for row, test in zip(csv.DictReader(file), ["grid", "envelope"], strict=True):
            saved = kl.load((tmp_path / "out" / row["notebook"]).parent / "files" / "r.json")
            assert (saved.certificate.test, len(saved.certificate.network)) == (test, 5)


@pytest.mark.parametrize("name", NAMES)
def test_a_student_copy_runs_top_to_bottom(from_wheel, tmp_path, name):
    from_wheel("kuramoto-lab", "notebooks", "course", "--student", cwd=tmp_path)
    from_wheel("papermill", Path("course", name), "done.ipynb", cwd=tmp_path)
    assert kl.lesson.results(tmp_path / "done.ipynb")

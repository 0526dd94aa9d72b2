"""A first answer does not wait for the compiler, a wait is announced, and no cache is needed."""

import os
import subprocess
import sys

import pytest

PROGRAM = """
import kuramoto_lab as kl
network = kl.datasets.ieee14().with_random_frequencies(8, seed=0)
choice = kl.select_inputs(network, kl.Goal())
print(choice.inputs, choice.lower_bound, choice.certificate.final_levels)
"""
LARGE = "import kuramoto_lab as kl; print(kl.check(kl.datasets.celegans(), [], kl.Goal()).verdict)"
# numba then looks for no folder but one inside a zip file, as if none could be written to.
NOWHERE = {"NUMBA_CACHE_LOCATOR_CLASSES": "ZipCacheLocator"}


@pytest.fixture
def run(tmp_path):
    def run(program, **settings):
        kept = {name: value for name, value in os.environ.items() if "NUMBA" not in name}
        environment = kept | {"NUMBA_CACHE_DIR": str(tmp_path)} | settings
        command = [sys.executable, "-c", program]
        done = subprocess.run(command, env=environment, capture_output=True, encoding="utf-8")
        assert done.returncode == 0, done.stderr
        return done

    return run


def test_a_small_network_is_solved_without_compiling_and_alike(run, tmp_path, capsys):
    first = run(PROGRAM)
    assert first.stderr == "" and not list(tmp_path.rglob("*.nbi"))
    exec(PROGRAM, {})
    assert first.stdout == capsys.readouterr().out


def test_a_wait_for_the_compiler_is_announced_once(run):
    first, second = run(LARGE), run(LARGE)
    assert first.stderr.count("compiling") == 1 and "kept for next time" in first.stderr
    assert (second.stdout, second.stderr) == (first.stdout, "")


def test_it_runs_with_nowhere_to_cache(run):
    done = run(LARGE, **NOWHERE)
    assert done.stdout == "unknown\n" and "NUMBA_CACHE_DIR" in done.stderr

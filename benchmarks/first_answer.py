"""The command line with an empty cache of compiled kernels, as after a plain pip install."""

import os
import subprocess
import sys
import tempfile
import time

from ._measure import print_table, seconds_text

COMMANDS = ("--help", "select ieee14", "select ieee14 --test envelope")


def main() -> None:
    headers = ["command", "first", "second", "with every kernel compiled"]
    print_table("A first answer", headers, map(row, COMMANDS))


def row(command: str) -> list[str]:
    with tempfile.TemporaryDirectory() as empty:
        cold = {"NUMBA_CACHE_DIR": empty}
        times = [wall_time(command, cold), wall_time(command, cold), wall_time(command, {})]
    return [f"`{command}`", *map(seconds_text, times)]


def wall_time(command: str, settings: dict[str, str]) -> float:
    began, program = time.perf_counter(), [sys.executable, "-m", "kuramoto_lab", *command.split()]
    subprocess.run(program, env=os.environ | settings, check=True, capture_output=True)
    return time.perf_counter() - began

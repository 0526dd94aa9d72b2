"""Timing and tables, shared by the benchmarks."""

import time
from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar

Result = TypeVar("Result")


def timed(work: Callable[[], Result]) -> tuple[Result, float]:
    """What `work` returns, and the CPU seconds that it took in all threads."""
    before = time.process_time()
    result = work()
    return result, time.process_time() - before


def best_seconds(work: Callable[[], object], *, most: int = 20, budget: float = 1.0) -> float:
    """The least CPU time of up to `most` runs; no new run starts after `budget` seconds."""
    times: list[float] = []
    while len(times) < most and sum(times) < budget:
        times.append(timed(work)[1])
    return min(times)


def seconds_text(seconds: float) -> str:
    """Three significant digits, in milliseconds below one second."""
    return f"{seconds * 1e3:.3g} ms" if seconds < 0.9995 else f"{seconds:.3g} s"


def print_table(title: str, headers: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table under a heading, each row as soon as `rows` yields it."""
    print(f"\n### {title}\n")
    for row in (headers, ["---"] * len(headers)):
        print(f"| {' | '.join(row)} |", flush=True)
    for cells in rows:
        print(f"| {' | '.join(map(str, cells))} |", flush=True)

"""The commands notebooks and sweep."""

import signal
from argparse import Namespace
from pathlib import Path

from .._util.errors import name_list, positive_number, whole_number
from .._util.parameters import integer, number
from .._util.report import counted
from ._console import INTERRUPTED, NOT_MET, SUCCESS, Answer, warn
from ._suite import write_suite


def _notebooks(options: Namespace) -> Answer:
    files = write_suite(options.folder, student=options.student)
    lines = [f"Wrote {counted(len(files['written']), 'file')} to {options.folder}."]
    if files["unchanged"]:
        lines.append(f"Already there and up to date: {counted(len(files['unchanged']), 'file')}.")
    if files["kept"]:
        lines.append(
            f"Kept as they are, since they differ: {name_list(files['kept'], most=30)}. "
            "For fresh copies, move them away or give another folder."
        )
        if options.student:
            warn("warning: the files that were kept may hold solutions.")
    lines.append("To begin, run `jupyter lab` in that folder and open 00_start_here.ipynb.")
    return Answer("\n".join(lines), {"folder": str(options.folder), **files})


def _sweep(options: Namespace) -> Answer:
    from ..sweep._folder import PLOT, TABLE
    from ..sweep._grid import Grid
    from ..sweep._notebook import Notebook
    from ..sweep._sweep import sweep

    at_once = timeout = None
    if options.jobs is not None:
        at_once = whole_number(integer(options.jobs, "--jobs"), "--jobs", 1)
    if options.timeout is not None:
        timeout = positive_number(number(options.timeout, "--timeout"), "--timeout")
    notebook = Notebook(options.notebook)
    grid = Grid(notebook, options.parameter, options.grid)
    out = options.out or Path(f"sweep_{notebook.path.stem}")
    # A plain kill, such as a batch system sends, ends the sweep as tidily as Ctrl-C.
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        tally = sweep(
            notebook,
            grid,
            out,
            files=options.file,
            at_once=at_once,
            scheduler=options.scheduler,
            timeout=timeout,
        )
    finally:
        signal.signal(signal.SIGTERM, previous)

    failed = len(tally.failures)
    counts = [f"{tally.ok:,} ok ({tally.reused:,} from before)", f"{failed:,} failed"]
    if tally.no_set:
        counts.insert(1, f"{tally.no_set:,} with no set")
    if tally.pending:
        counts.append(f"{tally.pending:,} to do")
    lines = [f"{counted(tally.runs, 'run')} of {notebook.path.name}: {', '.join(counts)}"]
    for run, record in list(tally.failures.items())[:5]:
        point = ", ".join(f"{name}={record['parameters'][name]}" for name in grid.values)
        lines.append(f"  run {run} ({point or 'defaults'}): {' '.join(record['error'].split())}")
    lines += [f"Table: {out / TABLE}", f"Plot:  {out / PLOT}"]
    if tally.interrupted:
        lines.append("Interrupted. Repeat the command to go on.")
    data = {
        "runs": tally.runs,
        "ok": tally.ok,
        "reused": tally.reused,
        "failed": failed,
        "no_set": tally.no_set,
        "pending": tally.pending,
        "table": str(out / TABLE),
        "plot": str(out / PLOT),
    }
    status = INTERRUPTED if tally.interrupted else NOT_MET if failed else SUCCESS
    return Answer("\n".join(lines), data, status)


COMMANDS = {"notebooks": _notebooks, "sweep": _sweep}

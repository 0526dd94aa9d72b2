"""results.csv: one row for each point of the grid."""

import csv
import io
import json
from collections.abc import Mapping, Sequence
from typing import Any

from ._folder import FORMAT_VERSION, Record
from ._run import Job

_VERSIONS = ("kuramoto_lab", "python", "numpy", "scipy", "papermill")
_FIRST = ("run", "status")
_LAST = (
    "error",
    "seconds",
    "notebook",
    *(f"{name}_version" for name in _VERSIONS),
    "format_version",
)


def table_bytes(jobs: Sequence[Job], records: Mapping[str, Record]) -> bytes:
    found = [records.get(job.name, {"status": "pending"}) for job in jobs]
    parameters = list(jobs[0].values)
    results = list({name: None for record in found for name in record.get("results", {})})
    header = [*_FIRST]
    for prefix, names in [("parameter_", parameters), ("result_", results)]:
        for name in names:
            while name in header or name in _LAST:
                name = prefix + name
            header.append(name)
    rows: list[list[Any]] = [[*header, *_LAST]]
    for number, (job, record) in enumerate(zip(jobs, found, strict=True), start=1):
        rows.append(
            [number, record["status"]]
            + [job.values[name] for name in parameters]
            + [record.get("results", {}).get(name) for name in results]
            + [" ".join(record.get("error", "").split())[:1000]]
            + [record.get("seconds"), record.get("notebook")]
            + [record.get("versions", {}).get(name) for name in _VERSIONS]
            + [FORMAT_VERSION]
        )
    stream = io.StringIO()
    csv.writer(stream).writerows([_cell(value) for value in row] for row in rows)
    text = stream.getvalue()
    # Without the mark, Excel reads UTF-8 in the local code page.
    return text.encode("ascii" if text.isascii() else "utf-8-sig", errors="backslashreplace")


def _cell(value: Any) -> Any:
    if isinstance(value, list | dict):
        return json.dumps(value, ensure_ascii=False)
    if isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t", "\r")):
        return f"'{value}"  # a spreadsheet would run it as a formula
    return value

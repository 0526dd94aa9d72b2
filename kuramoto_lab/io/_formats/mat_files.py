"""MATLAB's .mat files, with SciPy."""

import io
import struct
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.io import matlab

from ..._util.errors import name_list
from .arrays import array_links
from .links import Links
from .matlab import CASE_TABLES, Case, CaseTable
from .matpower import case_links, warn_of_unread_tables
from .reading import LIMITS, Reading, listed, short

_FILE_HEADER = 128
_COMPRESSED = 15


def read_mat(reading: Reading, data: bytes) -> Links:
    variables = dict(_flatten(_load_mat(reading, data)))
    wanted = reading.variable
    chosen = {k: v for k, v in variables.items() if wanted in (None, k, k.rpartition(".")[0])}
    if wanted is not None and not chosen:
        raise reading.error(f"there is no variable {short(wanted)}, only {name_list(variables)}.")
    prefixes = [
        name.removesuffix("branch") for name in chosen if name.rpartition(".")[2] == "branch"
    ]
    cases = [prefix for prefix in prefixes if f"{prefix}bus" in chosen]
    if len(cases) == 1:
        reading.allow_only("a MATPOWER case", "variable", "injections")
        fields = {name.removeprefix(cases[0]): value for name, value in chosen.items()}
        warn_of_unread_tables(
            reading,
            [name for name, value in fields.items() if _is_numeric(value) and value.size > 1],
        )
        return case_links(reading, _case(chosen, cases[0]))
    reading.allow_only("a matrix", "variable", "layout", "parallel")
    tables = {k: v.shape for k, v in chosen.items() if _is_numeric(v) and min(v.shape) > 1}
    squares = [name for name, (rows, columns) in tables.items() if rows == columns]
    lists = [name for name, (_, columns) in tables.items() if columns <= 3]
    # Beside a stack of matrices, three columns are coordinates rather than edges.
    stacks = [name for name, value in chosen.items() if _is_stack(value)]
    found = lists if reading.layout == "edges" else squares or stacks or lists
    if wanted in chosen:
        found = [wanted]
    if len(found) != 1:
        raise reading.error(
            f"{'several variables' if found else 'no variable'} could be the network: the file "
            f"has {name_list(found or variables) or 'none'}. Save one square matrix, or choose "
            f"with {reading.option('variable', 'NAME')}."
        )
    name = str(found[0])
    links = array_links(reading, chosen[name])
    labels = {k: texts for k, v in variables.items() if (texts := _texts(v, len(links.names)))}
    used = [name]
    if links.directed and len(labels) == 1:
        used += labels
        links.names = labels[used[1]]
        reading.notes[-1] = f"An adjacency matrix, with names from {short(used[1])}."
    unused = (other for other in variables if other not in used)
    reading.notes.append(f"Read the variable {short(name)}.{listed('Not used', unused)}")
    return links


def _load_mat(reading: Reading, data: bytes) -> dict[str, Any]:
    """The variables. Those that cannot matter, beside the one that was asked for, are None."""
    with reading.parsing("a whole .mat file"):
        version, _ = matlab.matfile_version(io.BytesIO(data))
        if version == 2:
            raise reading.error("MATLAB's v7.3 format is not read. Use save(..., '-v7').")
        if version == 0:  # nothing in it is compressed
            return matlab.loadmat(io.BytesIO(data), spmatrix=False)
        wanted = (reading.variable or "").partition(".")[0]
        parts = matlab.varmats_from_mat(io.BytesIO(data))
        room = 8 * LIMITS["cells"] + 1000  # for the largest matrix of doubles, and its heading
        variables: dict[str, Any] = {}
        for name, file in sorted(parts, key=lambda part: part[0] != wanted):
            if not name or name.startswith("__"):
                continue
            size, variables[name] = _unpacked_size(file.getvalue()), None
            if wanted and name != wanted:
                may_hold_names = matlab.whosmat(file)[0][2] in ("cell", "char", "struct")
                if size > room or not may_hold_names:
                    continue
            elif size > room:
                choice = "" if wanted else f", or choose with {reading.option('variable', 'NAME')}"
                raise reading.error(
                    f"{short(name)} unpacks to {size:,} bytes, which takes the file past the limit "
                    f"of {LIMITS['cells']:,} cells. Save the network alone and sparse{choice}."
                )
            room -= size
            variables[name] = matlab.loadmat(file, spmatrix=False)[name]
        return variables


def _unpacked_size(data: bytes) -> int:
    """The bytes in a file's first variable, from its tag. SciPy gives no size for a struct."""
    tag = struct.Struct("<II" if data[_FILE_HEADER - 2 : _FILE_HEADER] == b"IM" else ">II")
    kind, size = tag.unpack_from(data, _FILE_HEADER)
    if kind == _COMPRESSED:
        packed = memoryview(data)[_FILE_HEADER + tag.size :]
        _, size = tag.unpack(zlib.decompressobj().decompress(packed, tag.size))
    return size


def _flatten(variables: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """The fields of a struct count as variables, such as ``Problem.A``."""
    for name, value in variables.items():
        if isinstance(value, np.ndarray) and value.dtype.names and value.size == 1:
            fields = {field: value.flat[0][field] for field in value.dtype.names}
            yield from _flatten(fields, f"{prefix}{name}.")
        else:
            yield prefix + name, value


def _is_numeric(value: Any) -> bool:
    return getattr(value, "ndim", 0) == 2 and value.dtype.kind in "biufc"


def _is_stack(value: Any) -> bool:
    return getattr(value, "ndim", 0) == 3 and value.shape[1] in (value.shape[0], value.shape[2])


def _texts(value: Any, count: int) -> list[str] | None:
    """The entries of a cell or character array, if they could be the names of the nodes."""
    if not isinstance(value, np.ndarray) or value.dtype.kind not in "OU" or value.size != count:
        return None
    entries = [np.asarray(entry) for entry in value.flat]
    if any(entry.dtype.kind != "U" or entry.size != 1 for entry in entries):
        return None
    texts = [entry.item().strip() for entry in entries]
    return texts if all(texts) and len(set(texts)) == count else None


def _case(variables: dict[str, Any], prefix: str) -> Case:
    case = {}
    for name in CASE_TABLES:
        value = variables.get(prefix + name)
        if isinstance(value, np.ndarray) and _is_numeric(value) and value.dtype.kind != "c":
            places = [f"row {i + 1} of {name}" for i in range(len(value))]
            case[name] = CaseTable(value.astype(np.float64), places)
    return case

"""NumPy's .npy and MATLAB's .mat files."""

import io
import math
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse

from ..._util.errors import InputError, name_list
from .edge_list import read_edge_list
from .links import Links
from .matlab import Case, CaseTable
from .matpower import case_links
from .reading import Reading, short
from .table import StoredNumber, Table


def read_npy(reading: Reading, data: bytes) -> Links:
    reading.allow_only("an npy file", "layout", "parallel")
    from numpy.lib import format as npy

    try:
        file = io.BytesIO(data)
        old = npy.read_magic(file) == (1, 0)
        shape, _, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(file)
        reading.limit(math.prod(shape), "cells")
        if dtype.hasobject:
            raise reading.error(
                "the array holds Python objects, and loading those could run code. "
                "Save a plain array of numbers, such as matrix.toarray()."
            )
        array = np.load(io.BytesIO(data), allow_pickle=False)
    except InputError:
        raise
    except Exception as error:  # a damaged header raises whatever its parser meets
        raise reading.error(f"this is not a whole npy file ({error}). Save it again.") from None
    return _array_links(reading, array)


def read_mat(reading: Reading, data: bytes) -> Links:
    variables = dict(_flatten(_load_mat(reading, data)))
    wanted = reading.variable
    if wanted is not None:
        chosen = {k: v for k, v in variables.items() if wanted in (k, k.rpartition(".")[0])}
        if not chosen:
            raise reading.error(
                f"there is no variable {short(wanted)}, only {name_list(variables)}."
            )
    else:
        chosen = variables
    prefixes = [
        name.removesuffix("branch") for name in chosen if name.rpartition(".")[2] == "branch"
    ]
    cases = [prefix for prefix in prefixes if f"{prefix}bus" in chosen]
    if len(cases) == 1:
        reading.allow_only("a MATPOWER case", "variable", "injections")
        return case_links(reading, _case(chosen, cases[0]))
    reading.allow_only("a matrix", "variable", "layout", "parallel")
    tables = {k: v.shape for k, v in chosen.items() if _is_numeric(v) and min(v.shape) > 1}
    squares = [name for name, (rows, columns) in tables.items() if rows == columns]
    lists = [name for name, (_, columns) in tables.items() if columns <= 3]
    found = (
        [wanted] if wanted in chosen else lists if reading.layout == "edges" else squares or lists
    )
    if len(found) != 1:
        raise reading.error(
            f"{'several variables' if found else 'no variable'} could be the network: the file "
            f"has {name_list(found or variables) or 'none'}. Save one square matrix, or choose "
            f"with {reading.option('variable', 'NAME')}."
        )
    name = str(found[0])
    links = _array_links(reading, chosen[name])
    labels = {k: texts for k, v in variables.items() if (texts := _texts(v, len(links.names)))}
    used = [name]
    if links.directed and len(labels) == 1:
        used += labels
        links.names = labels[used[1]]
        reading.notes[-1] = f"An adjacency matrix, with names from {short(used[1])}."
    unused = name_list(other for other in variables if other not in used)
    reading.notes.append(
        f"Read the variable {short(name)}.{f' Not used: {unused}.' if unused else ''}"
    )
    return links


def _load_mat(reading: Reading, data: bytes) -> dict[str, Any]:
    from scipy.io import loadmat, whosmat

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            for _, shape, kind in whosmat(io.BytesIO(data)):
                # A logical matrix may be sparse too.
                if kind in ("sparse", "logical"):
                    reading.limit(max(shape), "nodes")
                else:
                    reading.limit(math.prod(shape), "cells")
            found = loadmat(io.BytesIO(data), spmatrix=False)
    except InputError:
        raise
    except NotImplementedError:
        raise reading.error("MATLAB's v7.3 format is not read. Use save(..., '-v7').") from None
    except Exception as error:  # SciPy raises many kinds for a damaged file
        raise reading.error(f"this is not a whole .mat file ({error}). Save it again.") from None
    return {name: value for name, value in found.items() if not name.startswith("__")}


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
    for name in ("baseMVA", "bus", "gen", "branch"):
        value = variables.get(prefix + name)
        if isinstance(value, np.ndarray) and _is_numeric(value) and value.dtype.kind != "c":
            places = [f"row {i + 1} of {name}" for i in range(len(value))]
            case[name] = CaseTable(value.astype(np.float64), places)
    return case


def _array_links(reading: Reading, array: Any) -> Links:
    kind = getattr(getattr(array, "dtype", None), "kind", "O")
    if kind == "c":
        raise reading.error("the array is complex. Save the couplings' magnitudes, abs(matrix).")
    if kind not in "biufU" or array.ndim != 2:
        raise reading.error("this is not a two-dimensional array of numbers. Save a square matrix.")
    rows, columns = array.shape
    if rows == columns and reading.layout != "edges" and kind != "U":
        reading.limit(rows, "nodes")
        entries = sparse.coo_array(array.astype(np.float64))
        tails, heads = entries.row.astype(np.int64), entries.col.astype(np.int64)
        reading.notes.append("An adjacency matrix, with nodes numbered from 1.")
        return Links(
            [str(i + 1) for i in range(rows)],
            tails,
            heads,
            entries.data,
            lambda i: f"row {tails[i] + 1}, column {heads[i] + 1}",
            directed=True,
        )
    if columns not in (2, 3) or not rows or reading.layout == "matrix" or sparse.issparse(array):
        raise reading.error(
            f"the array is {rows} by {columns}. Save a square matrix, or an edge list with one "
            "row of source, target and coupling for each edge."
        )
    reading.limit(rows, "rows")
    table = Table([])
    for number, row in enumerate(array.tolist(), 1):
        table.add(number, row if kind == "U" else [StoredNumber.of(value) for value in row])
    if kind != "U":
        reading.header = False
        if not np.isfinite(array[:, :2]).all():
            row = int(np.argmin(np.isfinite(array[:, :2]).all(axis=1))) + 1
            raise reading.error("a node is NaN or infinite. Give its number.", f"row {row}")
    if not table.rows:
        raise reading.error("the array is blank. Give a row for each edge.")
    return read_edge_list(reading, table)

"""A network from a table of either layout."""

from collections.abc import Sequence
from dataclasses import replace

from .edge_list import read_edge_list
from .headers import edge_header
from .links import Links
from .matrix import read_matrix
from .matrix_shape import find_shape, labelled_shape
from .reading import Reading
from .table import HEAD, Row, Table


def is_network(rows: Sequence[Row]) -> bool:
    return edge_header(rows) is not None or labelled_shape(rows) is not None


def _ends_in_footnote(rows: Sequence[Row]) -> bool:
    """Words on their own below an empty row, which are no label of the table."""
    return (
        len(rows) > 2
        and rows[-1].number > rows[-2].number + 1
        and len(rows[-1].cells) == 1
        and " " in rows[-1].cells[0]
        and not any(rows[-1].cells[0] in row.cells for row in rows[:-1][:HEAD])
    )


def read_table(reading: Reading, table: Table) -> Links:
    if not table.rows:
        raise reading.error("there is no data in the file. Give a row for each edge.")
    rows = table.rows
    if _ends_in_footnote(rows) and (shape := find_shape(reading, rows[:-1])):
        reading.notes.append(f"Skipped {rows[-1].where} below the matrix: {rows[-1].text}.")
        return read_matrix(reading, replace(table, rows=rows[:-1]), shape)
    shape = find_shape(reading, rows)
    return read_edge_list(reading, table) if shape is None else read_matrix(reading, table, shape)

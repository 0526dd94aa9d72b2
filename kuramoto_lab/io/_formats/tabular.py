"""A network from a table of either layout."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from .delimited import read_text
from .edge_list import read_edge_list
from .edge_margins import named_header
from .headers import edge_header
from .links import Links
from .matrix import read_matrix, without_groups
from .matrix_shape import find_shape, group_margin, labelled_shape
from .reading import Reading
from .table import HEAD, Row, Table, note_skipped

# The first line of a file from the KONECT collection, such as "% asym unweighted".
_KONECT = re.compile(
    r"\s*%\s*(?P<kind>sym|asym|bip)[ \t]*(?P<weights>\w*(weighted|signed)|positive|dynamic|(?=\n))"
)


def is_network(reading: Reading, rows: Sequence[Row]) -> bool:
    if reading.ends:
        return named_header(reading, rows) is not None
    return any(find(rows) is not None for find in (edge_header, labelled_shape, group_margin))


def read_text_table(reading: Reading, text: str) -> Links:
    table = read_text(reading, text, partial(is_network, reading))
    konect = _KONECT.match(text)
    if not konect:
        return read_table(reading, table)
    if konect["kind"] == "bip":
        raise reading.error(
            "the network is bipartite, and numbers each of its two sides from 1. Give the nodes "
            "of one side other names, and remove the first line."
        )
    if not reading.names_columns:
        reading.notes.append("A KONECT edge list. A fourth column holds times, and is not used.")
        for row in table.rows:
            del row.cells[3:]
    reading.layout, reading.header = reading.layout or "edges", reading.header or False
    return replace(
        read_table(reading, table),
        directed=konect["kind"] == "asym",
        two_way=konect["kind"] == "sym",
        parallel=konect["weights"].startswith(("positive", "multi")),
    )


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
    if reading.layout != "matrix" and (
        reading.names_columns or named_header(reading, table.rows) is not None
    ):
        return read_edge_list(reading, table)
    if reading.layout != "edges" and reading.header is not False:
        table = without_groups(reading, table)
    rows = table.rows
    if _ends_in_footnote(rows) and (shape := find_shape(reading, rows[:-1])):
        note_skipped(reading, rows[-1], "below the matrix")
        return read_matrix(reading, replace(table, rows=rows[:-1]), shape)
    shape = find_shape(reading, rows)
    return read_edge_list(reading, table) if shape is None else read_matrix(reading, table, shape)

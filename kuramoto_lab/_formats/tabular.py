"""A network from a table of either layout."""

from collections.abc import Sequence

from .edge_list import read_edge_list
from .headers import edge_header
from .links import Links
from .matrix import read_matrix
from .matrix_shape import find_shape, labelled_shape
from .source import Source
from .table import Row, Table


def is_network(rows: Sequence[Row]) -> bool:
    return edge_header(rows) is not None or labelled_shape(rows) is not None


def read_table(source: Source, table: Table) -> Links:
    if not table.rows:
        raise source.error("there is no data in the file. Give a row for each edge.")
    shape = find_shape(source, table.rows)
    return read_edge_list(source, table) if shape is None else read_matrix(source, table, shape)

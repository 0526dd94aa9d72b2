"""From nodes and edges with attributes, as every graph format has them, to `Links`."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._util.errors import name_list
from . import headers
from .decoding import tidy
from .edge_values import EdgeTable, coupling_hint, kept_edges, line_couplings, wants_impedance
from .links import Links, end_positions
from .numbers import is_numeric, read_numbers
from .reading import Reading, short
from .table import HEAD, Row, StoredNumber

# Other spellings, such as "frequency", are as likely to be counts.
_NODE_QUANTITIES = ("omega", "inertia", "damping")
_NO_COUPLINGS = headers.ROW_LABELS | {"label", "name", "sharedname", "suid", "selected"}
# The formats prescribe a decimal point, as a comma-separated file implies one.
_POINT_STYLE = ","


class Edge(NamedTuple):
    tail: str
    head: str
    one_way: bool
    attributes: Mapping[str, Any]


def graph_links(
    reading: Reading,
    nodes: Mapping[str, Mapping[str, Any]],
    edges: Sequence[Edge],
    *,
    named_by: Sequence[str],
    parallel: bool = True,
) -> Links:
    """`nodes` has the attributes by id, and the first fit one of `named_by` gives the names."""
    reading.allow_only("a graph file", "weight", "parallel", "where")
    ends = dict.fromkeys(end for edge in edges for end in (edge.tail, edge.head))
    if strangers := [end for end in ends if end not in nodes]:
        reading.warnings.append(
            f"Added nodes that edges name but the file does not declare: {name_list(strangers)}."
        )
        nodes = {**nodes, **dict.fromkeys(strangers, {})}
    names = _names(reading, nodes, named_by)
    name_of = dict(zip(nodes, names, strict=True))

    def place(row: Row) -> str:
        edge = edges[row.number]
        return f"edge {name_of[edge.tail]}–{name_of[edge.head]}"

    attributes = _attributes([edge.attributes for edge in edges])
    rows = [
        Row(i, [_cell(edge.attributes.get(name, "")) for name in attributes])
        for i, edge in enumerate(edges)
    ]
    table = kept_edges(reading, EdgeTable(attributes, rows, _POINT_STYLE, "edge attribute", place))
    kept = [edges[row.number] for row in table.rows]
    tails, heads = end_positions(nodes, ((edge.tail, edge.head) for edge in kept))
    links = Links(
        names,
        tails,
        heads,
        _couplings(reading, table),
        table.where,
        directed=True,
        two_way=np.array([not edge.one_way for edge in kept], dtype=np.bool_),
        parallel=parallel,
    )
    for attribute in _attributes(list(nodes.values())):
        if attribute.casefold() in _NODE_QUANTITIES:
            cells = [_cell(record.get(attribute, "")) for record in nodes.values()]
            links.node_values[attribute.casefold()] = _numbers(reading, cells, names, attribute)
            quantity = attribute.casefold().replace("omega", "ω")
            reading.notes.append(f"Read {quantity} from the node attribute {short(attribute)}.")
    return links


def _numbers(reading: Reading, cells: list[str], names: list[str], attribute: str) -> np.ndarray:
    return read_numbers(
        reading, _POINT_STYLE, cells, lambda i: f"node {names[i]}", lambda _: attribute
    )


def _cell(value: Any) -> str:
    return StoredNumber.of(value) if type(value) in (int, float) else str(value).strip()


def _attributes(records: Sequence[Mapping[str, Any]]) -> list[str]:
    return list(dict.fromkeys(name for record in records for name in record))


def _names(
    reading: Reading, nodes: Mapping[str, Mapping[str, Any]], attributes: Sequence[str]
) -> list[str]:
    for attribute in attributes:
        labels = [tidy(str(data.get(attribute, ""))).strip() for data in nodes.values()]
        if all(labels) and len(set(labels)) == len(labels):
            reading.notes.append(f"Nodes are named by their {attribute}.")
            return labels
        if any(labels):
            reading.warnings.append(
                f"Not every node has a {attribute} of its own, so none is used."
            )
    reading.notes.append("Nodes are named by their id.")
    return list(nodes)


def _couplings(reading: Reading, edges: EdgeTable) -> np.ndarray:
    if wants_impedance(reading, edges.names):
        return line_couplings(reading, edges)[0]
    column = None if reading.unweighted else _weight_column(reading, edges)
    if column is None:
        return np.ones(len(edges.rows))
    name = edges.names[column]
    reading.notes.append(f"K is from the edge attribute {short(name)}.")
    return edges.numbers(reading, column, lambda _: name)


def _weight_column(reading: Reading, edges: EdgeTable) -> int | None:
    if reading.weight is not None:
        return edges.column(reading, reading.weight)
    found = headers.weight_columns(edges.names)
    numeric = [
        i
        for i, key in enumerate(map(headers.key, edges.names))
        if key not in _NO_COUPLINGS
        and (cells := [cell for cell in edges.cells(i) if cell][:HEAD])
        and all(map(is_numeric, cells))
    ]
    if len(found) > 1 or (numeric and not found):
        raise reading.error(
            "it is unclear which edge attribute, if any, is the coupling: there are "
            f"{name_list(edges.names)}. "
            + coupling_hint(reading, edges.names, edges.names[(found or numeric)[0]])
        )
    if not found:
        reading.notes.append("Every edge has K = 1.")
    return found[0] if found else None

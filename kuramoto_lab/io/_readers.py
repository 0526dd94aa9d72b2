"""Reading networks and node tables from users' files."""

from __future__ import annotations

import os
import re
from dataclasses import dataclass

from .._util.errors import InputError, one_of
from .._util.report import Report, counted
from .._util.types import Node
from ..model._network import Network, by_name
from ._formats.decoding import decode
from ._formats.delimited import read_text
from ._formats.links import Links, build_network
from ._formats.reading import Reading, file_path
from ._formats.sheets import read_sheet
from ._formats.tabular import is_network, read_table

_CHOICES = {
    "layout": ("edges", "matrix"),
    "symmetrise": ("mean", "max", "sum"),
    "parallel": ("sum", "once"),
    "decimal": ("point", "comma"),
}
_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


@dataclass(frozen=True, eq=False, repr=False)
class NetworkFile(Report):
    """A network, and an account of how it was read.

    Attributes
    ----------
    network : Network
        Its node names are text.
    format : str
        "text", "xlsx", "npy", "mat", "graphml", "gml" or "matpower".
    has_frequencies : bool
        Whether ω came from the file. If not, it is 0 at every node.
    generators : tuple of str
        The buses of a MATPOWER case that have a generator in service.
    notes : tuple of str
        What was read, merged or dropped.
    warnings : tuple of str
        What may not be as the file's author meant it.
    """

    network: Network
    format: str
    has_frequencies: bool
    generators: tuple[str, ...]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]

    def _headline(self) -> str:
        return f"Read {repr(self.network).removeprefix('<Network: ').removesuffix('>')}"

    def _rows(self) -> list[tuple[str, str]]:
        return [("format", self.format), *_remarks(self.notes, self.warnings)]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class NodeTable(Report):
    """Values for each node of a network, and an account of how they were read.

    Attributes
    ----------
    omega, omega_low, omega_high, initial, bound, costs : dict or None
        By node name, for every node; None where the file has no such column. Angles are in
        radians.
    notes, warnings : tuple of str
        As in `NetworkFile`.
    """

    omega: dict[Node, float] | None = None
    omega_low: dict[Node, float] | None = None
    omega_high: dict[Node, float] | None = None
    initial: dict[Node, float] | None = None
    bound: dict[Node, float] | None = None
    costs: dict[Node, float] | None = None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    def with_frequencies(self, network: Network) -> Network:
        """The network with this table's frequency intervals or, if it has none, its ω."""
        if self.omega_low is not None and self.omega_high is not None:
            return network.with_frequency_intervals(self.omega_low, self.omega_high)
        if self.omega is None:
            raise InputError("The node table has no frequencies. Add a column named omega.")
        return network.with_frequencies(self.omega)

    def _headline(self) -> str:
        columns = {name: value for name, value in vars(self).items() if isinstance(value, dict)}
        count = max(map(len, columns.values()), default=0)
        return f"Read {', '.join(columns) or 'nothing'} for {counted(count, 'node')}"

    def _rows(self) -> list[tuple[str, str]]:
        return _remarks(self.notes, self.warnings) or [("note", "Nothing to report.")]


def read_network(
    path: str | os.PathLike[str],
    *,
    layout: str | None = None,
    header: bool | None = None,
    weight: str | None = None,
    unweighted: bool = False,
    symmetrise: str | None = None,
    parallel: str | None = None,
    injections: bool = False,
    sheet: str | None = None,
    variable: str | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
) -> NetworkFile:
    """Read an edge list, an adjacency matrix, GraphML, GML or a MATPOWER case.

    Tables may be delimited text, xlsx, npy or MATLAB .mat. An option left at None is settled
    from the file. Where the file leaves it open, the error names the option to give. No file is
    ever executed.

    Parameters
    ----------
    path : str or path
    layout : {"edges", "matrix"}, optional
        What a table holds.
    header : bool, optional
        Whether a table's first row names its columns.
    weight : str, optional
        The column or edge attribute that holds K.
    unweighted : bool
        Give every edge K = 1.
    symmetrise : {"mean", "max", "sum"}, optional
        How to combine K_uv and K_vu. Without it they must agree.
    parallel : {"sum", "once"}, optional
        Whether a pair that is listed again in the same direction is a parallel edge or a repeat.
    injections : bool
        Set ω to each bus's net injection in a MATPOWER case, (Pg − Pd)/baseMVA.
    sheet : str, optional
        The sheet of a workbook.
    variable : str, optional
        The variable of a .mat file.
    encoding : str, optional
        The encoding of text that has no byte-order mark, such as "cp1250".
    delimiter : str, optional
        One character, or "tab" or "space".
    decimal : {"point", "comma"}, optional

    Returns
    -------
    NetworkFile

    Raises
    ------
    InputError
        With the row and the mend, for a file that is faulty, ambiguous or past the size limits.
    """
    reading = Reading(
        file_path(path),
        layout=layout,
        header=header,
        weight=weight,
        unweighted=unweighted,
        symmetrise=symmetrise,
        parallel=parallel,
        injections=injections,
        sheet=sheet,
        variable=variable,
        encoding=encoding,
        delimiter=delimiter,
        decimal=decimal,
    )
    _check_options(reading)
    kind, links = _read_links(reading)
    return NetworkFile(
        network=build_network(reading, links),
        format=kind,
        has_frequencies=links.omega is not None,
        generators=links.generators,
        notes=tuple(reading.notes),
        warnings=tuple(reading.warnings),
    )


def read_node_table(
    path: str | os.PathLike[str],
    network: Network,
    *,
    header: bool | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
) -> NodeTable:
    """Read frequencies, boxes and costs from delimited text or xlsx.

    The table has one row for each node of `network`, in any order. Beside ``node`` its columns
    are any of ``omega``, ``omega_low`` with ``omega_high``, ``initial``, ``bound`` and ``cost``;
    without a header they are node and omega. Angles may read ``0.6``, ``pi/5`` or ``30deg``.
    The options and the errors are those of `read_network`.
    """
    from ._formats.node_table import is_node_table, positions_by_name, read_quantities

    if not isinstance(network, Network):
        raise InputError("network is not a Network. Give one, such as read_network(...).network.")
    reading = Reading(
        file_path(path),
        flag_prefix="--omega-",
        header=header,
        sheet=sheet,
        encoding=encoding,
        delimiter=delimiter,
        decimal=decimal,
    )
    _check_options(reading)
    kind, data = reading.content()
    if kind == "xlsx":
        table = read_sheet(reading, data, is_node_table)
    elif kind == "text":
        reading.allow_only("text", "header")
        known = positions_by_name(network)
        table = read_text(reading, decode(reading, data, known), is_node_table, known)
    else:
        raise reading.error("a node table needs names. Save it as CSV with the columns node,omega.")
    columns = {
        name: by_name(network, values)
        for name, values in read_quantities(reading, table, network).items()
    }
    return NodeTable(**columns, notes=tuple(reading.notes), warnings=tuple(reading.warnings))


def _check_options(reading: Reading) -> None:
    for name, choices in _CHOICES.items():
        if getattr(reading, name) is not None:
            one_of(getattr(reading, name), name, choices)
    for name in ("weight", "sheet", "variable", "encoding", "delimiter"):
        if not isinstance(getattr(reading, name), str | None):
            raise InputError(f"{name} is {getattr(reading, name)!r}. Give it as text.")
    for name in ("header", "unweighted", "injections"):
        if not isinstance(getattr(reading, name), bool | None):
            raise InputError(f"{name} is {getattr(reading, name)!r}. Give True or False.")
    if reading.unweighted and reading.weight is not None:
        raise InputError("weight and unweighted contradict each other. Give one of them.")
    if reading.delimiter is not None:
        reading.delimiter = _DELIMITER_NAMES.get(reading.delimiter, reading.delimiter)
        if len(reading.delimiter) != 1 or reading.delimiter in '"\r\n':
            raise InputError(
                f"delimiter is {reading.delimiter!r}. Give one character, tab or space."
            )


def _read_links(reading: Reading) -> tuple[str, Links]:
    # The parsers that bring in NetworkX or scipy.io are imported only when they are needed.
    kind, data = reading.content()
    if kind in ("npy", "mat"):
        from ._formats.arrays import read_mat, read_npy

        return kind, (read_npy if kind == "npy" else read_mat)(reading, data)
    table_options = ("layout", "header", "weight", "parallel")
    if kind == "xlsx":
        reading.allow_only("a workbook", "sheet", *table_options)
        return kind, read_table(reading, read_sheet(reading, data, is_network))
    text = decode(reading, data)
    kind = _text_format(reading, text)
    if kind == "matpower":
        from ._formats.matlab import read_case
        from ._formats.matpower import case_links

        reading.allow_only("a MATPOWER case", "injections")
        return kind, case_links(reading, read_case(reading, text))
    if kind in ("graphml", "gml"):
        from ._formats.graphs import read_gml, read_graphml

        return kind, (read_gml if kind == "gml" else read_graphml)(reading, text)
    reading.allow_only("a text table", *table_options)
    return kind, read_table(reading, read_text(reading, text, is_network))


def _text_format(reading: Reading, text: str) -> str:
    suffix, head = reading.path.suffix.lower(), text[:5000]
    if suffix == ".graphml" or re.search(r"<graphml[\s>]", head):
        return "graphml"
    if suffix == ".gml" or re.search(r"(?m)^graph\s*\[", head):
        return "gml"
    if suffix == ".m" or re.search(r"(?m)^(function mpc\b|mpc\.\w+ *=)", head):
        return "matpower"
    if re.match(r'(?i)\s*(<[?!]|<html|\*vertices|\*network|[\[{]\s*["\[{])', head):
        raise reading.error(
            "this is HTML, XML, JSON or Pajek, not a table. Export it as an edge list, "
            "GraphML or GML."
        )
    return "text"


def _remarks(notes: tuple[str, ...], warnings: tuple[str, ...]) -> list[tuple[str, str]]:
    return [("note", note) for note in notes] + [("warning", warning) for warning in warnings]

"""Where an edge list starts, and which of its columns is which."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from ..._util.errors import name_list
from . import headers
from .edge_values import EdgeTable, coupling_hint
from .numbers import is_numeric, is_value
from .reading import Reading, short
from .table import HEAD, Row, Table, below_header


class Columns(NamedTuple):
    tail: int
    head: int
    weight: int | None

    def ends(self, row: Row) -> tuple[str, str]:
        return row.cell(self.tail), row.cell(self.head)

    def names(self, rows: Sequence[Row]) -> list[str]:
        """The nodes as they are written, in the order of their first mention."""
        return list(dict.fromkeys(name for row in rows for name in self.ends(row) if name))


def split_header(reading: Reading, table: Table) -> tuple[Row | None, list[Row]]:
    """The header, if there is one, and the rows of data."""
    rows = table.rows
    if reading.header is False and reading.names_columns:
        width = max(len(row.cells) for row in rows)
        return Row(0, [str(column + 1) for column in range(width)]), rows
    at = None if reading.header is False else _header_position(reading, rows)
    if at is None:
        return _split_unknown_header(reading, table)
    header, body = rows[at], below_header(reading, rows, at)
    # R's write.table puts a number before each row, but no name above them.
    if table.delimiter == " " and all(
        len(row.cells) == len(header.cells) + 1 and row.cells[0] == str(i)
        for i, row in enumerate(body, 1)
    ):
        header = Row(header.number, ["", *header.cells])
    return header, body


def named_header(reading: Reading, rows: Sequence[Row]) -> int | None:
    """The first row that has every column which the options name."""
    wanted = reading.ends or [*reading.conditions]
    if not wanted and reading.weight is not None:
        wanted = [reading.weight]
    for i, row in enumerate(rows[:HEAD] if wanted else []):
        if len(row.cells) > 1 and all(headers.matching(row.cells, name) for name in wanted):
            return i
    return None


def _header_position(reading: Reading, rows: Sequence[Row]) -> int | None:
    named, usual = named_header(reading, rows), headers.edge_header(rows)
    if not reading.ends:
        return named if usual is None else usual
    if reading.header is None and any(name.isdecimal() for name in reading.ends):
        raise reading.error(
            f"a column's number may be its name or its place. Give {reading.option('header')} for "
            f"a name, or {reading.option('header', False)} to count the columns from 1."
        )
    if named is not None:
        return named
    # The columns of the likeliest header will be listed in the refusal.
    return usual or max(range(len(rows[:HEAD])), key=lambda i: len(rows[i].cells))


def _split_unknown_header(reading: Reading, table: Table) -> tuple[Row | None, list[Row]]:
    """Without familiar column names, the data starts at the first row that is like the last."""
    rows, width = table.rows, _usual_width(table.rows)
    mentions = Counter(cell for row in rows for cell in row.cells[:2] if cell)
    usual = [row for row in rows[-HEAD:] if len(row.cells) == width]
    last = usual[(len(usual) + 1) // 2 :]
    longest = max((len(cell) for row in usual[1:] for cell in row.cells[:2]), default=1000)
    numeric = {
        column
        for column in range(min(width, HEAD))
        if sum(is_numeric(row.cells[column]) for row in last) > 0.9 * len(last)
    }

    def fits(row: Row) -> bool:
        return len(row.cells) == width and all(is_value(row.cells[i]) for i in numeric)

    def recurs(row: Row) -> bool:
        return any(mentions[cell] > 1 for cell in row.cells[:2])

    def has_split_name(row: Row) -> bool:
        """As in ``Pump #2 Tank 1.5``, where Tank is a node."""
        ends = [cell for cell in (row.cells[0], row.cells[-2]) if not is_numeric(cell)]
        known = any(mentions[cell] > row.cells[:2].count(cell) for cell in ends if len(cell) > 1)
        return known and is_numeric(row.cells[-1])

    def is_data(row: Row, following: Row) -> bool:
        if len(row.cells) == 1:
            return recurs(row) or not is_prose(row, rows)
        if len(row.cells) > width:  # a sentence, or a row with a cell too many
            return (
                all(mentions[cell] > 1 for cell in row.cells[:2])
                or all(map(is_value, row.cells[2:]))
                or has_split_name(row)
            )
        stands_apart = following.number > row.number + 1
        wordy = any(len(cell) > longest + 2 or cell[-1:] in (",", ":") for cell in row.cells[:2])
        if stands_apart and wordy and not recurs(row):
            return False
        lacks_weight = len(row.cells) < width and not stands_apart
        return recurs(row) or fits(row) or (lacks_weight and table.delimiter != " ")

    pairs = zip(rows[:HEAD], [*rows[1 : HEAD + 1], rows[-1]], strict=False)
    start = next((i for i, pair in enumerate(pairs) if is_data(*pair)), 0)
    first = rows[start]
    above = len(rows[start - 1].cells) if start else 0
    # A header is wider than its rows where the last columns are empty.
    has_header = above == width > 1 or (above > width and (reading.header is True or width > 3))
    if has_header and reading.header is False:
        start, has_header = start - 1, False
    elif not has_header and reading.header is not False:
        # pandas numbers the columns of a table that has no names for them.
        numbered = first.cells == ["0", "1", "2"][:width] and last and not numeric & {0, 1}
        if reading.header or numbered or headers.key(first.cell(2)) in headers.WEIGHTS[0]:
            start, has_header = start + 1, True
    if titles := rows[: start - 1 if has_header else start]:
        reading.warnings.append(
            f"Skipped all up to {titles[-1].where}, {titles[-1].text}, as a title. If it is data, "
            "put the header source,target above it."
        )
    if reading.header is None and has_header:
        reading.warnings.append(
            f"Took {rows[start - 1].where}, {rows[start - 1].text}, for a header. "
            f"If it is an edge, give {reading.option('header', False)}."
        )
    elif reading.header is None and len(rows) > start + 1 and not recurs(first):
        header = "source,target,weight" if width > 2 else "source,target"
        mend = f"If it is a title, put the header {header} below it."
        if len(first.cells) == 2 < width and not reading.unweighted:
            raise reading.error(
                f"the coupling {'–'.join(first.cells)} is empty. Give a finite number. {mend}",
                first.where,
            )
        if len(first.cells) == width:
            mend += f" If it is a header, give {reading.option('header')}."
        reading.warnings.append(
            f"Took {first.where}, {first.text}, for data, though it shares no node with another "
            f"row. {mend}"
        )
    elif reading.header is None and last and numeric and not fits(first):
        reading.warnings.append(
            f"Took {first.where}, {first.text}, for data, though no other row is like it. "
            "If it is not, remove it."
        )
    return rows[start - 1] if has_header else None, rows[start:]


def _usual_width(rows: Sequence[Row]) -> int:
    widths = Counter(len(row.cells) for row in reversed(rows[:1000]) if len(row.cells) > 1)
    return widths.most_common(1)[0][0] if widths else 1


def is_prose(row: Row, rows: Sequence[Row]) -> bool:
    """Whether a lone cell is unlike the names of the nodes, and so a title or a footnote."""
    names = [
        cell for other in rows[1:][-HEAD:] if len(other.cells) > 1 for cell in other.cells[:2]
    ][2:]
    text = row.cells[0]
    if names and all(map(is_numeric, names)):
        return not is_numeric(text)
    words = text.split()
    if row is rows[0] and len(rows) > 1:
        is_akin = any(name.split()[:1] == words[:1] for name in names)
        return rows[1].number > row.number + 1 or (len(words) > 1 and not is_akin)
    return len(words) > max((len(name.split()) for name in names), default=1)


def columns_by_order(reading: Reading, table: Table, rows: Sequence[Row]) -> Columns:
    for name in (reading.weight, *reading.conditions):
        if name is not None:
            raise reading.error(f"no header has the column {short(name)}. Add a header row.")
    width = _usual_width(rows)
    if width > 3:
        raise reading.error(
            f"there are {width} columns and no header, and the table is not a square matrix. If "
            f"the first row holds names, give {reading.option('header')}. For a list of edges, add "
            "a header that names source, target and weight, or give those options the columns' "
            f"numbers, with {reading.option('header', False)}. (A decimal comma needs semicolons "
            "between the columns.)",
            next(row for row in rows if len(row.cells) == width).where,
        )
    if width == 3:
        _check_third_column(reading, table, rows)
        reading.notes.append("An edge list with no header: source, target, coupling.")
        return Columns(0, 1, 2)
    reading.notes.append("An edge list with no header: source, target. Every edge has K = 1.")
    return Columns(0, 1, None)


def _check_third_column(reading: Reading, table: Table, rows: Sequence[Row]) -> None:
    """Two formats look like an edge list without a header, but have a node where K would be."""
    if table.delimiter not in (" ", "\t"):
        return
    first, second, third = ({row.cell(i) for row in rows} - {""} for i in range(3))
    names_ends = not any(map(is_value, third)) and (first & third or len(second) < len(third))
    if names_ends and second.isdisjoint(first | third) and not any(map(is_value, second)):
        raise reading.error(
            "the middle column seems to hold kinds of link, as in Cytoscape's SIF. Name the ends, "
            f"as in {reading.option('header', False)}, {reading.option('source', '1')} and "
            f"{reading.option('target', '3')}."
        )
    alone = {row.cells[0] for row in rows if len(row.cells) == 1}
    if not reading.layout and third & alone and third <= first | second:
        reading.warnings.append(
            "The third column was not taken for nodes, though all its values name one. If a row is "
            f"a node and its neighbours, give {reading.option('layout', 'adjlist')}."
        )


def columns_by_name(reading: Reading, header: Row, edges: EdgeTable, by_impedance: bool) -> Columns:
    keys = [headers.key(cell) for cell in header.cells]
    shown = name_list((short(cell) for cell in header.cells if cell), most=12)

    def find(spellings: set[str]) -> list[int]:
        return [i for i, key in enumerate(keys) if key in spellings]

    def holds_numbers(column: int) -> bool:
        cells = [row.cell(column) for row in edges.rows[:HEAD] if row.cell(column)]
        return sum(map(is_numeric, cells)) > len(cells) / 2

    def given(name: str | None) -> list[int]:
        return [] if name is None else [edges.column(reading, name)]

    tails, heads = given(reading.source), given(reading.target)
    weights = [] if by_impedance else given(reading.weight)
    filters = [edges.column(reading, name) for name in reading.conditions]
    taken = tails + heads + weights
    if len(set(taken)) < len(taken):
        raise reading.error("two of source, target and weight are one column. Give each its own.")
    usual_tails, usual_heads = headers.end_columns(header.cells)
    tails = tails or [i for i in usual_tails if i not in taken]
    heads = heads or [i for i in usual_heads if i not in taken]
    if reading.weight is None:
        weights = headers.weight_columns(header.cells, taken)
    labels = find(headers.ROW_LABELS | {"name"}) + ([] if keys[0] else [0])
    if tails and heads:
        tail, head = tails[0], heads[0]
    elif find(headers.NODE) and headers.is_node_header(header.cells) and not weights:
        raise reading.error(f"with the columns {shown} this is a node table. Give the edges.")
    else:
        free = [i for i, cell in enumerate(header.cells) if cell and i not in weights + filters]
        # Below "name, a, b" the third column is an end, and no coupling.
        if len(free) == 3 and not weights and holds_numbers(free[2]) and free[0] not in labels:
            weights = [free.pop()]
        if len(free) != 2 or reading.ends or by_impedance:
            raise reading.error(
                f"the columns are {shown}. Say which two are the ends with "
                f"{reading.option('source', 'NAME')} and {reading.option('target', 'NAME')}, or "
                "name the columns source and target.",
                header.where,
            )
        tail, head = free
    if by_impedance or reading.unweighted:
        return Columns(tail, head, None)
    unexplained = [i for i in range(len(keys)) if i not in (tail, head, *labels, *filters)]
    candidates = weights or list(filter(holds_numbers, unexplained))
    if candidates and len(weights) != 1:
        example = header.cells[candidates[0]] if len(candidates) == 1 else "NAME"
        raise reading.error(
            f"it is unclear which column, if any, is the coupling. The columns are {shown}. "
            + coupling_hint(reading, header.cells, example),
            header.where,
        )
    return Columns(tail, head, weights[0] if weights else None)

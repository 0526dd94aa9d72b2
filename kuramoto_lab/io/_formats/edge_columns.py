"""Where an edge list starts, and which of its columns is which."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from ..._util.errors import name_list
from . import headers
from .numbers import is_numeric, is_value
from .reading import Reading, short
from .table import HEAD, Row, Table, note_titles


class Columns(NamedTuple):
    tail: int
    head: int
    weight: int | None


def split_header(reading: Reading, table: Table) -> tuple[Row | None, list[Row]]:
    """The header, if there is one, and the rows of data."""
    rows = table.rows
    at = None if reading.header is False else headers.edge_header(rows)
    if at is None:
        return _split_unknown_header(reading, table)
    note_titles(reading, rows[:at])
    header, body = rows[at], [row for row in rows[at + 1 :] if row.cells != rows[at].cells]
    # R's write.table puts a number before each row, but no name above them.
    if table.delimiter == " " and all(
        len(row.cells) == len(header.cells) + 1 and row.cells[0] == str(i)
        for i, row in enumerate(body, 1)
    ):
        header = Row(header.number, ["", *header.cells])
    return header, body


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
    has_header = start > 0 and len(rows[start - 1].cells) == width > 1
    if has_header and reading.header is False:
        start, has_header = start - 1, False
    elif not has_header and reading.header is not False:
        # pandas numbers the columns of a table that has no names for them.
        numbered = first.cells == ["0", "1", "2"][:width] and last and not numeric & {0, 1}
        if reading.header or numbered or headers.key(first.cell(2)) in headers.WEIGHTS[0]:
            start, has_header = start + 1, True
    if titles := rows[: start - has_header]:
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
        mend = f"If it is a title, put the header source,target{',weight' * (width > 2)} below it."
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


def columns_by_order(reading: Reading, rows: Sequence[Row]) -> Columns:
    if reading.weight is not None:
        raise reading.error(
            f"there is no header, so no column {short(reading.weight)}. Add a header row."
        )
    width = _usual_width(rows)
    if width > 3:
        raise reading.error(
            f"there are {width} columns and no header, and the table is not a square matrix. Add "
            "a header that names source, target and weight, or complete the matrix. (A decimal "
            "comma needs semicolons between the columns.)",
            next(row for row in rows if len(row.cells) == width).where,
        )
    if width == 3:
        reading.notes.append("An edge list with no header: source, target, coupling.")
        return Columns(0, 1, 2)
    reading.notes.append("An edge list with no header: source, target. Every edge has K = 1.")
    return Columns(0, 1, None)


def columns_by_name(reading: Reading, header: Row, rows: Sequence[Row]) -> Columns:
    keys = [headers.key(cell) for cell in header.cells]
    shown = name_list((short(cell) for cell in header.cells if cell), most=12)

    def find(spellings: set[str]) -> list[int]:
        return [i for i, key in enumerate(keys) if key in spellings]

    def holds_numbers(column: int) -> bool:
        cells = [row.cell(column) for row in rows[:HEAD] if row.cell(column)]
        return sum(map(is_numeric, cells)) > len(cells) / 2

    if reading.weight is None:
        weights = find(headers.WEIGHTS[0]) or find(headers.WEIGHTS[1])
    else:
        exact = [i for i, cell in enumerate(header.cells) if cell == reading.weight]
        if not (weights := exact or find({headers.key(reading.weight)})):
            raise reading.error(f"there is no column {short(reading.weight)}, only {shown}.")
    tails = find({"source"}) or find(headers.SOURCE)
    heads = find({"target"}) or find(headers.TARGET)
    if tails and heads:
        tail, head = tails[0], heads[0]
    elif find(headers.NODE) and headers.is_node_header(header.cells) and not weights:
        raise reading.error(f"with the columns {shown} this is a node table. Give the edges.")
    else:
        free = [i for i, cell in enumerate(header.cells) if cell and i not in weights]
        if len(free) == 3 and not weights and holds_numbers(free[2]):
            weights = [free.pop()]
        if len(free) != 2:
            raise reading.error(
                f"the columns are {shown}. Name two of them source and target, and the coupling "
                "weight.",
                header.where,
            )
        tail, head = free
    others = [i for i in range(len(keys)) if i not in (tail, head)]
    labels = find(headers.ROW_LABELS) + [0] * (not keys[0])
    candidates = weights or [i for i in others if holds_numbers(i) and i not in labels]
    if candidates and len(weights) != 1 and not reading.unweighted:
        example = header.cells[candidates[0]] if len(candidates) == 1 else "NAME"
        raise reading.error(
            f"it is unclear which column, if any, is the coupling. The columns are {shown}. "
            f"Choose one, as in {reading.option('weight', example)}, or set "
            f"K = 1 with {reading.option('unweighted')}.",
            header.where,
        )
    if any(rows[0].cell(i).casefold() == "directed" for i in others):
        reading.warnings.append(
            "The edges are marked as directed, but each couples both ways here."
        )
    weight = weights[0] if weights and not reading.unweighted else None
    ends = f"An edge list from {short(header.cells[tail])} to {short(header.cells[head])}"
    coupling = "K = 1" if weight is None else f"K from {short(header.cells[weight])}"
    unused = name_list(short(header.cells[i]) for i in others if i != weight and header.cells[i])
    reading.notes.append(f"{ends}, with {coupling}.{f' Not used: {unused}.' if unused else ''}")
    return Columns(tail, head, weight)

"""Where the data of an edge list starts and ends: titles, the header, totals and footnotes."""

import re
from collections import Counter
from collections.abc import Sequence

from . import headers
from .edge_columns import Columns
from .numbers import is_numeric, is_value
from .reading import Reading
from .table import HEAD, Row, Table, below_header, is_total, note_skipped, usual_width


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
    rows, width = table.rows, usual_width(table.rows)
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
            return recurs(row) or not _is_prose(row, rows)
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


def _is_prose(row: Row, rows: Sequence[Row]) -> bool:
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


def without_margins(
    reading: Reading, rows: list[Row], columns: Columns, header: Row | None
) -> list[Row]:
    """Drop a row of units from the top, and totals and footnotes from the bottom."""
    unnamed = all(re.fullmatch(r"-?|[(\[].*[)\]]", cell) for cell in columns.ends(rows[0]))
    if header and unnamed and not any(map(is_numeric, rows[0].cells)):
        note_skipped(reading, rows[0], "which holds units")
        rows = rows[1:]
    notes_from = len(rows)
    while notes_from > 1 and len(rows[notes_from - 1].cells) == 1:
        notes_from -= 1
        row = rows[notes_from]
        if not _is_prose(row, rows):
            continue
        if row.number == rows[notes_from - 1].number + 1:
            reading.warnings.append(
                f"Took {row.where}, {row.text}, for an isolated node. If it is a footnote, put an "
                "empty row above it."
            )
        else:
            reading.warnings.append(
                f"Took {row.where}, {row.text}, and any rows below it for a footnote. If it is "
                "an isolated node, remove the empty row above it."
            )
            rows = rows[:notes_from]
    if len(rows) > 1:
        named = [cell for cell in columns.ends(rows[-1]) if cell]
        if len(named) < 2 and any(map(is_total, rows[-1].cells)):
            note_skipped(reading, rows[-1], "which holds totals")
            rows = rows[:-1]
        elif len(named) == 2 and _reads_as_footnote(named, rows, columns):
            reading.warnings.append(
                f"Took {rows[-1].where}, {rows[-1].text}, for an edge, though it shares no node "
                "with another row. If it is a footnote, remove it."
            )
    return rows


def _reads_as_footnote(ends: list[str], rows: Sequence[Row], columns: Columns) -> bool:
    """Whether the last row may be a sentence with a comma, as in ``Source: Survey, 2020``."""
    names = {name for row in rows[:-1] for name in columns.ends(row)}
    stands_apart = rows[-1].number > rows[-2].number + 1
    words = max(len(name.split()) for name in names)
    return names.isdisjoint(ends) and (stands_apart or any(len(e.split()) > words for e in ends))

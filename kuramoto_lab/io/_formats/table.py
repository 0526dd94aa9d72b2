"""Rows of text cells, the common form of delimited text and of sheets."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

from .reading import Reading, short

# A header is looked for this far down.
HEAD = 50


class Row(NamedTuple):
    """Trimmed cells, without empty ones at the end, and the row's number in the file."""

    number: int
    cells: list[str]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def where(self) -> str:
        return f"row {self.number}" if self.number else ""  # row 0 is not in the file

    @property
    def text(self) -> str:
        return short(re.sub("(, ){5,}", ", …, ", ", ".join(self.cells)))


# Whether rows are plainly the table that is wanted; it picks the delimiter and the sheet.
Recogniser: TypeAlias = Callable[[Sequence[Row]], bool]


@dataclass
class Table:
    """The rows that are not empty; `padded` holds the cells that had stray spaces round them."""

    rows: list[Row]
    delimiter: str | None = None
    padded: set[str] = field(default_factory=set)
    left_margin: int = 0  # the columns that were dropped, for messages

    def add(self, number: int, raw: Sequence[str]) -> None:
        cells = [cell if isinstance(cell, StoredNumber) else cell.strip() for cell in raw]
        if cells != raw:
            self.padded.update(new for new, old in zip(cells, raw, strict=True) if new != old)
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            self.rows.append(Row(number, cells))

    def drop_left_margin(self) -> None:
        """Move a table that starts in a later column to the first; a title may sit anywhere."""

        def indent(row: Row) -> int:
            return next(i for i, cell in enumerate(row.cells) if cell)

        if any(row.cells[0] and len(row.cells) > 1 for row in self.rows[-2:]):
            return
        margin = min((indent(row) for row in self.rows if len(row.cells) > 1), default=0)
        self.left_margin += margin
        for row in self.rows:
            del row.cells[: min(margin, indent(row))]


class StoredNumber(str):
    """A cell that the file holds as a number, so that its decimal point is beyond doubt."""

    @classmethod
    def of(cls, value: float) -> "StoredNumber":
        return cls(repr(value).removesuffix(".0"))


def usual_width(rows: Sequence[Row]) -> int:
    widths = Counter(len(row.cells) for row in reversed(rows[:1000]) if len(row.cells) > 1)
    return widths.most_common(1)[0][0] if widths else 1


def plain_name(name: str) -> str:
    """A name without case and spaces."""
    return "".join(name.split()).casefold()


def is_total(cell: str) -> bool:
    return bool(re.fullmatch(r"(grand )?(totals?|totale|sum|summe|gesamt):?", cell.casefold()))


def below_header(reading: Reading, rows: Sequence[Row], at: int) -> list[Row]:
    """The rows of data. Files that were joined repeat their header."""
    note_titles(reading, rows[:at])
    return [row for row in rows[at + 1 :] if row.cells != rows[at].cells]


def require_width(reading: Reading, row: Row, width: int) -> None:
    if len(row.cells) > width:
        raise reading.error(
            f"{row.text} has {len(row.cells)} cells, not {width}. Give each row the same columns, "
            "and put quotes round a name or number that holds the delimiter.",
            row.where,
        )


def note_skipped(reading: Reading, row: Row, why: str) -> None:
    reading.notes.append(f"Skipped {row.where}, {why}: {row.text}.")


def note_titles(reading: Reading, rows: Sequence[Row]) -> None:
    if rows:
        span = rows[0].where if len(rows) == 1 else f"rows {rows[0].number} to {rows[-1].number}"
        reading.notes.append(f"Skipped {span} above the table: {rows[0].text}.")

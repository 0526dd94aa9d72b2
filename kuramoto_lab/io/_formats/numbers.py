"""Numbers as people write them: 1.5, 1,5, 1,234.5, 1.234,5, 1 234,5 and 1.5E+03."""

import math
import re
from collections.abc import Callable, Sequence

import numpy as np

from ..._util.types import Floats
from .reading import Reading, short
from .table import StoredNumber

_PLAIN_SIGNS = str.maketrans("−–－＋．，’Dd", "---+.,'ee")
_STYLES = {
    style: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{group} ']\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:[eE][+-]?\d+)?"
    )
    for style, mark, group in (("point", ".", ","), ("comma", ",", "."))
}
_TRUTHS = {"true": 1.0, "false": 0.0}
_MISSING = re.compile(r"[+-]?(nan|inf|infinity|∞)|n/?a|null|none|#[a-z/0]+[!?]|#n/a", re.IGNORECASE)


def is_numeric(cell: str) -> bool:
    plain = cell.translate(_PLAIN_SIGNS)
    return any(style.fullmatch(plain) for style in _STYLES.values()) or cell.lower() in _TRUTHS


def is_value(cell: str) -> bool:
    """A number, or what programs write in place of one. Such a cell is no column name."""
    return is_numeric(cell) or bool(_MISSING.fullmatch(cell))


def plain_number(cell: str) -> float | None:
    """The value of a number with a decimal point, or of true or false."""
    return _readings(cell).get("point")


def read_numbers(
    reading: Reading,
    delimiter: str | None,
    cells: Sequence[str],
    where: Callable[[int], str],
    what: Callable[[int], str],
) -> Floats:
    """Finite numbers, all in one style. `where` and `what` describe a cell by its position."""
    written = dict.fromkeys(cell for cell in cells if not isinstance(cell, StoredNumber))
    readings = {cell: _readings(cell) for cell in written}

    def place(cell: str) -> str:
        return where(cells.index(cell))

    style = reading.decimal or _style(reading, delimiter, readings, place)
    values = {cell: found.get(style, math.nan) for cell, found in readings.items()}
    numbers = np.array(
        [float(cell) if isinstance(cell, StoredNumber) else values[cell] for cell in cells]
    )
    if not np.isfinite(numbers).all():
        i = int(np.argmin(np.isfinite(numbers)))
        mark = f" with a decimal {style}" if readings.get(cells[i]) and reading.decimal else ""
        raise reading.error(
            f"{what(i)} is {short(cells[i]) if cells[i] else 'empty'}. Give a finite number{mark}.",
            where(i),
        )
    return numbers


def _readings(cell: str) -> dict[str, float]:
    """What the cell means in each style that allows it."""
    if cell.lower() in _TRUTHS:
        return dict.fromkeys(_STYLES, _TRUTHS[cell.lower()])
    plain = cell.translate(_PLAIN_SIGNS)
    digits = plain.replace(" ", "").replace("'", "")
    found = {}
    if _STYLES["point"].fullmatch(plain):
        found["point"] = float(digits.replace(",", ""))
    if _STYLES["comma"].fullmatch(plain):
        found["comma"] = float(digits.replace(".", "").replace(",", "."))
    return found


def _style(
    reading: Reading,
    delimiter: str | None,
    readings: dict[str, dict[str, float]],
    place: Callable[[str], str],
) -> str:
    proof: dict[str, str] = {}
    doubtful = []
    for cell, found in readings.items():
        if len(found) == 1:
            proof.setdefault(next(iter(found)), cell)
        elif len(set(found.values())) == 2:
            doubtful.append(cell)
    if len(proof) == 2:
        raise reading.error(
            f"{short(proof['comma'])} has a decimal comma, but {short(proof['point'])} in "
            f"{place(proof['point'])} has a decimal point. Use one of them throughout.",
            place(proof["comma"]),
        )
    if "comma" in proof:
        reading.notes.append(f"Numbers have a decimal comma, as in {proof['comma']}.")
    if proof or not doubtful:
        return next(iter(proof), "point")
    # Only numbers like 1.234 or 1,234 are left, and the delimiter is the last evidence.
    style = "comma" if delimiter == ";" else "point"
    other = "point" if style == "comma" else "comma"
    for cell in doubtful:
        if ("," in cell) != (style == "comma"):
            raise reading.error(
                f"{short(cell)} may be {readings[cell]['point']:g} or "
                f"{readings[cell]['comma']:g}. Give {reading.option('decimal', 'point')} or "
                f"{reading.option('decimal', 'comma')}.",
                place(cell),
            )
    if delimiter != ",":
        reading.notes.append(
            f"{cell} was read as {readings[cell][style]:g}. If it means "
            f"{readings[cell][other]:g}, give {reading.option('decimal', other)}."
        )
    return style

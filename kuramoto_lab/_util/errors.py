"""The package's exceptions, and the argument checks that raise them."""

import math
from collections.abc import Hashable, Iterable, Sequence
from numbers import Integral, Real


class InputError(ValueError):
    """Input that cannot be used. The message names the cause and the mend."""


class NoSelectionError(InputError):
    """No certified input set was found within the budget and the constraints.

    Attributes
    ----------
    blocking : tuple
        Names of the nodes that stand in the way, where particular nodes do.
    """

    def __init__(self, message: str, blocking: Iterable[Hashable] = ()) -> None:
        super().__init__(message)
        self.blocking = tuple(blocking)


def name_list(names: Iterable[Hashable], most: int = 8) -> str:
    """Node names for a message, cut short when there are many."""
    texts = [str(name) for name in names]
    shown = ", ".join(texts[:most])
    return shown if len(texts) <= most else f"{shown} and {len(texts) - most} more"


def finite_number(value: object, what: str, least: float = -math.inf) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(f"{what} is {value!r}. Give a finite number.")
    if float(value) < least:
        raise InputError(f"{what} is {value}. Give a number of at least {least:g}.")
    return float(value)


def positive_number(value: object, what: str) -> float:
    number = finite_number(value, what)
    if number <= 0:
        raise InputError(f"{what} is {value}. Give a number above 0.")
    return number


def whole_number(value: object, what: str, least: int = 0) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{what} is {value!r}. Give a whole number of at least {least}.")
    return int(value)


def true_or_false(value: object, what: str) -> bool:
    if value not in (True, False):
        raise InputError(f"{what} is {value!r}. Give True or False.")
    return bool(value)


def one_of(value: object, what: str, choices: Sequence[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{what} is {value!r}. Choose one of: {', '.join(choices)}.")
    return value

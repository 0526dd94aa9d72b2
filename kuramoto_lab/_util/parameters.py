"""Values as they arrive from a command line, from YAML or from papermill: often as text."""

import difflib
import math
import re
from collections.abc import Iterable, Mapping
from numbers import Integral, Real

import yaml

from .errors import InputError, finite_number, one_of

__all__ = ["angle", "choice", "flag", "integer", "integers", "names", "number", "numbers"]

_UNSIGNED = r"(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?"
_NUMBER = re.compile(rf"[+-]?{_UNSIGNED}", re.IGNORECASE)
_DEGREES = re.compile(rf"([+-]?{_UNSIGNED})\s*(?:deg|degrees?|°)")
_RADIANS = re.compile(rf"([+-]?{_UNSIGNED})\s*(?:rad|radians?)?")
_MULTIPLE_OF_PI = re.compile(
    rf"([+-]?)(?:({_UNSIGNED})\s*\*?\s*)?(?:pi|π)(?:\s*/\s*({_UNSIGNED}))?"
)
_FLAGS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


def number(value: object, name: str) -> float:
    """A finite number, from a number or from text such as ``"1e-3"``."""
    if isinstance(value, str) and _NUMBER.fullmatch(value.strip()):
        value = float(value)
    return finite_number(value, name)


def integer(value: object, name: str) -> int:
    """A whole number, from ``20``, ``20.0`` or ``"20"``."""
    if isinstance(value, str) and re.fullmatch(r"[+-]?\d{1,100}", value.strip()):
        return int(value)
    if isinstance(value, str) and _NUMBER.fullmatch(value.strip()):
        value = float(value)
    if not isinstance(value, bool):
        if isinstance(value, Integral):
            return int(value)
        if isinstance(value, Real) and float(value).is_integer():
            return int(float(value))
    raise InputError(f"{name} is {value!r}. Give a whole number.")


def angle(value: object, name: str) -> float:
    """An angle in radians, from ``0.6``, ``"pi/5"``, ``"3pi/4"`` or ``"30deg"``."""
    if not isinstance(value, str):
        return finite_number(value, name)
    text = value.strip().lower()
    if match := _RADIANS.fullmatch(text):
        return finite_number(float(match[1]), name)
    if match := _DEGREES.fullmatch(text):
        return finite_number(math.radians(float(match[1])), name)
    if match := _MULTIPLE_OF_PI.fullmatch(text):
        factor, divisor = float(match[1] + (match[2] or "1")), float(match[3] or 1)
        if divisor:
            return finite_number(factor * math.pi / divisor, name)
    raise InputError(f"{name} is {value!r}. Give an angle such as 0.6, pi/5 or 30deg.")


def flag(value: object, name: str) -> bool:
    """A truth value, from ``True``, ``"false"``, ``"yes"``, ``0`` and the like."""
    try:
        return _FLAGS[str(value).strip().lower()]
    except KeyError:
        raise InputError(f"{name} is {value!r}. Give true or false.") from None


def choice(value: object, name: str, choices: Iterable[str]) -> str:
    """One of the given words."""
    return one_of(value, name, list(choices))


def numbers(value: object, name: str) -> list[float]:
    """One or more finite numbers, from a list, one number, ``"1, 2"`` or ``"[1, 2]"``."""
    return [number(item, f"An entry of {name}") for item in _some_items(value, name)]


def integers(value: object, name: str) -> list[int]:
    """One or more whole numbers, from a list, one number, ``"1, 2"`` or ``"[1, 2]"``."""
    return [integer(item, f"An entry of {name}") for item in _some_items(value, name)]


def names(value: object, name: str) -> list[str]:
    """Node names as text, from a list, ``"a, b"`` or ``"[a, b]"``; ``""`` and None give none."""
    items = _items(value, name)
    for item in items:
        if isinstance(item, bool) or not isinstance(item, str | Integral):
            raise InputError(f"{name} holds {item!r}. Put each node name in quotes.")
    return [str(item) for item in items]


def unknown_parameter(owner: str, name: str, known: Iterable[str]) -> InputError:
    declared = list(dict.fromkeys(known))
    close = difflib.get_close_matches(name, declared, n=1)
    guess = f" Did you mean {close[0]!r}?" if close else ""
    return InputError(
        f"{owner} has no parameter {name!r}.{guess} Its parameters are: {', '.join(declared)}."
    )


def _items(value: object, name: str) -> list[object]:
    if value is None:
        return []
    if isinstance(value, str):
        text = value.strip()
        if not text.startswith("["):
            return [part.strip() for part in text.split(",") if part.strip()]
        try:
            # The base loader keeps every entry as text, so that 007 and NO stay names.
            value = yaml.load(text, Loader=yaml.BaseLoader)
        except yaml.YAMLError:
            raise InputError(f"{name} is {text!r}. Give a list such as [1, 2].") from None
    if isinstance(value, Mapping):
        raise InputError(f"{name} is {value!r}. Give a list such as [1, 2].")
    return list(value) if isinstance(value, Iterable) else [value]


def _some_items(value: object, name: str) -> list[object]:
    if items := _items(value, name):
        return items
    raise InputError(f"{name} is empty. Give at least one number.")

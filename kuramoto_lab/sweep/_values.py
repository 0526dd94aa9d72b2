"""The types of parameters, and the conversion of typed text to them."""

import ast
import contextlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from .._util import parameters as parsing
from .._util.errors import InputError


class Bare(str):
    """Text that stood without quotes. Only the parameter's type can say what it means."""

    @property
    def is_null(self) -> bool:
        return self.lower() in ("", "~", "none", "null")


@dataclass(frozen=True)
class Kind:
    converter: Callable[[Any, str], Any]
    is_list: bool = False
    optional: bool = False


def convert(kind: Kind, given: Any, name: str) -> Any:
    return _plain(kind.converter(given, name))


def kind_of_default(default: Any) -> Kind:
    if isinstance(default, list):
        types = {type(item) for item in default}
        item = default[0] if len(types) == 1 else 0.0 if types == {int, float} else None
        return _list_of(kind_of_default(item))
    return Kind(_BY_TYPE.get(type(default).__name__, _guess))


def kind_of_annotation(annotation: ast.expr) -> Kind | None:
    """None for an annotation that says nothing we can check."""
    match annotation:
        case ast.Name(id=name) if name in _BY_TYPE:
            return Kind(_BY_TYPE[name])
        case ast.Subscript(value=ast.Name(id="list" | "List" | "Sequence"), slice=item):
            return _list_of(kind_of_annotation(item) or Kind(_guess))
        case (
            ast.BinOp(left=inner, op=ast.BitOr(), right=ast.Constant(value=None))
            | ast.Subscript(value=ast.Name(id="Optional"), slice=inner)
        ):
            return replace(kind_of_annotation(inner) or Kind(_guess), optional=True)
        case ast.BinOp(op=ast.BitOr()):
            return Kind(_guess)
        case ast.Subscript(value=ast.Name(id="Literal"), slice=ast.Tuple(elts=items)):
            words = [item.value if isinstance(item, ast.Constant) else None for item in items]
            if all(isinstance(word, str) for word in words):
                return Kind(partial(parsing.choice, choices=list(map(str, words))))
    return None


def _list_of(item: Kind) -> Kind:
    def converter(given: Any, name: str) -> list[Any]:
        entries = given if isinstance(given, list) else [given]
        return [item.converter(entry, f"An entry of {name}") for entry in entries]

    return Kind(converter, is_list=True)


def _integer(given: Any, name: str) -> int:
    try:
        return parsing.integer(given, name)
    except InputError as error:
        raise InputError(
            f"{error} For fractions, write the notebook's default with a decimal point."
        ) from None


def _real(given: Any, name: str) -> float:
    with contextlib.suppress(InputError):
        return parsing.angle(given, name)
    return parsing.number(given, name)


def _text(given: Any, name: str) -> str:
    if not isinstance(given, str):
        raise InputError(f"{name} is {given!r}. Give text, in quotes if it has brackets.")
    return given


def _mapping(given: Any, name: str) -> Any:
    if not isinstance(given, dict):
        raise InputError(f"{name} is {given!r}. Give a mapping such as {{a: 1, b: 2}}.")
    return _guess(given, name)


def _guess(given: Any, name: str) -> Any:
    """For a parameter of no known type: what the text looks like."""
    if isinstance(given, list):
        return [_guess(item, name) for item in given]
    if isinstance(given, dict):
        return {key: _guess(item, name) for key, item in given.items()}
    if not isinstance(given, Bare):
        return given
    if given.is_null:
        return None
    if given.lower() in ("true", "false"):
        return given.lower() == "true"
    if given.lstrip("+-").isdecimal():  # 007 is a name
        return int(given) if str(int(given.lstrip("+-"))) == given.removeprefix("-") else given
    with contextlib.suppress(InputError):
        return parsing.number(given, name)
    return given


def _plain(value: Any) -> Any:
    if isinstance(value, list):
        return [_plain(item) for item in value]
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    return str(value) if isinstance(value, Bare) else value


_BY_TYPE: dict[str, Callable[[Any, str], Any]] = {
    "bool": parsing.flag,
    "int": _integer,
    "float": _real,
    "str": _text,
    "dict": _mapping,
}

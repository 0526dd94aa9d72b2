"""The grid of a sweep, from ``NAME=VALUES`` flags and a YAML file."""

import csv
import itertools
import math
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import yaml

from .._util.errors import InputError
from ._notebook import Notebook
from ._values import Bare

MOST_RUNS = 100_000


class Grid:
    """Checked values for each parameter that was given. A flag outranks the file.

    Attributes
    ----------
    values : dict
        A list for each parameter.
    homes : dict
        For each parameter, the folders from which a relative path is tried.
    """

    def __init__(self, notebook: Notebook, flags: Sequence[str], file: Path | None = None) -> None:
        given: dict[str, list[Any]] = {}
        self.homes: dict[str, list[Path]] = {}
        if file is not None:
            for name, value in _read_yaml(file).items():
                given[name] = _alternatives(value, notebook.takes_list(name))
                self.homes[name] = [file.parent, Path()]
        flagged = set()
        for name, values in map(_read_flag, flags):
            if name in flagged:
                raise InputError(f"{name} is given twice. Join its values: -p {name}=A,B.")
            flagged.add(name)
            given[name], self.homes[name] = values, [Path(), notebook.path.parent]
        self.values: dict[str, list[Any]] = {}
        for name, values in given.items():
            if not values:
                raise InputError(f"{name} has no values. Give at least one, or leave it out.")
            checked = (notebook.value(name, item) for value in values for item in _expand(value))
            self.values[name] = list({repr(value): value for value in checked}.values())
        _require_few(math.prod(map(len, self.values.values())))

    def points(self) -> Iterator[dict[str, Any]]:
        for values in itertools.product(*self.values.values()):
            yield dict(zip(self.values, values, strict=True))


def _read_flag(flag: str) -> tuple[str, list[Any]]:
    name, equals, text = (part.strip() for part in flag.partition("="))
    if not equals:
        raise InputError(f"-p {flag} has no values. Write it as -p {name}=A,B,C.")
    if text.startswith(("[", "{")):
        return name, _parse_yaml(f"[{text}]", f"The value of {name}")
    try:
        fields = next(csv.reader([text], skipinitialspace=True, strict=True)) or [""]
    except csv.Error:
        raise InputError(f"{name} is {text!r}. Close each quote just before a comma.") from None
    return name, [Bare(field.strip()) for field in fields]


def _read_yaml(file: Path) -> dict[str, Any]:
    content = _parse_yaml(file.read_bytes(), str(file))
    if not isinstance(content, dict):
        raise InputError(f"{file} is no grid. Give one line a parameter, such as seed: [0, 1, 2].")
    return content


def _parse_yaml(source: str | bytes, what: str) -> Any:
    """Keep scalars as text: YAML's own rules turn 007 into 7, no into False, and miss 1e-3."""

    def build(node: Any) -> Any:
        if isinstance(node, yaml.SequenceNode):
            return [build(item) for item in node.value]
        if isinstance(node, yaml.MappingNode):
            mapping = {str(key.value): build(value) for key, value in node.value}
            if len(mapping) < len(node.value):
                raise InputError(f"{what} gives a name twice. Join its values in one list.")
            return mapping
        return node and (node.value if node.style else Bare(node.value))

    try:
        return build(yaml.compose(source, Loader=yaml.BaseLoader))
    except (yaml.YAMLError, RecursionError) as error:
        raise InputError(f"{what} is not valid YAML: {' '.join(str(error).split())}") from None


def _alternatives(value: Any, takes_list: bool) -> list[Any]:
    """A flat list is one value of a list parameter, as it is in papermill's own files."""
    if not isinstance(value, list):
        return [value]
    nested = bool(value) and all(isinstance(item, list) for item in value)
    return [value] if takes_list and not nested else value


def _expand(value: Any) -> list[Any]:
    ends = isinstance(value, Bare) and re.fullmatch(r"(-?\d{1,18})\.\.(-?\d{1,18})", value)
    if not ends:
        return [value]
    first, last = map(int, ends.groups())
    if first > last:
        raise InputError(f"The range {value} is empty. Write it as {last}..{first}.")
    _require_few(last - first + 1)
    return [Bare(number) for number in range(first, last + 1)]


def _require_few(runs: int) -> None:
    if runs > MOST_RUNS:
        raise InputError(f"The grid has {runs:,} points. Split it into sweeps of {MOST_RUNS:,}.")

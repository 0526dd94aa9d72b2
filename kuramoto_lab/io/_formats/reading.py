"""A file being read: its options, its size limits, and the report that grows on the way."""

import os
import stat
from dataclasses import dataclass, field
from pathlib import Path

from ..._util.errors import InputError

LIMITS = {"bytes": 250_000_000, "rows": 5_000_000, "cells": 50_000_000, "nodes": 1_000_000}

_SAVE_AS = "Save it as .xlsx or CSV."
_EXPORT = "Export it as an edge list, GraphML or GML."
_UNREAD_SIGNATURES = {
    b"\xd0\xcf\x11\xe0": f"an old-style (.xls) or password-protected workbook. {_SAVE_AS}",
    b"\x1f\x8b": "compressed with gzip. Unpack it first.",
    b"%PDF-": f"a PDF. {_SAVE_AS}",
    b"%%MatrixMarket": "in Matrix Market format. Use kl.Network(scipy.io.mmread(path)).",
}
_UNREAD_SUFFIXES = {
    ".json": _EXPORT,
    ".gexf": _EXPORT,
    ".dot": _EXPORT,
    ".gv": _EXPORT,
    ".ods": _SAVE_AS,
    ".numbers": _SAVE_AS,
    ".xlsb": _SAVE_AS,
    ".npz": "Save the one array with numpy.save.",
    ".zip": "Unpack it first.",
}
_SIGNATURES = {b"PK\x03\x04": "xlsx", b"\x93NUMPY": "npy", b"MATLAB 5": "mat", b"MATLAB 7": "mat"}
_BINARY_SUFFIXES = {".xlsx": "xlsx", ".npy": "npy", ".mat": "mat"}


@dataclass
class Reading:
    """The options are those of `read_network`."""

    path: Path
    flag_prefix: str = "--"
    layout: str | None = None
    header: bool | None = None
    weight: str | None = None
    unweighted: bool = False
    symmetrise: str | None = None
    parallel: str | None = None
    injections: bool = False
    sheet: str | None = None
    variable: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def option(self, name: str, value: str | bool = True) -> str:
        """An option as Python and the command line spell it, for a message."""
        flag = f"{self.flag_prefix}{name}"
        if isinstance(value, str):
            return f'{name}="{value}" ({flag} {value})'
        if name == "header":
            flag += " yes" if value else " no"
        return f"{name}={value} ({flag})"

    def error(self, problem: str, where: str = "") -> InputError:
        return InputError(f"{self.path.name}{', ' + where if where else ''}: {problem}")

    def limit(self, count: int, unit: str) -> None:
        if count > LIMITS[unit]:
            raise self.error(
                f"{count:,} {unit} are past the limit of {LIMITS[unit]:,}. Use a smaller file, "
                "an edge list in place of a matrix, or kl.Network with a SciPy sparse matrix."
            )

    def allow_only(self, what: str, *options: str) -> None:
        """Refuse an option that would have no effect, rather than ignore it."""
        for name in ("layout", "header", "weight", "parallel", "injections", "sheet", "variable"):
            if name not in options and getattr(self, name) != getattr(Reading, name):
                raise self.error(f"the option {name} does not apply to {what}. Leave it out.")

    def content(self) -> tuple[str, bytes]:
        """The kind of file ("xlsx", "npy", "mat" or "text") and its bytes."""
        try:
            status = self.path.stat()
            if stat.S_ISDIR(status.st_mode):
                raise InputError(f"{self.path} is a folder. Give a file inside it.")
            self.limit(status.st_size, "bytes")
            with self.path.open("rb") as file:
                data = file.read(LIMITS["bytes"] + 1)  # a pipe has no size beforehand
        except FileNotFoundError:
            raise InputError(f"There is no file {self.path}. Check the path.") from None
        except OSError as error:
            raise InputError(
                f"Cannot read {self.path}: {error.strerror}. Check the path and its permissions, "
                "and close the file in other programs."
            ) from None
        self.limit(len(data), "bytes")
        if not data:
            raise self.error("the file is empty. Save or export it again.")
        suffix = self.path.suffix.lower()
        if suffix in _UNREAD_SUFFIXES:
            raise self.error(f"{suffix} files are not read. {_UNREAD_SUFFIXES[suffix]}")
        for signature, problem in _UNREAD_SIGNATURES.items():
            if data.startswith(signature):
                raise self.error(f"the file is {problem}")
        for signature, kind in _SIGNATURES.items():
            if data.startswith(signature):
                return kind, data
        # Text under a binary format's name is common: MATLAB's save -ascii, or a renamed CSV.
        is_binary = b"\0" in data[:1000] and not data.startswith((b"\xff\xfe", b"\xfe\xff"))
        return (_BINARY_SUFFIXES.get(suffix, "text") if is_binary else "text"), data


def file_path(path: object) -> Path:
    if not isinstance(path, str | os.PathLike) or not str(path) or "\0" in str(path):
        raise InputError(f"The path is {path!r}. Give the name of a file.")
    return Path(os.path.expanduser(path))


def short(text: object) -> str:
    """A user's text for a message: quoted, on one line, and not too long."""
    text = str(text)
    return repr(text if len(text) <= 60 else text[:57] + "...")

"""Figures in one shared style. Each function takes ``ax=`` and returns it."""

import ast
from importlib import import_module
from pathlib import Path
from typing import Any


def _homes() -> dict[str, str]:
    """The module of each public name, read without importing anything."""
    homes = {}
    for path in sorted(Path(__file__).parent.glob("_[a-z]*.py")):
        try:
            statements = ast.parse(path.read_text(encoding="utf-8")).body
        except SyntaxError:
            continue
        for line in statements:
            if isinstance(line, ast.Assign) and ast.unparse(line.targets[0]) == "__all__":
                homes.update(dict.fromkeys(ast.literal_eval(line.value), path.stem))
    return homes


def __getattr__(name: str) -> Any:
    homes = _homes()
    if name == "__all__":
        return sorted(homes)
    if name not in homes:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"{__name__}.{homes[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return sorted(_homes())

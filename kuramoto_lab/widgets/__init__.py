"""Interactive explorers for JupyterLab. Each teaches one thing."""

from importlib import import_module
from pkgutil import iter_modules
from typing import Any


def __getattr__(name: str) -> Any:
    siblings = (import_module(f"{__name__}.{found.name}") for found in iter_modules(__path__))
    if name == "__all__":
        return sorted(public for module in siblings for public in getattr(module, "__all__", ()))
    for module in () if name.startswith("_") else siblings:
        if name in getattr(module, "__all__", ()):
            return getattr(module, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

"""Interactive explorers for JupyterLab. Each teaches one thing."""

from importlib import import_module
from pkgutil import iter_modules
from typing import Any


def __getattr__(name: str) -> Any:
    if not name.startswith("_"):
        for sibling in iter_modules(__path__):
            module = import_module(f"{__name__}.{sibling.name}")
            if name in getattr(module, "__all__", ()):
                return getattr(module, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

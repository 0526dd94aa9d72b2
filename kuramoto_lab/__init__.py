"""Choose which oscillators to pin so that a Kuramoto network provably synchronises."""

from importlib import import_module
from importlib.metadata import version
from typing import Any

__version__ = version("kuramoto-lab")

_HOMES = {
    "_errors": ["InputError", "NoSelectionError"],
    "_network": ["Network"],
    "_goal": ["Goal", "Box"],
    "_certificate": ["Certificate", "Witness"],
    "_check": ["check"],
    "_envelope": ["Envelope", "phase_envelope"],
    "_selection": ["Selection"],
    "_select": ["select_inputs"],
    "_simulation": ["simulate", "simulate_ensemble"],
    "_trajectory": ["Trajectory", "Ensemble"],
    "_equilibrium": ["equilibrium"],
    "_reading": ["read_network", "read_node_table", "NetworkFile", "NodeTable"],
    "_storage": ["save", "load"],
}
_MODULES = ["augmented", "datasets", "grid", "lesson", "plots", "studies", "widgets"]
__all__ = sorted([*_MODULES, *(name for names in _HOMES.values() for name in names)])


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return import_module(f"{__name__}.{name}")
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

"""Choose which oscillators to pin so that a Kuramoto network provably synchronises."""

from importlib import import_module as _import_module
from importlib.metadata import version as _version
from types import ModuleType as _ModuleType
from typing import TYPE_CHECKING

from . import augmented, datasets, grid
from ._util.errors import InputError, NoSelectionError
from .certify._certificate import Certificate, Witness
from .certify._check import check
from .certify._envelope import Envelope, phase_envelope
from .dynamics._equilibrium import equilibrium
from .dynamics._simulation import simulate, simulate_ensemble
from .dynamics._trajectory import Ensemble, Trajectory
from .io._readers import NetworkFile, NodeTable, read_network, read_node_table
from .io._saved_results import load, save
from .model._goal import Box, Goal
from .model._network import Network
from .selection._select import select_inputs
from .selection._selection import Selection

if TYPE_CHECKING:
    from . import lesson, plots, studies, widgets

__version__ = _version("kuramoto-lab")
__all__ = [
    "Box",
    "Certificate",
    "Ensemble",
    "Envelope",
    "Goal",
    "InputError",
    "Network",
    "NetworkFile",
    "NoSelectionError",
    "NodeTable",
    "Selection",
    "Trajectory",
    "Witness",
    "augmented",
    "check",
    "datasets",
    "equilibrium",
    "grid",
    "lesson",
    "load",
    "phase_envelope",
    "plots",
    "read_network",
    "read_node_table",
    "save",
    "select_inputs",
    "simulate",
    "simulate_ensemble",
    "studies",
    "widgets",
]


def __getattr__(name: str) -> _ModuleType:
    # Loaded on first use, so that numerical work needs neither Matplotlib nor Jupyter.
    if name in ("lesson", "plots", "studies", "widgets"):
        return _import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]

"""Interactive explorers for JupyterLab. Each teaches one thing."""

from ._augmented import cut_explorer, greedy_stepper
from ._circle import circle_explorer
from ._envelope import envelope_explorer
from ._explorer import Explorer
from ._grid import box_explorer, grid_stepper
from ._studies import pinning_explorer

__all__ = [
    "Explorer",
    "box_explorer",
    "circle_explorer",
    "cut_explorer",
    "envelope_explorer",
    "greedy_stepper",
    "grid_stepper",
    "pinning_explorer",
]

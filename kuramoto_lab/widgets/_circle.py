"""Oscillators running round a circle."""

from functools import lru_cache

import ipywidgets
import numpy as np
from matplotlib.figure import Figure

from .._util.types import PerNode
from ..dynamics._simulation import simulate
from ..dynamics._trajectory import Trajectory
from ..model._network import Network
from ..plots._circle import circle, node_colours
from ..plots._style import COLOURS, CURVE_COLOURS, INK, legend, plain_text
from ._explorer import Explorer

__all__ = ["circle_explorer"]

_UNTIL = 30.0
_FRAMES = 150
_NO_INPUT = -1
# Frequencies this close, in rad/s, are called equal.
_LOCKED = 0.01


def circle_explorer(network: Network, *, start: PerNode, frequency: float = 0.0) -> Explorer:
    """Play a small network on the circle, beside its frequencies; change the coupling, pin a node.

    Parameters
    ----------
    network : Network
    start : number, mapping by name, or sequence
        The phases at time 0.
    frequency : float
        The frequency ω₀ of the pinned node, and of the rotating frame.
    """
    start = network.per_node(start, "start")

    @lru_cache(maxsize=1)
    def run_for(coupling: float, pin: int) -> Trajectory:
        coupled = (
            network.scaled(coupling)
            if coupling
            else Network(0 * network.coupling, network.nodes, network.omega)
        )
        inputs = [] if pin == _NO_INPUT else [network.nodes[pin]]
        return simulate(
            coupled, inputs, start=start, until=_UNTIL, samples=4 * _FRAMES + 1, frequency=frequency
        )

    def draw(figure: Figure, step: int, coupling: float, pin: int, frame: str) -> str:
        run, time = run_for(coupling, pin), _UNTIL * (step / _FRAMES)
        left, right = figure.axes or figure.subplots(1, 2, width_ratios=[1, 1.15])
        for artist in [*left.patches, *left.texts, *left.collections, *right.lines]:
            artist.remove()
        circle(run, time=time, frame=frame, ax=left)
        colours = node_colours(len(network))
        if pin != _NO_INPUT:
            colours[pin] = COLOURS["input"]
        right.set_prop_cycle(color=colours)
        curves = right.plot(run.times, run.frequencies, lw=1.3)
        if len(network) <= len(CURVE_COLOURS):
            names = zip(network.nodes, network.omega, strict=True)
            labels = [f"{plain_text(name)}: ω = {omega:z.3g}" for name, omega in names]
            legend(right, handles=curves, labels=labels, handlelength=1)
        right.axvline(time, color=INK, lw=1, ls=":")
        low, high = run.frequencies.min(), run.frequencies.max()
        margin = 0.05 * (high - low) + 0.01
        right.set(xlim=(0, _UNTIL), ylim=(low - margin, high + margin))
        right.set(xlabel="time (s)", ylabel="frequency dθ/dt (rad/s)")
        # The layout is fixed at the first drawing, so leave room for wider tick labels.
        right.yaxis.set_label_coords(-0.18, 0.5)
        return f"Time {time:.1f} s, r = {run.order_parameter[4 * step]:.2f}. {_outcome(run)}"

    choices = [("none", _NO_INPUT), *((str(name), i) for i, name in enumerate(network.nodes))]
    frames = [("laboratory", "laboratory"), ("rotating at ω₀", "inputs")]
    controls = {
        "step": ipywidgets.IntSlider(0, min=0, max=_FRAMES, description="time step"),
        "coupling": ipywidgets.FloatSlider(
            1, min=0, max=4, step=0.05, description="coupling ×", continuous_update=False
        ),
        "pin": ipywidgets.Dropdown(options=choices, description="input"),
        "frame": ipywidgets.Dropdown(options=frames, description="frame"),
    }
    return Explorer(draw, controls, size=(7.8, 2.9), play="step", clear=False)


def _outcome(run: Trajectory) -> str:
    last = run.frequencies[run.times >= 0.9 * _UNTIL]
    if np.ptp(last) < _LOCKED:
        return f"By the end of this run all nodes have locked at {last[-1].mean():z.2f} rad/s."
    return (
        f"Not locked by the end of this run: in its last tenth the frequencies range from "
        f"{last.min():z.2f} to {last.max():z.2f} rad/s."
    )

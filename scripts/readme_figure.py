"""Draw the README's picture: inputs selected for the IEEE 14-bus grid, and its phases settling.

Usage: python scripts/readme_figure.py [PATH]    (default: docs/images/overview.png)
"""

import argparse
from math import pi
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure

import kuramoto_lab as kl

DEFAULT_PATH = Path(__file__).resolve().parent.parent / "docs" / "images" / "overview.png"
INITIAL, BOUND, GAMMA = pi / 5, pi / 4, pi / 6
# The nodes' reds and blues, through grey where they pass through white.
SLOW_TO_FAST = LinearSegmentedColormap.from_list(
    "slow to fast", ["#1B5A9C", "#3F8EC0", "#A3A9B1", "#D6604D", "#AA1529"]
)


def overview() -> Figure:
    network = kl.datasets.ieee14().with_random_frequencies(variance=8, seed=0)
    goal = kl.Goal(initial=INITIAL, bound=BOUND, node=GAMMA)
    inputs = kl.select_inputs(network, goal).inputs
    runs = kl.simulate_ensemble(network, inputs, goal, starts=12, until=1.2, samples=401)

    kl.plots.use_style()
    plt.rcParams.update({"axes.titlesize": 13, "axes.titleweight": "bold", "axes.titlepad": 12})
    figure, (left, right) = plt.subplots(1, 2, figsize=(10.4, 4.1), width_ratios=[1, 1.15])
    positions = kl.datasets.ieee14_positions()
    free = ~network.mask(inputs)
    kl.plots.network(network, inputs, positions=positions, legend=False, ax=left)
    left.set_title(f"Pin {len(inputs)} of a power grid's {len(network)} buses …")
    key = "■ pinned     red: naturally fast     blue: naturally slow"
    left.text(0.5, -0.075, key, ha="center", va="top", transform=left.transAxes)

    if legend := kl.plots.phases(runs, goal, ax=right).get_legend():
        legend.remove()
    frequencies = np.tile(network.omega[free], len(runs))
    reach = np.abs(network.omega).max()
    (curves,) = right.collections
    curves.set(color=SLOW_TO_FAST(0.5 + frequencies / (2 * reach)), alpha=0.6, linewidth=1)
    right.set(title="… and all provably fall into step", ylabel="phase (rad)")
    name_boxes(right)
    return figure


def name_boxes(ax: Axes) -> None:
    end = ax.get_xlim()[1]
    for text, place, kind, side in [
        ("never cross this bound", (end, BOUND + 0.02), "bound", "right"),
        ("end within this tolerance", (end, GAMMA + 0.02), "tolerance", "right"),
        ("start anywhere in this box", (0.015 * end, INITIAL + 0.03), "trajectory", "left"),
    ]:
        ax.text(*place, text, color=kl.plots.COLOURS[kind], ha=side, va="bottom", weight="bold")
    ax.set_ylim(-1.06 * BOUND, 1.16 * BOUND)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("path", nargs="?", type=Path, default=DEFAULT_PATH)
    path = parser.parse_args().path
    path.parent.mkdir(parents=True, exist_ok=True)
    overview().savefig(path, dpi=170, metadata={"Software": None})


if __name__ == "__main__":
    main()

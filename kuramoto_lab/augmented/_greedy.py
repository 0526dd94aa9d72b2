"""The paper's selection: run Algorithm 3, or Algorithm 4 under a budget, and keep the best run."""

import numpy as np

from .._util.errors import NoSelectionError, whole_number
from .._util.progress import progress_bar
from .._util.report import counted
from .._util.types import Mask
from ..grid._problem import GridProblem
from ..model._network import Network, wiring
from ..model._rules import Rules
from ._algorithms import algorithm_3, algorithm_4
from ._draws import Draws
from ._record import GreedyRecord, GreedyRun
from ._subgraph import require_fits, require_supported

# The walk's Green's matrix is dense: this many copies take up to 0.8 GB.
MOST_WALK_COPIES = 6_000
MOST_SAMPLE_THRESHOLDS = 100_000_000


def select_greedily(
    problem: GridProblem,
    rules: Rules,
    *,
    budget: float | None,
    subgraphs: int,
    sampler: str,
    seed: int,
    progress: bool | None,
) -> tuple[Mask, GreedyRecord]:
    """Inputs that pass the grid test, and how they were found. Pinning all allowed must pass."""
    count = whole_number(subgraphs, "subgraphs", 1)
    _require_room(require_supported(problem), rules, count)
    draws = Draws(problem, rules, sampler, count, whole_number(seed, "seed"))
    numbers = progress_bar(range(count), description="Class-T subgraphs", show=progress)
    runs = tuple(
        algorithm_3(draws, numbers) if budget is None else algorithm_4(draws, numbers, budget)
    )

    network = problem.network
    best = min(runs, key=lambda run: (run.cost, len(run.inputs)))
    pinned = _cheapest_by_component(network, rules, (best, *runs))
    if budget is not None:
        within = [run for run in runs if rules.affords(network.mask(run.inputs), budget)]
        if within:
            best = min(within, key=lambda run: (run.gamma, run.cost))
            pinned = network.mask(best.inputs)
        elif not rules.affords(pinned, budget):
            price = "" if (rules.costs == 1).all() else f" costing {rules.cost(pinned):,.10g}"
            raise NoSelectionError(
                f"No run of Algorithm 4 meets the goal within the budget of {budget:,.10g}. The "
                f"smallest set found has {counted(int(pinned.sum()), 'input')}{price}. Raise the "
                'budget, sample more subgraphs, or try method="search".'
            )
    record = GreedyRecord(
        algorithm=3 if budget is None else 4,
        sampler=sampler,
        runs=runs,
        best=best,
        inputs=network.names(pinned),
    )
    return pinned, record


def _cheapest_by_component(network: Network, rules: Rules, runs: tuple[GreedyRun, ...]) -> Mask:
    """In each component, the inputs of the first run that is cheapest there.

    The paper applies its method to each component. They do not interact, so the mixture passes.
    """
    labels = wiring(network).component_labels
    masks = np.array([network.mask(run.inputs) for run in runs])
    sizes = [np.bincount(labels, mask) for mask in masks]
    costs = [np.bincount(labels, np.where(mask, rules.costs, 0)) for mask in masks]
    winners = np.lexsort((sizes, costs), axis=0)[0]
    return masks[winners[labels], np.arange(labels.size)]


def _require_room(problem: GridProblem, rules: Rules, count: int) -> None:
    grid = problem.arrays
    copies = np.sum(grid.top + 2 - np.maximum(grid.start, 1), where=~rules.required)
    require_fits(int(copies), MOST_WALK_COPIES, "copies of nodes in its random walk")
    thresholds = count * max(grid.indices.size, grid.start.size) * (grid.top + 1)
    require_fits(thresholds, MOST_SAMPLE_THRESHOLDS, "thresholds in its sample")

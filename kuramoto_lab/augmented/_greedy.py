"""The paper's selection: Algorithm 3 without a budget, Algorithm 4 with one."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse.csgraph import dijkstra

from .._util.errors import NoSelectionError, whole_number
from .._util.progress import progress_bar
from .._util.report import counted
from .._util.types import Ints, Mask
from ..grid._problem import GridProblem
from ..model._network import Network, wiring
from ..model._rules import Rules
from ._class_t import draw_class_t
from ._class_u import ClassU, draw_class_u
from ._record import GreedyRecord, GreedyRun, GreedyStage
from ._stages import budget_stage, cut_stage, target_stage
from ._subgraph import require_fits, require_supported

# The walk's Green's matrix is dense: this many copies take up to 0.8 GB.
MOST_WALK_COPIES = 6_000
MOST_SAMPLE_THRESHOLDS = 100_000_000
_CLASS_T, _CLASS_U, _WITNESS = 1, 2, 3  # separate random streams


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
    runner = _Runner(problem, rules, sampler, count, whole_number(seed, "seed"))
    numbers = progress_bar(range(count), description="Class-T subgraphs", show=progress)
    runs = tuple(runner.run(number, budget) for number in numbers)

    network = problem.network
    best = min(runs, key=lambda run: (run.cost, len(run.inputs)))
    pinned = _cheapest_by_component(network, rules, (best, *runs))
    if budget is not None:
        within = [run for run in runs if rules.affords(network.mask(run.inputs), budget)]
        if within:
            best = min(within, key=lambda run: (run.gamma, run.cost))
            pinned = network.mask(best.inputs)
        elif not rules.affords(pinned, budget):
            price = f" costing {rules.cost(pinned):,.10g}" * (not np.all(rules.costs == 1))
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
    costs = [np.bincount(labels, mask * rules.costs) for mask in masks]
    winners = np.lexsort((sizes, costs), axis=0)[0]
    return masks[winners[labels], np.arange(labels.size)]


def _require_room(problem: GridProblem, rules: Rules, count: int) -> None:
    grid = problem.arrays
    copies = np.sum(grid.top + 2 - np.maximum(grid.start, 1), where=~rules.required)
    require_fits(int(copies), MOST_WALK_COPIES, "copies of nodes in its random walk")
    thresholds = count * max(grid.indices.size, grid.start.size) * (grid.top + 1)
    require_fits(thresholds, MOST_SAMPLE_THRESHOLDS, "thresholds in its sample")


@dataclass
class _Runner:
    problem: GridProblem
    rules: Rules
    sampler: str
    count: int
    seed: int

    def run(self, number: int, budget: float | None) -> GreedyRun:
        """The body of either algorithm's loop, for one class-T subgraph."""
        problem, rules = self.problem, self.rules
        witness_seed = (self.seed, _WITNESS, number)
        pinned = rules.required.copy()
        subgraph = draw_class_t(problem, rules, self.sampler, (self.seed, _CLASS_T, number))
        stages = [cut_stage(subgraph, rules, pinned)]
        box, escaping = problem.grow(pinned)
        if not escaping.any():
            if budget is not None and rules.affords(pinned, budget):
                spent = pinned.copy()
                stage = self._spend(spent, budget, witness_seed)
                if problem.passes(spent):
                    return self._result([*stages, stage], np.zeros_like(spent), spent)
            stages.append(target_stage(self._sample(box), rules, pinned, witness_seed))
        extra = self._top_up(pinned)
        if budget is not None and rules.affords(pinned, budget):
            stages.append(self._spend(pinned, budget, witness_seed))
        return self._result(stages, extra, pinned)

    @cached_property
    def _class_u(self) -> list[ClassU]:
        whole = np.full(len(self.problem.network), self.problem.levels, np.int64)
        seeds = ((self.seed, _CLASS_U, number) for number in range(self.count))
        return [draw_class_u(self.problem, whole, seed) for seed in seeds]

    def _sample(self, box: Ints) -> list[ClassU]:
        return [subgraph._with_box(box) for subgraph in self._class_u]

    def _spend(self, pinned: Mask, budget: float, seed: tuple[int, ...]) -> GreedyStage:
        sample = self._sample(self.problem.grow(pinned)[0])
        # Random subgraphs reach far more than Algorithm 2 does; the witness shows what is left.
        sample.append(sample[0]._witness(pinned, seed))
        return budget_stage(sample, self.rules, pinned, budget)

    def _top_up(self, pinned: Mask) -> Mask:
        """Finish a run that forbidden nodes stalled, with the nodes nearest to the trouble."""
        problem, before = self.problem, pinned.copy()
        while not problem.passes(pinned):
            box, trouble = problem.grow(pinned)
            if not trouble.any():
                trouble = problem.shrink(pinned, box) > problem.arrays.target
            coupling, origins = problem.network.coupling, np.flatnonzero(trouble)
            hops = dijkstra(coupling, indices=origins, unweighted=True, min_only=True)
            left = np.flatnonzero(self.rules.allowed & ~pinned)
            pinned[left[np.lexsort((self.rules.costs[left], hops[left]))[0]]] = True
        return pinned & ~before

    def _result(self, stages: list[GreedyStage], extra: Mask, pinned: Mask) -> GreedyRun:
        problem = self.problem
        widest = problem.half_widths(problem.shrink(pinned, problem.grow(pinned)[0])).max()
        return GreedyRun(
            stages=tuple(stages),
            extra=problem.network.names(extra),
            inputs=problem.network.names(pinned),
            cost=self.rules.cost(pinned),
            gamma=float(widest) * (2 if problem.goal.kind == "edge" else 1),
        )

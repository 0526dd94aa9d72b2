"""The paper's Algorithms 3 and 4, and their three greedy loops.

Each loop pins its picks in the mask that it is given.
"""

from collections.abc import Iterable, Iterator

import numpy as np
from scipy.sparse.csgraph import dijkstra

from .._util.types import Floats, Mask
from ..grid._problem import GridProblem
from ..model._network import wiring
from ..model._rules import Rules
from ._bounds import BudgetLog, CoverLog
from ._coverage import Coverage
from ._draws import Draws
from ._record import GreedyRun, GreedyStage
from ._walk import Walk

# Gains this close are a tie, which goes to the first node whatever the machine's rounding.
_TIE = 1e-7


def algorithm_3(draws: Draws, runs: Iterable[int]) -> Iterator[GreedyRun]:
    """For each class-T subgraph, a set that passes the grid test. The cheapest is the answer."""
    for run in runs:
        pinned = draws.rules.required.copy()
        stages = [_lower_h1(draws, run, pinned)]
        if _has_invariant_box(draws.problem, pinned):
            stages.append(_raise_h2(draws, run, pinned))
        extra = _top_up(draws.problem, draws.rules, pinned)
        yield _described(draws, pinned, stages, extra)


def algorithm_4(draws: Draws, runs: Iterable[int], budget: float) -> Iterator[GreedyRun]:
    """The same, spending the budget on h₃. Of the sets within it, the tightest is the answer."""
    problem, rules = draws.problem, draws.rules
    for run in runs:
        pinned = rules.required.copy()
        stages = [_lower_h1(draws, run, pinned)]
        has_box = _has_invariant_box(problem, pinned)
        if has_box and rules.affords(pinned, budget):
            spent = pinned.copy()
            spending = _raise_h3(draws, run, spent, budget)
            if problem.passes(spent):
                yield _described(draws, spent, [*stages, spending], [])
                continue
        # h₃ alone misses the goal. Meet it as Algorithm 3 does, and spend what is left.
        if has_box:
            stages.append(_raise_h2(draws, run, pinned))
        extra = _top_up(problem, rules, pinned)
        if rules.affords(pinned, budget):
            stages.append(_raise_h3(draws, run, pinned, budget))
        yield _described(draws, pinned, stages, extra)


def _lower_h1(draws: Draws, run: int, pinned: Mask) -> GreedyStage:
    """Pin nodes until h₁ = 0."""
    subgraph, rules = draws.class_t(run), draws.rules
    pinned |= rules.allowed & (subgraph.source_levels == subgraph.target_levels)  # in every cut
    walk, log = Walk(subgraph, pinned), CoverLog(draws, pinned)
    while (candidates := walk.helpful & rules.allowed).any():
        before, gains = walk.value, walk.gains()
        log.note_gains(before, gains, candidates, walk.error)
        node = _best(gains, rules.costs, candidates)
        pinned[node] = True
        walk.pin(node)
        log.note_pick(node, before, walk.value)
    return log.stage("h1", [subgraph], finished=walk.value == 0)


def _raise_h2(draws: Draws, run: int, pinned: Mask) -> GreedyStage:
    """Pin nodes until h₂ = n and the grid test agrees; while it does not, add a witness."""
    sample, rules, log = draws.class_u(pinned), draws.rules, CoverLog(draws, pinned)
    if (sample[0].box <= sample[0].target_levels).all():
        return log.stage("h2", sample, finished=True)
    h2 = Coverage(sample, pinned, targets_only=True)
    while True:
        if h2.value == h2.most:
            if draws.problem.passes(pinned):
                return log.stage("h2", sample, finished=True)
            sample.append(draws.witness(sample[0], pinned, run, len(sample)))
            h2.add(sample[-1])
            log.note_new_round()
        before, gains = h2.value, h2.gains()
        candidates = (gains > 0) & rules.allowed
        if not candidates.any():
            return log.stage("h2", sample, finished=False)
        log.note_gains(h2.most - before, gains, candidates, 1e-12 * h2.most)
        node = _best(gains, rules.costs, candidates)
        pinned[node] = True
        h2.pin(node)
        log.note_pick(node, before, h2.value)


def _raise_h3(draws: Draws, run: int, pinned: Mask, budget: float) -> GreedyStage:
    """Pin the nodes that raise h₃ most, while the budget lasts and any node raises it."""
    sample, rules = draws.class_u(pinned), draws.rules
    # Random subgraphs reach far more than Algorithm 2 does; the witness shows what is left.
    sample.append(draws.witness(sample[0], pinned, run))
    h3 = Coverage(sample, pinned, targets_only=False)
    log = BudgetLog(draws, pinned, budget, h3.most)
    limit = budget * (1 + 5e-13)  # inside the allowance of Rules.affords
    while True:
        before, gains = h3.value, h3.gains()
        log.note_gains(before, gains)
        candidates = (gains > 0) & rules.allowed & (rules.cost(pinned) + rules.costs <= limit)
        if not candidates.any():
            return log.stage(sample, before)
        node = _best(gains, rules.costs, candidates)
        pinned[node] = True
        h3.pin(node)
        log.note_pick(node, before, h3.value)


def _best(gains: Floats, costs: Floats, candidates: Mask) -> int:
    """The candidate with the most gain for its cost. Those that cost nothing come first."""
    gratis = candidates & (costs == 0)
    nodes = np.flatnonzero(gratis if gratis.any() else candidates)
    rates = gains[nodes] if gratis.any() else gains[nodes] / costs[nodes]
    return int(nodes[rates >= rates.max() * (1 - _TIE)][0])


def _has_invariant_box(problem: GridProblem, pinned: Mask) -> bool:
    """True after a cut, and so unless forbidden nodes stalled the first loop."""
    _, escaping = problem.grow(pinned)
    return not escaping.any()


def _top_up(problem: GridProblem, rules: Rules, pinned: Mask) -> list[int]:
    """Finish a run that forbidden nodes stalled, with the nodes nearest upstream of the trouble."""
    extra, upstream = [], wiring(problem.network).incoming
    while not problem.passes(pinned):
        box, trouble = problem.grow(pinned)
        if not trouble.any():
            trouble = problem.shrink(pinned, box) > problem.arrays.target
        hops = dijkstra(upstream, indices=np.flatnonzero(trouble), unweighted=True, min_only=True)
        left = np.flatnonzero(rules.allowed & ~pinned)
        extra.append(int(left[np.lexsort((rules.costs[left], hops[left]))[0]]))
        pinned[extra[-1]] = True
    return extra


def _described(
    draws: Draws, pinned: Mask, stages: list[GreedyStage], extra: list[int]
) -> GreedyRun:
    problem = draws.problem
    box, _ = problem.grow(pinned)
    widest = float(problem.half_widths(problem.shrink(pinned, box)).max())
    return GreedyRun(
        stages=tuple(stages),
        extra=tuple(problem.network.nodes[v] for v in sorted(extra)),
        inputs=problem.network.names(pinned),
        cost=draws.rules.cost(pinned),
        gamma=2 * widest if problem.goal.kind == "edge" else widest,
    )

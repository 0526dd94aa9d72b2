"""The cheapest input set that the effort allows, and a lower bound on the cheapest of all."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from math import inf, pi, sqrt

import numpy as np

from ..._util.types import Ints, Mask
from ...model._network import wiring
from ...model._rules import fits
from .._orders import release_order
from .annealing import anneal
from .forecast import suits_forecasts
from .piece import Piece, pieces
from .proof import Proof
from .rebuilding import Builder
from .refuting import NO_NODE
from .regions import blocking_regions
from .reshuffling import pruned, reshuffled
from .start import first_set
from .task import Task
from .trial import trial

# Effort is counted in edges visited, never in seconds, so that a rerun gives the same answer.
_WORK = {"grid": 3_000_000_000, "envelope": 7_000_000_000}
_BUILDING_WORK = 5_000_000_000
# Months of work, which a 64-bit counter still holds.
_MOST_EFFORT = 1e6
# These are spent at any effort.
PRUNING_WORK = 3_000_000_000
_SWEEP_WORK, _SWEEP_PER_NODE = 200_000_000, 15_000
_FIRST_ROUND = 3_000_000
_TURN_WORK = 30_000
# A tree search gets nowhere on a larger piece.
_LARGEST_TREE = 1500
_LARGEST_ENVELOPE_PROOF = 100

Advance = Callable[[float], object]


@dataclass(frozen=True, eq=False)
class Found:
    pinned: Mask | None
    bound: float  # infinite if it is proved that no set passes
    optimal: bool


def cheapest(
    task: Task,
    effort: float,
    seed: int,
    *,
    budget: float | None = None,
    advance: Advance = lambda share: None,
) -> Found:
    """Search each piece of the network in turn. `advance` hears of each share of the work done.

    With a budget, the search ends once it has a set within it, or a proof that there is none.
    """
    effort = min(effort, _MOST_EFFORT)
    if task.test == "grid":
        return _search(task, None, effort, seed, budget, advance)

    def cost(found: Found) -> float:
        return inf if found.pinned is None else task.rules.cost(found.pinned)

    # Whatever passes the grid test passes the envelope test.
    by_grid = replace(task, test="grid")
    brief = cheapest(by_grid, effort / 10, seed)
    found = _search(task, brief.pinned, effort, seed, budget, advance)
    decided = budget is not None and (fits(cost(found), budget) or not fits(found.bound, budget))
    if found.optimal or decided or cost(found) <= brief.bound or effort == 0:
        return found
    rival = cheapest(by_grid, effort, seed, budget=budget)
    if cost(rival) >= cost(found):
        return found
    again = _search(task, rival.pinned, effort / 4, seed, budget, advance)
    return replace(again, bound=max(again.bound, found.bound))


def _search(
    task: Task,
    start: Mask | None,
    effort: float,
    seed: int,
    budget: float | None,
    advance: Advance,
    split: bool = True,
) -> Found:
    rules, forced = task.rules, _forced(task)
    hopeless = (forced & ~rules.allowed) | wiring(task.problem.network).unreached(rules.allowed)
    if hopeless.any() or (task.test == "grid" and not task.passes(rules.allowed)):
        return Found(None, inf, True)
    settled = rules.required | forced
    gratis = rules.optional & (rules.costs == 0)
    if task.test == "grid":
        settled |= gratis
        start = first_set(task.problem, rules, settled)
    start = rules.allowed if start is None else start | settled

    random = np.random.default_rng(seed).integers(1, 2**31 - 1, size=1, dtype=np.int64)
    total, fixed = np.count_nonzero(~settled), rules.cost(settled)
    proofs: list[Proof] = []
    unspent = 1.0
    for piece in pieces(task, settled) if split else [Piece(task, np.flatnonzero(~settled))]:
        share = piece.nodes.size / total
        proofs.append(proof := Proof(piece, None, random))
        if split and suits_forecasts(piece):
            # The largest piece comes last, and may have what the others leave of a budget.
            others = fixed + sum(other.cost for other in proofs[:-1])
            enough = budget - others if budget is not None and share > 0.5 else 0.0
            unspent -= _build(proof, effort, share, enough, seed, advance)
        _begin(proof, piece.local(start, True), share)

    def answered() -> bool:
        bound = fixed + sum(proof.bound for proof in proofs)
        if budget is None or bound == inf:
            return bound == inf
        cost = fixed + sum(proof.cost for proof in proofs)
        return fits(cost, budget) or not fits(bound, budget)

    work = effort * _WORK[task.test] * unspent
    _improve(proofs, work, random, answered, lambda share: advance(share * unspent))
    bound = fixed + sum(proof.bound for proof in proofs)
    pinned, optimal = settled.copy(), all(proof.complete for proof in proofs)
    for proof in proofs:
        if proof.best is None:
            # The screen may have turned down a set that passes.
            return Found(start if bound < inf and task.passes(start) else None, bound, bound == inf)
        pinned[proof.piece.nodes] = proof.best[:-1]
    if task.test == "grid":
        whole = Piece(task, np.arange(pinned.size))
        pinned = pruned(whole, whole.local(pinned, True), np.flatnonzero(gratis), PRUNING_WORK)[:-1]
    elif not task.passes(pinned):
        if len(proofs) > 1:
            # One piece may pass by the grid test alone, and another by the envelope alone.
            joint = _search(task, start, effort / 4, seed, budget, advance, split=False)
            return replace(joint, bound=max(joint.bound, bound))
        # The piece passed, so this is a margin at the very edge of the tolerance.
        return Found(start if task.passes(start) else None, bound, False)
    return Found(pinned, rules.cost(pinned) if optimal else bound, optimal)


def _forced(task: Task) -> Mask:
    """The nodes that every passing set holds: those that ring, and the blocking sets of one."""
    problem = task.problem
    whole, strengths = (
        Piece(task, np.arange(len(problem.network))),
        wiring(problem.network).strengths,
    )
    forced = problem.ringing | (strengths == 0)
    suspects = ~forced
    if not whole.monotone:
        widest = np.minimum(whole.screen.final[:-1], min(whole.screen.edge_gamma, pi / 2))
        suspects &= task.omega.max(axis=1) > strengths * np.sin(widest)
    for alone in np.flatnonzero(suspects)[:, None]:
        if trial(whole.relaxed, alone, whole.scratch) != NO_NODE:
            forced[alone] = whole.blocking(alone) is not None
    return forced


def _build(
    proof: Proof, effort: float, share: float, enough: float, seed: int, advance: Advance
) -> float:
    """Bound the cost by regions, and build a set from forecasts. Returns the share of work used."""
    piece = proof.piece
    # A forecast costs more as a piece grows, so a large one is given more work.
    work = effort * share * _BUILDING_WORK * max(1.0, sqrt(piece.nodes.size / _LARGEST_TREE))
    builder = Builder(piece, seed)
    built, large = builder.build(), piece.nodes.size > _LARGEST_TREE
    stiff = large or not builder.screen_is_quicker()
    began = reported = piece.work
    limit = began + int(work) if stiff else began

    def report() -> None:
        nonlocal reported
        if (done := min(piece.work, limit)) > reported:
            advance(share * (done - reported) / work)
            reported = done

    regions = []
    for region in blocking_regions(builder.forecast, began + _SWEEP_WORK + (limit - began) // 4):
        regions.append(region)
        report()
    proof.include(regions)
    if not built:
        return 0.0
    limit = piece.work + int(0.75 * (limit - began))
    while piece.work < limit and not fits(piece.cost(builder.pinned), max(enough, proof.bound)):
        builder.rebuild()
        report()
    proof.best = builder.confirmed()
    proof.polished = stiff and proof.best is not None
    return (share if large else 0.75 * share) if proof.polished else 0.0


def _begin(proof: Proof, start: Mask, share: float) -> None:
    """What is done at any effort: prune the first set, and get a quick bound."""
    piece = proof.piece
    none = piece.pinning(np.zeros_like(start))
    if piece.suspect(none) == NO_NODE and piece.passes(none):
        proof.best = none
        return
    proof.offer(start)
    if proof.best is not None and not proof.polished:
        order = release_order(piece.costs, np.diff(piece.around.indptr), piece.optional)
        limit = piece.work + int(max(share, 0.01) * PRUNING_WORK)
        proof.offer(pruned(piece, proof.best, order, limit))
    proof.sweep(piece.work + max(int(max(share, 0.01) * _SWEEP_WORK), _SWEEP_PER_NODE * start.size))


def _improve(
    proofs: list[Proof], work: float, random: Ints, answered: Callable[[], bool], advance: Advance
) -> None:
    """Share out the work in ever longer rounds, so that easy pieces end soon."""
    length, left = work * 2 / 3, work
    while length > _FIRST_ROUND:
        length /= 3
    while left > 0 and not answered():
        unfinished = [proof for proof in proofs if _has_prospects(proof)]
        if not unfinished:
            return
        length, total = min(length, left), sum(proof.piece.nodes.size for proof in unfinished)
        for proof in unfinished:
            before = proof.piece.work
            _turn(proof, int(length * proof.piece.nodes.size / total) + 1, random)
            spent = proof.piece.work - before
            advance(max(0.0, min(spent, left)) / work)
            left -= spent
        length *= 3


def _has_prospects(proof: Proof) -> bool:
    return not (proof.finished or (proof.polished and proof.piece.nodes.size > _LARGEST_TREE))


def _local_share(piece: Piece) -> float:
    """How much of a turn goes to the local search: more where a proof is out of reach."""
    if piece.nodes.size > _LARGEST_TREE:
        return 1.0
    return 0.25 if piece.monotone or piece.nodes.size <= _LARGEST_ENVELOPE_PROOF else 0.85


def _turn(proof: Proof, work: int, random: Ints) -> None:
    """Look for a cheaper set, then go on with the proof."""
    piece = proof.piece
    piece.scratch.work[0] += _TURN_WORK
    share = _local_share(piece)
    limit = piece.work + int(share * work)
    if proof.best is None or proof.polished:
        share = 0.0
    elif piece.monotone:
        best, rules = proof.best.copy(), (piece.optional, piece.costs)
        anneal(piece.grid, piece.around, piece.scratch, best, *rules, limit, random)
        proof.offer(best)
    else:
        generator = np.random.default_rng([random[0], piece.work])
        proof.offer(reshuffled(piece, proof.best, limit, generator))
    proof.advance(piece.work + int((1 - share) * work))

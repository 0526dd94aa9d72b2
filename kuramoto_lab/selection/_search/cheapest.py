"""The cheapest input set that the effort allows, and a lower bound on the cheapest of all."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from math import inf

import numpy as np

from ..._util.types import Ints, Mask
from ...model._rules import fits
from .local import anneal, prune
from .piece import Piece, Task
from .proof import Proof
from .screen import PASSES
from .start import first_set
from .trial import trial

# Effort is counted in edges visited, never in seconds, so that a rerun gives the same answer.
_WORK = {"grid": 3_000_000_000, "envelope": 5_000_000_000}
_ANNEALING_SHARE = {"grid": 0.25, "envelope": 0.75}
# These are spent at any effort.
_PRUNING_WORK = 3_000_000_000
_SWEEP_WORK, _SWEEP_PER_NODE = 200_000_000, 15_000
_FIRST_ROUND = 3_000_000
_TURN_WORK = 30_000
# A tree search gets nowhere on a larger piece.
_LARGEST_TREE = 1500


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
    advance: Callable[[float], object] = lambda share: None,
) -> Found:
    """Search each piece of the network in turn. `advance` hears of each share of the work done.

    With a budget, the search ends once it has a set within it, or a proof that there is none.
    """
    rules, problem = task.rules, task.problem
    forced = _forced(task)
    if (forced & ~rules.allowed).any() or (task.test == "grid" and not task.passes(rules.allowed)):
        return Found(None, inf, True)
    settled = rules.required | forced
    gratis = rules.optional & (rules.costs == 0)
    if task.test == "grid":
        settled |= gratis
        start = first_set(problem, rules, settled)
    else:
        # Whatever passes the grid test passes the envelope test.
        first = cheapest(replace(task, test="grid"), effort / 10, seed).pinned
        start = rules.allowed if first is None else first | settled

    random = np.random.default_rng(seed).integers(1, 2**31 - 1, size=1, dtype=np.int64)
    total, fixed = np.count_nonzero(~settled), rules.cost(settled)
    proofs = [
        _begin(piece, piece.local(start, True), piece.nodes.size / total, random)
        for piece in task.pieces(settled)
    ]

    def answered() -> bool:
        bound = fixed + sum(proof.bound for proof in proofs)
        if budget is None or bound == inf:
            return bound == inf
        cost = fixed + sum(proof.cost for proof in proofs)
        return fits(cost, budget) or not fits(bound, budget)

    _improve(proofs, effort * _WORK[task.test], random, answered, advance)
    bound = fixed + sum(proof.bound for proof in proofs)
    pinned, optimal = settled.copy(), all(proof.complete for proof in proofs)
    for proof in proofs:
        if proof.best is None:
            return Found(None, bound, bound == inf)
        pinned[proof.piece.nodes] = proof.best[:-1]
    if task.test == "grid":
        whole = Piece(task, np.arange(pinned.size))
        spared = whole.local(pinned, True)
        prune(whole.test, whole.scratch, spared, np.flatnonzero(gratis), True, _PRUNING_WORK)
        pinned = spared[:-1]
    elif not task.passes(pinned):
        # The pieces passed one by one, so this is a margin at the very edge of the tolerance.
        return Found(start if task.passes(start) else None, bound, False)
    return Found(pinned, rules.cost(pinned) if optimal else bound, optimal)


def _forced(task: Task) -> Mask:
    """The nodes that every passing set holds: the blocking sets of one node."""
    network = task.problem.network
    whole, forced = Piece(task, np.arange(len(network))), network.degrees == 0
    if whole.relaxed is not None:
        for v in range(len(network)):
            forced[v] |= trial(whole.relaxed, whole.nodes[v : v + 1], whole.scratch) >= 0
    return forced


def _begin(piece: Piece, start: Mask, share: float, random: Ints) -> Proof:
    """What is done at any effort: prune the first set, and get a quick bound."""
    none = piece.pinning(np.zeros_like(start))
    if piece.outcome(none) == PASSES and piece.passes(none):
        return Proof(piece, none, random)
    proof = Proof(piece, start if piece.passes(start) else None, random)
    # Dear nodes with few neighbours are released first.
    order = np.argsort(-piece.costs / np.sqrt(np.diff(piece.grid.indptr) + 1), kind="stable")
    if proof.best is not None:
        pruned = start.copy()
        limit = piece.work + int(max(share, 0.01) * _PRUNING_WORK)
        prune(
            piece.test,
            piece.scratch,
            pruned,
            order[start[order] & piece.optional[order]],
            piece.monotone,
            limit,
        )
        proof.offer(pruned)
    proof.sweep(piece.work + max(int(max(share, 0.01) * _SWEEP_WORK), _SWEEP_PER_NODE * start.size))
    return proof


def _improve(
    proofs: list[Proof],
    work: float,
    random: Ints,
    answered: Callable[[], bool],
    advance: Callable[[float], object],
) -> None:
    """Share out the work in ever longer rounds, so that easy pieces end soon."""
    length, left = work * 2 / 3, work
    while length > _FIRST_ROUND:
        length /= 3
    while left > 0 and not answered():
        unfinished = [proof for proof in proofs if not proof.complete]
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


def _turn(proof: Proof, work: int, random: Ints) -> None:
    """Anneal, then go on with the proof."""
    piece = proof.piece
    piece.scratch.work[0] += _TURN_WORK
    share = _ANNEALING_SHARE[piece.task.test] if piece.nodes.size <= _LARGEST_TREE else 1.0
    if proof.best is None:
        share = 0.0
    else:
        best = proof.best.copy()
        limit = piece.work + int(share * work)
        anneal(
            piece.test,
            piece.scratch,
            best,
            piece.optional,
            piece.costs,
            piece.monotone,
            limit,
            random,
        )
        proof.offer(best)
    proof.advance(piece.work + int((1 - share) * work))

"""A linear-programming bound for the grid test, from counting pinned neighbours.

Where coupling is weak, a free node needs k pinned neighbours, not just one. With y_v = 1 for an
input, that reads ``k y_v + Σ y_u ≥ k``, and stays true with j neighbours left out and k − j in
place of k. One such row says more than all the blocking sets that it implies.
"""

from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from ..._util.types import Floats, Ints
from ...grid._kernels import GridArrays
from .hitting import Sets
from .piece import Piece

_ROUNDS = 6
_WORK_PER_ENTRY = 1000


def counting_bound(piece: Piece, sets: Sets) -> float:
    """A lower bound on the cost of the piece, from these rows and the blocking sets."""
    size = piece.costs.size
    demands = list(_demands(piece.grid))
    matrix = sparse.csr_array(
        (np.ones(sets.members.size), sets.members, sets.indptr), shape=(sets.indptr.size - 1, size)
    )
    share, bound = np.zeros(size), 0.0
    for turn in range(_ROUNDS):
        rows = _violated_rows(demands, share)
        if turn and rows.shape[0] == 0:
            break
        matrix = sparse.vstack([matrix, rows], format="csr")
        piece.scratch.work[0] += _WORK_PER_ENTRY * (matrix.nnz + 2000)
        limits = np.column_stack([np.zeros(size), piece.optional])
        solved = linprog(piece.costs, -matrix, -np.ones(matrix.shape[0]), bounds=limits)
        if not solved.success:
            break
        # Weak duality holds for any multipliers, so the solver's tolerances do not matter.
        multipliers = np.maximum(-solved.ineqlin.marginals, 0)
        reduced = piece.costs - multipliers @ matrix
        paid = multipliers.sum() * (1 - 1e-10)  # less what rounding could add
        bound = max(bound, paid + np.minimum(reduced[piece.optional], 0).sum())
        share = solved.x
    return bound


def _demands(grid: GridArrays) -> Iterator[tuple[int, Ints, int]]:
    """Each node that needs two or more pinned neighbours: itself, its neighbours, and how many."""
    around = grid.need.size - 1
    owners = np.repeat(np.arange(grid.need.size), np.diff(grid.indptr))
    tops, starts = np.full_like(grid.start, grid.top), np.maximum(grid.start, 1)
    needed = np.zeros(grid.need.size, np.int64)
    # Both the invariant box and the final box hold each free node at its face.
    for highest, lowest in [(tops, starts), (grid.target, np.ones_like(starts))]:
        own = (highest * grid.spacing)[owners]
        by_free = grid.weights * _most_sine(own - (lowest * grid.spacing)[grid.indices])
        by_input = grid.weights * _most_sine(own)
        gains = (by_input - by_free) * (grid.indices != around)
        at_least = np.bincount(
            owners, np.where(grid.indices == around, by_input, by_free), needed.size
        )
        missing = grid.need * (1 - 1e-9) - at_least
        for v in np.flatnonzero(missing[:-1] > 0).tolist():
            best_first = np.cumsum(-np.sort(-gains[grid.indptr[v] : grid.indptr[v + 1]]))
            needed[v] = max(needed[v], np.searchsorted(best_first, missing[v] * (1 - 1e-9)) + 1)
    for v in np.flatnonzero(needed > 1).tolist():
        neighbours = grid.indices[grid.indptr[v] : grid.indptr[v + 1]]
        yield v, neighbours[neighbours != around], int(needed[v])


def _most_sine(angles: Floats) -> Floats:
    return np.sin(np.clip(angles, -np.pi / 2, np.pi / 2))


def _violated_rows(demands: list[tuple[int, Ints, int]], share: Floats) -> sparse.csr_array:
    """For each demand the form, divided by its right side, that `share` falls most short of."""
    indptr, columns, values = [0], [], []
    for v, neighbours, needed in demands:
        ordered = neighbours[np.argsort(-share[neighbours], kind="stable")]
        tails = np.append(np.cumsum(share[ordered][::-1])[::-1], np.zeros(needed))[:needed]
        sides = tails / (needed - np.arange(needed)) + share[v]
        left_out = int(np.argmin(sides))
        if sides[left_out] < 1 - 1e-6:
            columns += [v, *ordered[left_out:]]
            values += [1.0] + [1 / (needed - left_out)] * ordered[left_out:].size
            indptr.append(len(columns))
    return sparse.csr_array((values, columns, indptr), shape=(len(indptr) - 1, share.size))

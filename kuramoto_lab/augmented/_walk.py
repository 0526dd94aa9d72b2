"""The random walk on a class-T subgraph, and h₁."""

from collections.abc import Iterable

import numpy as np
from scipy import sparse
from scipy.linalg import lapack
from scipy.sparse.linalg import spsolve

from .._util.errors import InputError
from .._util.types import Floats, Ints, Mask, Node
from ._class_t import ClassT, NumberedT
from ._subgraph import numbered

# Keeps the matrix invertible in floats when walks are astronomically long.
_DIAGONAL = 1 + 1e-14
_SMALLEST = float(np.finfo(float).tiny)


def h1(subgraph: ClassT, inputs: Iterable[Node]) -> float:
    """The probability that a random walk reaches a target before a copy of an input.

    The walk starts at the source of a random node and leaves each copy by a random arrow. Its
    moves do not depend on the inputs, which makes h₁ supermodular (Proposition 3). The result
    is 0 exactly when the inputs are a cut (Lemma 3): that is decided by reachability.

    References
    ----------
    The paper's Section V-A. The linear equations are those of an absorbing Markov chain:
    P. G. Doyle and J. L. Snell, "Random Walks and Electric Networks", 1984.
    https://doi.org/10.5948/UPO9781614440222

    Examples
    --------
    >>> import kuramoto_lab as kl
    >>> subgraph = kl.augmented.class_t_subgraph(kl.datasets.line(), kl.Goal(), around=["n1"])
    >>> kl.augmented.h1(subgraph, []) > kl.augmented.h1(subgraph, ["n1"]) == 0
    True
    """
    if not isinstance(subgraph, ClassT):
        raise InputError(
            f"h1 was given a {type(subgraph).__name__}. Give one subgraph from class_t_subgraph."
        )
    graph = numbered(subgraph)
    copies = np.flatnonzero(graph.on_paths(subgraph.network.mask(inputs)))
    if not copies.size:
        return 0.0
    moves, start, is_target = _chain(graph, copies)
    system = sparse.csc_array(_DIAGONAL * sparse.eye_array(copies.size) - moves)
    return float(np.clip(start @ spsolve(system, is_target.astype(float)), _SMALLEST, 1))


def _chain(subgraph: NumberedT, copies: Ints) -> tuple[sparse.csr_array, Floats, Mask]:
    """Transition and starting probabilities among `copies`, and which of them are targets."""
    node, level = np.divmod(copies, subgraph.top + 1)
    is_target = level == subgraph.top
    arrows = subgraph.adjacency[copies]
    share = np.where(is_target, 0, 1 / np.maximum(np.diff(arrows.indptr), 1))
    moves = sparse.csr_array(sparse.diags_array(share) @ arrows[:, copies])
    start = np.where(level == subgraph.source_levels[node], 1 / subgraph.source_levels.size, 0)
    return moves, start, is_target


class Walk:
    """h₁ and the gain of every node, kept up to date while nodes are pinned one by one.

    With the walk's Green's matrix G, visit counts μ and hitting probabilities h, pinning a node
    with the copies S lowers h₁ by μ_S (G_SS)⁻¹ h_S, and lowers G by G_:S (G_SS)⁻¹ G_S:. Those
    corrections are kept as factors, since a pick needs only a few rows and columns of G.
    """

    def __init__(self, subgraph: NumberedT, pinned: Mask) -> None:
        self._subgraph, self._pinned = subgraph, pinned.copy()
        self._paths, self._rank = subgraph.on_paths(pinned), 0
        self._factorise()

    @property
    def helpful(self) -> Mask:
        """The nodes on an uncut path."""
        return np.asarray(self._paths.reshape(self._pinned.size, -1).any(axis=1))

    @property
    def value(self) -> float:
        if not self._paths.any():
            return 0.0
        return float(np.clip(self._start @ self._hits[:-1], _SMALLEST, 1))

    @property
    def error(self) -> float:
        """A generous allowance for the rounding in `value` and in each gain."""
        return self.value * max(1e-7, 1e-12 * self._steps) + _SMALLEST

    def gains(self) -> Floats:
        nodes = np.flatnonzero(self.helpful)
        slots = self._slots[nodes]
        solved = np.linalg.solve(self._blocks[nodes], self._hits[slots][..., None])[..., 0]
        gains = np.zeros(self._pinned.size)
        gains[nodes] = np.maximum((self._visits[slots] * solved).sum(axis=1), 0)
        return gains

    def pin(self, node: int) -> None:
        self._pinned[node] = True
        self._paths = self._subgraph.on_paths(self._pinned)
        own = self._slots[node][self._slots[node] < self._start.size]
        used, needed = self._rank, self._rank + own.size
        if needed > len(self._left) or self._steps > 1e4 or not self._paths.any():
            return self._factorise()
        left, right = self._left[:used], self._right[:used]
        rows = self._green[own] - left[:, own].T @ right
        columns = self._green[:, own].T - right[:, own].T @ left
        inverse = np.linalg.inv(rows[:, own])
        columns = inverse.T @ columns
        self._visits -= self._visits[own] @ inverse @ rows
        self._hits -= self._hits[own] @ columns
        self._blocks -= columns.T[self._slots] @ rows[:, self._slots].transpose(1, 0, 2)
        self._left[used:needed], self._right[used:needed], self._rank = columns, rows, needed
        if self.value < 1e-3 * self._fresh_value:  # subtraction has cost three digits
            self._factorise()

    def _factorise(self) -> None:
        self._green = self._left = self._right = np.empty((0, 0))
        copies = np.flatnonzero(self._paths)
        if not copies.size:
            return
        moves, self._start, is_target = _chain(self._subgraph, copies)
        self._green = green = _green_matrix(moves, is_target)
        self._visits = np.append(self._start, 0) @ green
        self._hits = green @ np.append(is_target, 0.0)
        self._steps, self._fresh_value = float(np.abs(green.sum(axis=1)).max()), self.value

        # Each node's copies, padded to one length with the spare last row of the matrix.
        node = copies // (self._subgraph.top + 1)
        place = np.arange(copies.size) - np.searchsorted(node, node)
        self._slots = slots = np.full((self._pinned.size, place.max() + 1), copies.size)
        slots[node, place] = np.arange(copies.size)
        padding = np.where((slots == copies.size)[:, :, None], np.eye(slots.shape[1]), 0)
        self._blocks = green[slots[:, :, None], slots[:, None, :]] + padding
        self._left, self._right = np.empty((2, copies.size // 4, copies.size + 1))
        self._rank = 0


def _green_matrix(moves: sparse.csr_array, is_target: Mask) -> Floats:
    """(I − P)⁻¹, with a spare last row and column of zeros."""
    inner, ends = np.flatnonzero(~is_target), np.flatnonzero(is_target)
    green = np.zeros((is_target.size + 1,) * 2)
    green[ends, ends] = 1
    if inner.size:
        system = (-moves[inner][:, inner]).toarray()
        np.fill_diagonal(system, _DIAGONAL)
        # The transpose is diagonally dominant by columns, so no rows are exchanged and even tiny
        # probabilities keep their relative accuracy.
        factors, pivots, _ = lapack.dgetrf(system.T, overwrite_a=True)
        inverse = lapack.dgetri(factors, pivots, lwork=64 * inner.size, overwrite_lu=True)[0].T
        green[np.ix_(inner, inner)] = inverse
        green[np.ix_(inner, ends)] = inverse @ moves[inner][:, ends].toarray()
    return green

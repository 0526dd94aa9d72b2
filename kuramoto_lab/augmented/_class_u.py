"""Class-U subgraphs: does tightness spread to every node?"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._util.errors import whole_number
from .._util.types import Ints, Mask, Node
from ..grid._problem import GridProblem
from ..model._goal import Goal
from ..model._network import Network
from ._class_t import invariant_levels
from ._kernels import Levels, descend, draw_thresholds
from ._subgraph import Subgraph, require_supported


@dataclass(frozen=True, eq=False, repr=False)
class ClassU(Subgraph):
    """A class-U subgraph (Definition 9, repaired). Make one with `class_u_subgraph`.

    Reaching the copy v_m means that v's level may get down to m. The thresholds of v_m are
    levels c_uv(m) of the neighbours at which v is still stuck at m + 1, and each gives an arrow
    from u's copy one level lower to v_m. Chain arrows lead from v_m to v_(m+1).

    The source of v is its copy at the level of the invariant box, or its lowest copy without
    thresholds if that is lower. Pinning a node makes all its copies sources. The targets are the
    highest copies within γ. Algorithm 2, started from that box, gets v down to m exactly when
    v_m is reached in every class-U subgraph (Theorem 6 and Proposition 4, repaired).
    """

    _box: Ints

    def witness(self, inputs: Iterable[Node] = (), *, seed: int = 0) -> ClassU:
        """The subgraph, with the same box, that reaches no more than Algorithm 2 does.

        With `inputs` pinned as well, its reached copies are exactly those at or above the final
        levels of Algorithm 2. So it shows a failure that a random sample may miss.
        """
        return self._witness(self.network.mask(inputs), (whole_number(seed, "seed"),))

    def _witness(self, pinned: Mask, seed: tuple[int, ...]) -> ClassU:
        box = np.where(pinned, 0, self._box)
        return replace(self, _anchor=self._problem.shrink(box == 0, box), _seed=seed)

    def _with_box(self, box: Ints) -> ClassU:
        """The same arrows, not drawn again, with other sources."""
        other = replace(self, _box=box)
        other.__dict__.update(_drawn=self._drawn, _outgoing=self._outgoing)
        return other

    @cached_property
    def _drawn(self) -> tuple[Levels, Mask]:
        generator = np.random.default_rng(self._seed)
        from_zero = np.zeros_like(self._anchor)
        return draw_thresholds(self._problem.arrays, self._anchor, from_zero, -1, generator)

    @cached_property
    def _outgoing(self) -> Levels:
        # The matrix is symmetric, so sorting its entries by column pairs (v, u) with (u, v).
        return self._drawn[0][np.argsort(self._problem.arrays.indices, kind="stable")]

    @property
    def _source_levels(self) -> Ints:
        return np.minimum(self._box, np.argmin(self._drawn[1], axis=1))

    @property
    def _target_levels(self) -> Ints:
        return self._problem.arrays.target

    def _vertices(self) -> Ints:
        return np.arange(len(self.network) * (self.levels + 1))

    def _arrows(self) -> tuple[Ints, Ints]:
        drawn, width = self._drawn[0], self.levels + 1
        k, m = np.nonzero(drawn > 0)
        chain = np.flatnonzero(self._vertices() % width < self.levels)
        tails = np.concatenate([self._problem.arrays.indices[k] * width + drawn[k, m] - 1, chain])
        return tails, np.concatenate([self._row_nodes[k] * width + m, chain + 1])

    def _lowest(self, pinned: Mask) -> Levels:
        """The level of each node's lowest reached copy."""
        lowest = np.where(pinned, 0, self._source_levels).astype(np.int16)
        descend(self._problem.arrays, self._outgoing, lowest, np.arange(lowest.size))
        return lowest

    def _reached(self, pinned: Mask) -> Mask:
        return (np.arange(self.levels + 1) >= self._lowest(pinned)[:, None]).ravel()


def class_u_subgraph(
    network: Network,
    inputs: Iterable[Node],
    goal: Goal,
    *,
    levels: int = 20,
    epsilon: float = 1e-9,
    seed: int = 0,
) -> ClassU:
    """Draw a class-U subgraph. Thresholds start at M and fall in random order as far as they go.

    Parameters
    ----------
    network, goal, levels, epsilon
        As in `kuramoto_lab.check`, with bounds up to π/2.
    inputs : list of names
        Inputs for which Algorithm 1 succeeds. Its box places the sources, and these inputs stay
        pinned in everything that is asked of the subgraph.
    seed : int
    """
    problem = require_supported(GridProblem.build(network, goal, levels, epsilon))
    box = invariant_levels(problem, network.mask(inputs))
    return draw_class_u(problem, box, (whole_number(seed, "seed"),))


def draw_class_u(problem: GridProblem, box: Ints, seed: tuple[int, ...]) -> ClassU:
    return ClassU(problem, np.full(box.size, problem.levels, np.int64), seed, box)

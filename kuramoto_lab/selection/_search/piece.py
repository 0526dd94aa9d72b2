"""Parts of a network that can be searched alone, since only settled inputs lie between them."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from math import inf

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ..._util.types import Floats, Ints, Mask
from ...certify._check import certify
from ...certify._envelope import is_cooperative, outward_frequencies
from ...grid._kernels import GridArrays, Scratch, new_scratch
from ...grid._problem import GridProblem
from ...model._network import Network
from ...model._rules import Rules
from .screen import PASSES, ScreenArrays
from .trial import Test, trial

# What one run of the real envelope test counts for, in edges visited.
_FULL_TEST_WORK = 15_000_000
_COARSE = 3e-4


@dataclass(frozen=True, eq=False)
class Task:
    """A selection problem."""

    problem: GridProblem
    rules: Rules
    test: str
    tolerance: float

    def passes(self, pinned: Mask) -> bool:
        if self.problem.passes(pinned):
            return True
        return self.test != "grid" and bool(
            certify(self.problem, pinned, self.test, self.tolerance)
        )

    @cached_property
    def omega(self) -> Floats:
        return outward_frequencies(self.problem.network, self.problem.goal)

    @cached_property
    def cooperative(self) -> bool:
        return is_cooperative(self.problem.network, self.problem.bound)

    def pieces(self, settled: Mask) -> list[Piece]:
        """The groups of nodes that remain connected without the settled inputs, smallest first."""
        rest = np.flatnonzero(~settled)
        if rest.size == 0:
            return []
        _, labels = connected_components(self.problem.network.coupling[rest][:, rest])
        groups = np.split(rest[np.argsort(labels, kind="stable")], np.cumsum(np.bincount(labels)))
        return [Piece(self, nodes) for nodes in sorted(groups[:-1], key=len)]


@dataclass(frozen=True, eq=False)
class Piece:
    """Some nodes, numbered from 0, and a last node that stands for all the inputs around them."""

    task: Task
    nodes: Ints
    _verdicts: dict[bytes, bool] = field(default_factory=dict)

    @property
    def monotone(self) -> bool:
        """Whether pinning one more node can never make the test fail."""
        return self.task.test == "grid"

    def local(self, values: np.ndarray, last: float = 0) -> np.ndarray:
        return np.append(values[self.nodes], last).astype(values.dtype)

    def pinning(self, chosen: Mask) -> Mask:
        return np.append(chosen[:-1], True)

    @cached_property
    def optional(self) -> Mask:
        return self.local(self.task.rules.allowed)

    @cached_property
    def costs(self) -> Floats:
        return self.local(self.task.rules.costs)

    def cost(self, pinned: Mask) -> float:
        return float(self.costs[pinned].sum())

    @cached_property
    def scratch(self) -> Scratch:
        return new_scratch(self.nodes.size + 1)

    @property
    def work(self) -> int:
        return int(self.scratch.work[0])

    @cached_property
    def grid(self) -> GridArrays:
        # Edges to inputs are not merged, so that every sum rounds as in the whole network.
        whole, nodes = self.task.problem.arrays, self.nodes
        lengths = whole.indptr[nodes + 1] - whole.indptr[nodes]
        indptr = np.concatenate([[0], np.cumsum(lengths), [lengths.sum()]])
        entries = np.repeat(whole.indptr[nodes] - indptr[:-2], lengths) + np.arange(indptr[-1])
        places = np.searchsorted(nodes, whole.indices[entries])
        inside = nodes[np.minimum(places, nodes.size - 1)] == whole.indices[entries]
        return whole._replace(
            indptr=indptr,
            indices=np.where(inside, places, nodes.size),
            weights=whole.weights[entries],
            need=self.local(whole.need),
            spacing=self.local(whole.spacing),
            start=self.local(whole.start),
            target=self.local(whole.target),
        )

    @cached_property
    def test(self) -> Test:
        """What decides, or for the envelope screens, a choice of inputs."""
        if self.monotone:
            return self.grid
        problem = self.task.problem
        goal = problem.goal
        omega = np.array([self.local(side) for side in self.task.omega.T])
        return ScreenArrays(
            *self.grid[:3],
            omega=omega,
            held=np.zeros_like(omega),
            initial=self.local(problem.initial),
            bound=self.local(problem.bound),
            node_gamma=goal.gamma if goal.kind == "node" else inf,
            edge_gamma=goal.gamma if goal.kind == "edge" else inf,
            tolerance=self.task.tolerance,
            cooperative=self.task.cooperative,
        )

    @cached_property
    def relaxed(self) -> Test | None:
        """A test whose failure on a set of free nodes shows the set to be blocking, if any."""
        test = self.test
        if isinstance(test, GridArrays):
            return test
        if not test.cooperative:
            return None
        floors = np.array([self._floor(omega, test.bound) for omega in test.omega])
        # A helpful phase does not make a small difference, so an edge goal is left out.
        return test._replace(held=floors, edge_gamma=inf)

    def outcome(self, pinned: Mask) -> int:
        return trial(self.test, np.flatnonzero(~pinned), self.scratch)

    def passes(self, pinned: Mask) -> bool:
        """The real test's answer. The screen's is taken only when it is a sure failure."""
        outcome = self.outcome(pinned)
        if outcome >= 0 or self.monotone:
            return outcome == PASSES
        if trial(self.grid, np.flatnonzero(~pinned), self.scratch) == PASSES:
            return True
        if pinned.tobytes() not in self._verdicts:
            self._verdicts[pinned.tobytes()] = self._integrate(pinned)
        return self._verdicts[pinned.tobytes()]

    def _integrate(self, pinned: Mask) -> bool:
        # A clear verdict at a coarse tolerance, which is quick, stands at a finer one.
        for tolerance in (max(_COARSE, self.task.tolerance), self.task.tolerance):
            self.scratch.work[0] += _FULL_TEST_WORK + 3000 * self.grid.indices.size
            verdict = certify(self._alone, pinned, "envelope", tolerance).verdict
            if verdict != "unknown":
                break
        return verdict == "guaranteed"

    @cached_property
    def _alone(self) -> GridProblem:
        """This piece as a network of its own."""
        problem, grid, size = self.task.problem, self.grid, self.nodes.size + 1
        rows = sparse.csr_array((grid.weights, grid.indices, grid.indptr), shape=(size, size))
        upper = sparse.triu(rows, k=1)
        network = Network(upper + upper.T).with_frequency_intervals(
            self.local(problem.network.omega_low), self.local(problem.network.omega_high)
        )
        # The last node needs a bound that leaves the piece as cooperative as the whole is.
        narrowest = problem.bound.min() if self.task.cooperative else np.pi
        goal = replace(
            problem.goal,
            initial=self.local(problem.initial),
            bound=self.local(problem.bound, narrowest),
        )
        return GridProblem.build(network, goal, problem.levels, problem.epsilon)

    def _floor(self, omega: Floats, bound: Floats) -> Floats:
        """Phases ≤ 0 that the upper corner never falls below, whichever passing set is pinned.

        Each is minus the bound, or a phase at which the node moves up even if all its neighbours
        are at their own floors.
        """
        indptr, indices, weights = self.grid[:3]
        rows = np.repeat(np.arange(omega.size), np.diff(indptr))
        strength = np.bincount(rows, weights, omega.size) + 1e-300
        floor = np.zeros(omega.size)
        for _ in range(2000):
            pull = np.bincount(rows, weights * np.sin(floor[rows] - floor[indices]), omega.size)
            sinking = (omega - pull < 1e-9 * strength) & (floor > -bound)
            if not sinking.any():
                return floor
            drop = np.maximum(omega - pull, -4 * strength) / strength - 2e-3
            floor = np.where(sinking, np.maximum(floor + drop, -bound), floor)
        return -bound

"""The random subgraphs of one call of Algorithm 3 or 4."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._util.types import Mask
from ..grid._problem import GridProblem
from ..model._rules import Rules
from ._class_t import NumberedT, draw_class_t
from ._class_u import NumberedU, draw_class_u

# Separate random streams. Notebook 05 draws from the same ones.
_CLASS_T, _CLASS_U, _WITNESS = 1, 2, 3


@dataclass(frozen=True)
class Draws:
    problem: GridProblem
    rules: Rules
    sampler: str
    count: int
    seed: int

    def class_t(self, run: int) -> NumberedT:
        return draw_class_t(self.problem, self.rules, self.sampler, (self.seed, _CLASS_T, run))

    def class_u(self, pinned: Mask) -> list[NumberedU]:
        """The sample that all runs share, with its sources at the invariant box of `pinned`."""
        box, _ = self.problem.grow(pinned)
        return [subgraph.with_box(box) for subgraph in self._sample]

    def witness(self, like: NumberedU, pinned: Mask, *place: int) -> NumberedU:
        return like.witness(pinned, (self.seed, _WITNESS, *place))

    @cached_property
    def _sample(self) -> list[NumberedU]:
        whole = np.full(len(self.problem.network), self.problem.levels, np.int64)
        seeds = ((self.seed, _CLASS_U, number) for number in range(self.count))
        return [draw_class_u(self.problem, whole, seed) for seed in seeds]

"""A selection problem, and the three things that can be known of an input set."""

from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property
from typing import NoReturn

import numpy as np
from scipy import sparse

from ..._util.types import Floats, Ints, Mask
from ...certify._certificate import Certificate
from ...certify._check import certify
from ...certify._envelope import outward_frequencies
from ...grid._problem import GridProblem
from ...model._network import wiring
from ...model._rules import Rules


class Outcome(Enum):
    """Only `PASSES` may be returned to the user, and only `FAILS` may raise a lower bound."""

    PASSES = auto()
    FAILS = auto()
    UNDECIDED = auto()

    def __bool__(self) -> NoReturn:
        raise TypeError("An outcome has three values. Compare it with one of them.")


@dataclass(frozen=True, eq=False)
class Task:
    problem: GridProblem
    rules: Rules
    test: str
    tolerance: float

    def passes(self, pinned: Mask) -> bool:
        return self.problem.passes(pinned) or (
            self.test != "grid" and self.certificate(pinned).guaranteed
        )

    def certificate(self, pinned: Mask) -> Certificate:
        key = pinned.tobytes()
        if key not in self._certificates:
            self._certificates[key] = certify(self.problem, pinned, self.test, self.tolerance)
        return self._certificates[key]

    @cached_property
    def _certificates(self) -> dict[bytes, Certificate]:
        return {}

    @cached_property
    def omega(self) -> Floats:
        return outward_frequencies(self.problem.network, self.problem.goal)

    @cached_property
    def speed(self) -> Floats:
        return self.problem.network.per_node(self.problem.goal.speed)

    @cached_property
    def either_way(self) -> sparse.csr_array:
        return self.problem.network.coupling + wiring(self.problem.network).incoming

    @cached_property
    def root_sizes(self) -> Ints:
        labels = wiring(self.problem.network).root_labels
        return np.bincount(labels[labels >= 0])

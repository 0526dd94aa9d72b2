"""What a selection must, may and may not pin, and at what price."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from .._util.errors import InputError, name_list
from .._util.types import Floats, Mask, Node, PerNode
from ._network import Network


@dataclass(frozen=True, eq=False)
class Rules:
    required: Mask
    allowed: Mask  # includes the required nodes
    costs: Floats

    @classmethod
    def build(
        cls,
        network: Network,
        require: Iterable[Node] = (),
        forbid: Iterable[Node] = (),
        costs: PerNode = 1.0,
    ) -> Rules:
        required, forbidden = network.mask(require), network.mask(forbid)
        if (required & forbidden).any():
            raise InputError(
                f"Both required and forbidden: {name_list(network.names(required & forbidden))}. "
                "Take each off one of the two lists."
            )
        prices = network.per_node(costs, "costs").copy()
        if (prices < 0).any():
            raise InputError(
                f"The cost is negative at {name_list(network.names(prices < 0))}. "
                "Give costs of 0 or more."
            )
        return cls(required, ~forbidden, prices)

    @property
    def optional(self) -> Mask:
        return self.allowed & ~self.required

    def cost(self, pinned: Mask) -> float:
        return float(np.sum(self.costs[pinned]))

    def affords(self, pinned: Mask, budget: float) -> bool:
        return fits(self.cost(pinned), budget)


def fits(cost: float, budget: float) -> bool:
    # 0.1 + 0.2 fits a budget of 0.3.
    return cost <= budget * (1 + 1e-12)

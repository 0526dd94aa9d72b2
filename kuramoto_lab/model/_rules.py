"""What a selection must, may and may not pin, and at what price."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from .._util.errors import InputError, name_list
from .._util.types import Floats, Mask, Node, PerNode
from ._network import Network

# Sums of costs are compared to twelve digits, which then resolve a tenth of a step.
MOST_STEPS = 1e11
_SMALLEST_COST, _LARGEST_COST = 1e-100, 1e100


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


def require_exact_costs(network: Network, rules: Rules) -> None:
    """Refuse costs among which rounding could hide a difference. Forbidden nodes do not count."""
    priced = rules.allowed & (rules.costs > 0)
    extreme = priced & ((rules.costs < _SMALLEST_COST) | (rules.costs > _LARGEST_COST))
    if extreme.any():
        raise InputError(
            f"The cost is out of range at {name_list(network.names(extreme))}. "
            "Give costs of 0, or from 1e-100 to 1e100."
        )
    prices = np.unique(rules.costs[priced])
    if (prices % 1 == 0).all():
        step, what = float(math.gcd(*map(int, prices))), "their common divisor"
    else:
        step, what = float(prices[0]), "the smallest above 0"
    if rules.cost(priced) > MOST_STEPS * step:
        raise InputError(
            f"The costs add up to {rules.cost(priced):.6g}, and are exact only in a range up to "
            f"1e11 times {what}, {step:.6g}. Round them, and use forbid for a node that is too "
            "dear to pin."
        )

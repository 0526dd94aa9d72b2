"""The box of starts that a goal describes."""

from typing import NamedTuple

import numpy as np

from .._util.errors import InputError
from .._util.types import Floats
from ..model._goal import Goal, require_goal
from ..model._network import Network, require_network


class StartingBox(NamedTuple):
    """Half-widths by node. A node without inertia has no speed of its own, so 0."""

    initial: Floats
    speed: Floats
    bound: Floats


def starting_box(network: Network, goal: Goal) -> StartingBox:
    """Everything that starts from the goal's box begins here, so that none ignores an energy."""
    require_network(network)
    if require_goal(goal).energy is not None:
        raise InputError(
            "The goal gives its starts by an energy, and this works from a box of starts. Use "
            'test="energy" (--test energy), or give the goal initial= and speed= instead.'
        )
    initial, bound = goal.half_widths(network)
    speed = np.where(network.inertia > 0, network.per_node(goal.speed, "speed"), 0.0)
    return StartingBox(initial, speed, bound)

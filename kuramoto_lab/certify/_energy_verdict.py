"""The energy test's verdicts, and the witnesses of its failures."""

from dataclasses import replace
from math import inf, sqrt

import numpy as np

from .._util.errors import InputError, name_list
from .._util.types import Floats, Mask
from ..model._goal import Box, Goal, require_goal
from ..model._network import Network, by_name, wiring
from ._certificate import Certificate, Witness
from ._energy import convex_bound, extreme_bowls, lowest_rim
from ._energy_bowl import Bowl


def required_energy(goal: Goal) -> float:
    energy = require_goal(goal).energy
    if energy is None:
        raise InputError(
            "The energy test needs to know how large a disturbance may be. Give Goal(energy=E); "
            "critical_energy tells how much a set of inputs can take."
        )
    return energy


def energy_certificate(
    network: Network, pinned: Mask, goal: Goal, *, levels: int, epsilon: float, tolerance: float
) -> Certificate:
    bound, energy = convex_bound(network, pinned, goal), required_energy(goal)
    base = Certificate(
        verdict="unknown",
        reason="",
        test="energy",
        network=network,
        inputs=network.names(pinned),
        goal=goal,
        levels=levels,
        epsilon=epsilon,
        tolerance=tolerance,
        assumptions=_assumptions(network, goal),
        critical_energy=0.0,
    )
    walls = Box(network, -bound, bound)
    if pinned.all():
        passed = replace(base, verdict="guaranteed", reason="Every node is pinned.", gamma=0.0)
        return replace(passed, critical_energy=inf, invariant_box=walls, final_box=walls)
    if (adrift := wiring(network).unreached(pinned)).any():
        return _failing(base, adrift, "No input is connected to {}. Every component needs one.")

    bowls = extreme_bowls(network, pinned, bound, goal)
    rim = min(map(lowest_rim, bowls), key=lambda rim: rim.floor)
    weakest = np.arange(len(network)) == bowls[0].free[rim.node]
    if rim.floor == 0:
        for bowl in bowls:
            weakest[bowl.free] |= bowl.outside
        reason = "No equilibrium was found inside the bound: the lowest energy is on it, at {}."
        return _failing(base, weakest, reason)

    base = replace(base, critical_energy=rim.floor)
    final = resting_box(bowls)
    reached = cohesiveness(network, goal, final.low, final.high)
    # The floor is strictly below E*, so an energy equal to it is safe.
    if energy <= rim.floor:
        base = replace(base, invariant_box=walls, final_box=final, gamma=float(reached.max()))
        if reached.max() <= goal.gamma:
            reason = "The energy is below the critical energy, and the equilibrium meets γ."
            return replace(base, verdict="guaranteed", reason=reason)
    for bowl in bowls:
        if (found := _rests_outside(base, bowl)) is not None:
            return found
    if energy <= rim.floor:
        reason = (
            "The equilibrium could not be shown to meet γ at {}: the margin is too small, or the "
            "frequency intervals too wide, for this test."
        )
        return _failing(base, reached > goal.gamma, reason)
    for bowl in bowls:
        if (found := _swings_out(base, bowl, energy)) is not None:
            return found
    reason = (
        "The energy is above the critical energy, so it is enough to reach the bound at {}. No "
        "start was found that crosses it (a node without inertia cannot coast over), so the goal "
        "may still hold."
    )
    return _failing(base, weakest, reason)


def resting_box(bowls: list[Bowl]) -> Box:
    """A box round the equilibria of all the frequencies that `extreme_bowls` spans."""
    low, high = bowls[0], bowls[-1]
    return Box(
        low.network, low.spread(low.bottom - low.error), high.spread(high.bottom + high.error)
    )


def cohesiveness(network: Network, goal: Goal, low: Floats, high: Floats) -> Floats:
    """At each node, the most that a state between `low` and `high` sets against γ.

    With the two ends swapped it is, where positive, the least.
    """
    if goal.kind == "node":
        return np.maximum(-low, high) + 0.0
    u, v, _ = wiring(network).edges
    spans, widest = np.maximum(high[u] - low[v], high[v] - low[u]), np.zeros(len(network))
    np.maximum.at(widest, u, spans)
    np.maximum.at(widest, v, spans)
    return widest


def surely_outside_gamma(bowl: Bowl, goal: Goal) -> Mask:
    box = resting_box([bowl])
    return cohesiveness(bowl.network, goal, box.high, box.low) > goal.gamma


def _assumptions(network: Network, goal: Goal) -> tuple[str, ...]:
    about_omega = "Each ω is exactly as given, its sign included."
    if (network.omega_low < network.omega_high).any():
        about_omega = "Each ω is constant and lies in its interval."
    covered = "inertia" if goal.frequency else "inertia and damping"
    return about_omega, f"A guarantee holds for any {covered}; nothing is integrated."


def _failing(base: Certificate, where: Mask, reason: str) -> Certificate:
    names = base.network.names(where)
    return replace(base, reason=reason.format(name_list(names)), blocking=names)


def _rests_outside(base: Certificate, bowl: Bowl) -> Certificate | None:
    network, where = base.network, surely_outside_gamma(bowl, base.goal)
    if not where.any():
        return None
    witness = Witness(
        kind="tolerance",
        nodes=network.names(where),
        time=1.0,  # Any time would do: nothing moves.
        start=by_name(network, bowl.spread(bowl.bottom)),
        speed=by_name(network, np.zeros(len(network))),
        omega=by_name(network, bowl.omega),
    )
    reason = "The equilibrium lies outside γ at {}. The witness starts there, at rest."
    return replace(_failing(base, where, reason), verdict="violated", witness=witness)


def _swings_out(base: Certificate, bowl: Bowl, energy: float) -> Certificate | None:
    """Put a node with inertia on its bound, and give it the spare energy as outward speed."""
    network = base.network
    heavy = network.inertia[bowl.free] > 0
    if not heavy.any():
        return None
    rim = lowest_rim(bowl, among=heavy)
    state, node = np.clip(rim.state, -bowl.bound, bowl.bound), bowl.free[rim.node]
    spare = 0.99 * (energy - bowl.ceiling(state))
    if spare <= 0:
        return None
    mass = network.inertia[node]
    speed = sqrt(2 * spare / mass)
    # No force slows the node more than this, so by `time` it has gone spare / brake further.
    brake = abs(bowl.power[rim.node]) + wiring(network).strengths[node]
    brake += network.damping[node] * speed
    if spare / brake <= base.tolerance:
        where = np.arange(len(network)) == node
        reason = "The energy reaches the bound at {}, by too little to tell whether it crosses."
        return _failing(base, where, reason)
    speeds = np.zeros(len(network))
    speeds[node] = np.sign(state[rim.node]) * speed
    witness = Witness(
        kind="bound",
        nodes=(network.nodes[node],),
        time=float(mass * speed / brake),
        start=by_name(network, bowl.spread(state)),
        speed=by_name(network, speeds),
        omega=by_name(network, bowl.omega),
    )
    reason = (
        "The energy is above the critical energy: it is enough to bring {} to the bound and carry "
        "it over. The witness holds that start."
    )
    return replace(_failing(base, speeds != 0, reason), verdict="violated", witness=witness)

"""The envelope test's verdicts, and the witnesses of its failures."""

from dataclasses import replace
from typing import Literal

import numpy as np

from .._util.errors import name_list
from .._util.types import Floats, Mask
from ..dynamics._equilibrium import newton, stable_factors, unreached_nodes
from ..dynamics._field import Field
from ..model._goal import Box, Goal
from ..model._network import Network, by_name
from ._certificate import Certificate, Witness
from ._envelope import is_cooperative
from ._envelope_run import Run, run_envelope

_WIDE_BOUNDS = (
    "The bounds of some neighbours sum to more than π/2, where the envelope test is sufficient "
    "only, so the goal may still hold."
)
_TOO_CLOSE = "The margin is inside the integration's tolerance: try a smaller tolerance."


def envelope_certificate(by_grid: Certificate, pinned: Mask) -> Certificate:
    """The envelope's verdict on what `by_grid` is about, which settles a close call."""
    found = _judge(_blank(by_grid), pinned)
    if found.verdict == "unknown" and by_grid.guaranteed:
        reason = f"The integration is not needed, as the grid test passes: {by_grid.reason}"
        return replace(by_grid, test="envelope", reason=reason)
    if found.verdict == "unknown" and unreached_nodes(found.network, pinned).any():
        return replace(found, reason=by_grid.reason, blocking=by_grid.blocking)
    return found


def _blank(by_grid: Certificate) -> Certificate:
    about_omega = (
        "Each ω is constant and lies in its interval."
        if _has_intervals(by_grid.network)
        else "Each ω is exactly as given, its sign included."
    )
    numerics = (
        "The envelope rests on numerical integration, with a tolerance of "
        f"{by_grid.tolerance:g} rad."
    )
    return replace(
        by_grid,
        verdict="unknown",
        test="envelope",
        assumptions=(about_omega, numerics),
        invariant_box=None,
        final_box=None,
        invariant_levels=None,
        final_levels=None,
        gamma=None,
        blocking=(),
    )


def _judge(blank: Certificate, pinned: Mask) -> Certificate:
    network, goal = blank.network, blank.goal
    _, bound = goal.half_widths(network)
    exact = is_cooperative(network, bound)
    run = run_envelope(network, pinned, goal, blank.tolerance)
    outer = run.outer.reshape(-1, 2)

    def unknown(base: Certificate, where: Mask, trouble: str, advice: str) -> Certificate:
        names = network.names(where)
        return replace(base, blocking=names, reason=f"{trouble} at {name_list(names)}. {advice}")

    if run.ending == "escaped":
        excess = outer - bound[:, None]
        if exact:
            return _violated(blank, pinned, run, "bound", excess - blank.tolerance)
        return unknown(blank, excess.max(axis=1) > 0, "The envelope leaves the bound", _WIDE_BOUNDS)
    if run.ending == "undecided":
        widths = outer.sum(axis=1)
        advice = "No trajectory was seen to break the goal." if exact else _WIDE_BOUNDS
        return unknown(blank, widths >= widths.max() / 2, "The envelope does not close", advice)

    grazed = run.grazed[::2] | run.grazed[1::2]
    reached = _reached(network, goal, outer, outer[:, ::-1]).max(axis=1)
    boxed = blank
    if not grazed.any():
        boxed = replace(
            blank,
            invariant_box=_box(network, run.peak),
            final_box=_box(network, run.outer),
            gamma=float(reached.max()) + 0.0,
        )
    if reached.max() > goal.gamma:
        surely = _reached(network, goal, run.inner.reshape(-1, 2), -outer) - goal.gamma
        if exact and surely.max() > 0:
            return _violated(boxed, pinned, run, "tolerance", surely)
        advice = _TOO_CLOSE if exact else _WIDE_BOUNDS
        if exact and goal.kind == "edge" and _has_intervals(network):
            if (found := _edge_violation(boxed, pinned, outer)) is not None:
                return found
            advice = "For an edge goal with frequency intervals this test is sufficient only."
        return unknown(boxed, reached > goal.gamma, "The envelope does not end within γ", advice)
    if grazed.any():
        return unknown(blank, grazed, "The envelope touches the bound", _TOO_CLOSE)
    reason = "The envelope stays inside the bound and enters an invariant box that meets γ."
    return replace(boxed, verdict="guaranteed", reason=reason)


def _reached(network: Network, goal: Goal, sides: Floats, opposite: Floats) -> Floats:
    """What γ is compared with, by node and side; `opposite` is minus the neighbours' phases."""
    if goal.kind == "node":
        return sides
    entries = network.coupling.tocoo()
    widest = np.zeros_like(sides)
    np.maximum.at(widest, entries.row, sides[entries.row] + opposite[entries.col])
    return widest


def _violated(
    base: Certificate, pinned: Mask, run: Run, kind: Literal["bound", "tolerance"], excess: Floats
) -> Certificate:
    network = base.network
    side = int(np.argmax(excess.max(axis=0).round(9)))
    if excess[:, side].max() <= 0:
        side = 1 - side
    nodes = network.names(excess[:, side] > 0)
    corner = base.goal.half_widths(network)[0] * ~pinned * (1, -1)[side] + 0.0
    omega = (network.omega_high, network.omega_low)[side]
    witness = Witness(
        kind=kind,
        nodes=nodes,
        time=float(run.time),
        start=by_name(network, corner),
        omega=by_name(network, omega),
    )
    what = "leaves the bound" if kind == "bound" else "settles outside γ"
    reason = (
        f"The trajectory from the {('upper', 'lower')[side]} corner of the initial box {what} at "
        f"{name_list(nodes)}. The witness holds that start."
    )
    return replace(base, verdict="violated", reason=reason, blocking=nodes, witness=witness)


def _edge_violation(base: Certificate, pinned: Mask, outer: Floats) -> Certificate | None:
    """Try, for the widest edges, the frequencies that stretch each most at first order."""
    network = base.network
    entries = network.coupling.tocoo()
    middle = Field(network, pinned, network.omega - base.goal.frequency)
    rest = newton(middle, np.zeros(len(network)))
    factors = None if rest is None else stable_factors(middle, rest)
    if factors is None:
        return None
    spans = outer[entries.row, 0] + outer[entries.col, 1]
    for k in np.argsort(-spans, kind="stable")[: min(12, np.sum(spans > base.goal.gamma))]:
        stretch = np.zeros(len(network))
        stretch[[entries.row[k], entries.col[k]]] = 1, -1
        omega = np.where(factors.solve(stretch) > 0, network.omega_high, network.omega_low)
        found = _judge(replace(base, network=network.with_frequencies(omega)), pinned)
        if found.witness is not None:
            return replace(
                base,
                verdict="violated",
                reason=found.reason,
                blocking=found.blocking,
                witness=found.witness,
            )
    return None


def _box(network: Network, state: Floats) -> Box:
    return Box(network, -state[1::2], state[::2])


def _has_intervals(network: Network) -> bool:
    return bool((network.omega_low < network.omega_high).any())

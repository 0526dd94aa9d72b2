"""Does this input set guarantee the goal?"""

from collections.abc import Iterable
from dataclasses import replace

from .._util.errors import InputError, name_list, one_of, positive_number
from .._util.types import Mask, Node
from ..dynamics._equilibrium import unreached_nodes
from ..grid._problem import GridProblem
from ..model._goal import Goal
from ..model._network import Network, by_name
from ._certificate import Certificate
from ._envelope_verdict import envelope_certificate

TESTS = ("grid", "envelope")


def check(
    network: Network,
    inputs: Iterable[Node],
    goal: Goal,
    *,
    test: str = "grid",
    levels: int = 20,
    epsilon: float = 1e-9,
    tolerance: float = 1e-6,
) -> Certificate:
    """Test whether pinning `inputs` guarantees the goal (the paper's Definition 6).

    Parameters
    ----------
    network : Network
    inputs : iterable of node names
        The pinned set A. Every connected component needs an input.
    goal : Goal
    test : {"grid", "envelope"}
        The grid test is the paper's Algorithms 1 and 2. It is sufficient only, and covers every
        ω no further from the reference than the one given. The envelope test integrates bounds
        on every phase. It accepts all that the grid test accepts, and it is also necessary
        where the bounds of neighbours sum to at most π/2.
    levels : int
        The grid's M.
    epsilon : float
        The margin by which a pull must win in the grid test.
    tolerance : float
        The error allowed to the envelope's integration, in radians. A margin smaller than this
        gives "unknown".

    Returns
    -------
    Certificate
    """
    one_of(test, "test", TESTS)
    problem = GridProblem.build(network, goal, levels, epsilon)
    return certify(problem, network.mask(inputs), test, checked_tolerance(tolerance))


def checked_tolerance(tolerance: float) -> float:
    if not 1e-9 <= positive_number(tolerance, "tolerance") <= 1e-2:
        raise InputError(f"tolerance is {tolerance:g}. Give an angle from 1e-9 to 1e-2 radians.")
    return float(tolerance)


def certify(problem: GridProblem, pinned: Mask, test: str, tolerance: float) -> Certificate:
    by_grid = _grid_certificate(problem, pinned, tolerance)
    if test == "grid":
        return by_grid
    return envelope_certificate(by_grid, pinned)


def _grid_certificate(problem: GridProblem, pinned: Mask, tolerance: float) -> Certificate:
    network, goal = problem.network, problem.goal

    sizes = "|ω_v − ω₀|" if goal.frequency else "|ω_v|"
    passed = Certificate(
        verdict="guaranteed",
        reason="Algorithm 1 found an invariant box, and Algorithm 2 shrank it to within γ.",
        test="grid",
        network=network,
        inputs=network.names(pinned),
        goal=goal,
        levels=problem.levels,
        epsilon=problem.epsilon,
        tolerance=tolerance,
        assumptions=(
            f"Only the sizes {sizes} are used: a guarantee covers all frequencies that are no "
            "larger, whatever their signs.",
            f"M = {problem.levels} levels, margin ε = {problem.epsilon:g}; nothing is integrated.",
        ),
    )
    invariant, blocking = problem.grow(pinned)
    if blocking.any():
        trouble = "Algorithm 1 finds no invariant box inside the bound: the pull is too weak at"
    else:
        final = problem.shrink(pinned, invariant)
        final_box = problem.box(final)
        widest = float(final_box.high.max())
        passed = replace(
            passed,
            invariant_box=problem.box(invariant),
            final_box=final_box,
            invariant_levels=by_name(network, invariant),
            final_levels=by_name(network, final),
            gamma=widest if goal.kind == "node" else 2 * widest,
        )
        blocking = final > problem.arrays.target
        if not blocking.any():
            return passed
        limit = "γ" if goal.kind == "node" else "γ/2"
        trouble = f"Algorithm 2 cannot shrink the box to within {limit} at"
    adrift = unreached_nodes(network, pinned)
    reason = (
        _adrift_reason(network, adrift)
        if adrift.any()
        else f"{trouble} {name_list(network.names(blocking))}. This test is sufficient only, so "
        "the goal may still hold: try the envelope test."
    )
    return replace(passed, verdict="unknown", reason=reason, blocking=network.names(blocking))


def _adrift_reason(network: Network, adrift: Mask) -> str:
    return (
        f"No input is connected to {name_list(network.names(adrift))}. "
        "Every component needs one, under the grid test and the envelope test alike."
    )

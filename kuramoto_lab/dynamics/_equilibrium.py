"""Phase-locked states, and how long a network takes to reach one."""

from collections.abc import Iterable

import numpy as np
from scipy import sparse

from .._util.errors import InputError, finite_number, name_list
from .._util.types import Floats, Mask, Node
from ..model._network import Network, by_name, wiring
from ._field import Field
from ._integration import steps
from ._linear_systems import LinearSystems, Prepared, sparse_factors

# A mode has shrunk to a ten-millionth after this many of its time constants.
_TIME_CONSTANTS = 16
# Just past the edge of locking, a slip takes far longer than any linear mode.
_PATIENCE = 1e4
_TWO_TURNS = 4 * np.pi


def equilibrium(
    network: Network, inputs: Iterable[Node], *, frequency: float = 0.0
) -> dict[Node, float]:
    """A stable phase-locked state: each node's constant offset from the inputs' phase.

    It is sought from the state in which all phases agree. A network with cycles can have other,
    twisted ones, but at most one in which neighbours' offsets, whole turns included, all differ by
    less than π/2. Which starts lead to it is a question for `check`.

    Parameters
    ----------
    network : Network
    inputs : iterable of names
    frequency : float
        The inputs' frequency ω₀. A component without an input rests only if this is the mean of
        its ω; its offsets then sum to 0.

    Raises
    ------
    InputError
        If no stable state is found. The message names the nodes that drift.
    """
    pinned = network.mask(inputs)
    omega = network.omega - finite_number(frequency, "frequency")
    field, drift = _anchored(network, pinned, omega)
    if drift.any():
        first = int(np.flatnonzero(drift)[0])
        raise InputError(
            f"There is no equilibrium: no input reaches {name_list(network.names(drift != 0))}. "
            f"The component of {network.nodes[first]} turns at its mean frequency "
            f"{frequency + drift[first]:.15g}, not at {frequency:g}. Pin a node in each component."
        )
    state, locked, _ = _settle(field)
    if not locked:
        u, v, _ = wiring(network).edges
        worst = int(np.argmax(np.abs(state[u] - state[v])))
        raise InputError(
            f"No stable equilibrium was found: {network.nodes[u[worst]]} and "
            f"{network.nodes[v[worst]]} do not lock. Pin more nodes or strengthen the coupling."
        )
    state -= _component_means(network, state) * unreached_nodes(network, pinned)
    return by_name(network, state)


def settling_time(network: Network, pinned: Mask, omega: Floats) -> float:
    """Long enough for the slowest mode to die away, or for a drift of two turns to show."""
    field, drift = _anchored(network, pinned, omega)
    state, locked, elapsed = _settle(field)
    if not locked:
        return elapsed
    drifting = _TWO_TURNS / np.abs(drift).max() if drift.any() else 0.0
    return max(_TIME_CONSTANTS * _time_constant(field, state), drifting) or 1.0


def unreached_nodes(network: Network, pinned: Mask) -> Mask:
    labels = wiring(network).component_labels
    return ~np.isin(labels, labels[pinned])


def _component_means(network: Network, values: Floats) -> Floats:
    labels = wiring(network).component_labels
    return (np.bincount(labels, values) / np.bincount(labels))[labels]


def _anchored(network: Network, pinned: Mask, omega: Floats) -> tuple[Field, Floats]:
    """The field with every component held still, and the speed at which each node's really turns.

    A component without an input is seen from the frame of its mean frequency, and from one of its
    nodes. That keeps its locked states and removes their freedom to rotate.
    """
    unreached = unreached_nodes(network, pinned)
    drift = _component_means(network, omega) * unreached
    drift[np.abs(drift) <= 1e-12 * _component_means(network, np.abs(network.omega))] = 0
    anchors = pinned.copy()
    first_nodes = np.unique(wiring(network).component_labels, return_index=True)[1]
    anchors[first_nodes] |= unreached[first_nodes]
    return Field(network, anchors, omega - drift), drift


def _settle(field: Field) -> tuple[Floats, bool, float]:
    """The state reached from equal phases, whether it is locked, and the time simulated."""
    aligned = np.zeros(len(field.network))
    if (state := newton(field, aligned)) is not None:
        return state, True, 0.0
    # Newton's method can overshoot a state that the dynamics find.
    u, v, _ = wiring(field.network).edges
    for solver in steps(field, aligned, _PATIENCE * _time_constant(field, aligned), 1e-6):
        if np.abs(solver.y[u] - solver.y[v]).max() > _TWO_TURNS:
            return solver.y, False, solver.t
    state = newton(field, solver.y)
    return (solver.y, False, solver.t) if state is None else (state, True, solver.t)


def newton(field: Field, state: Floats) -> Floats | None:
    """Newton's method, given up as soon as it leaves the states that are stable."""
    for _ in range(50):
        factors = stable_factors(field, state)
        if factors is None:
            return None
        change = factors.solve(field.rate(0.0, state))
        state = state + change
        if np.abs(change).max() < 1e-9:
            return state
    return None


def stable_factors(field: Field, state: Floats) -> Prepared | None:
    """Minus the Jacobian, ready to solve with; None unless it is positive definite."""
    # Inputs get the fastest rate there is, so that they are never the slowest mode.
    held = sparse.diags_array(field.pinned * (field.fastest or 1.0))
    matrix = sparse.csc_array(held - field.jacobian(0.0, state))
    u, v, _ = wiring(field.network).edges
    if (np.cos(state[u] - state[v]) > 0).all():
        # A Laplacian with positive weights is definite if it is regular: no pivots are needed.
        systems = LinearSystems(matrix, tolerance=1e-11)
        if systems.iterative:
            return systems.prepare(matrix)
    try:
        factors = sparse_factors(matrix, "MMD_AT_PLUS_A", pivoting=0)
    except RuntimeError:
        return None
    on_diagonal = np.array_equal(factors.perm_r, factors.perm_c)
    return Prepared(factors.solve) if on_diagonal and (factors.U.diagonal() > 0).all() else None


def _time_constant(field: Field, state: Floats) -> float:
    """One over the slowest rate of decay near a stable state, by inverse iteration."""
    if field.pinned.all():
        return 0.0
    factors = stable_factors(field, state)
    if factors is None:
        raise InputError(
            "The couplings span more orders of magnitude than floating point resolves. "
            "Drop the weakest edges, or merge the nodes that the strongest join."
        )
    mode = (~field.pinned).astype(np.float64)
    for _ in range(20):
        mode = factors.solve(mode / np.abs(mode).max())
    return float(np.abs(mode).max())

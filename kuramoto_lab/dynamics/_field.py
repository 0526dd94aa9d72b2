"""The Kuramoto vector field in the inputs' frame, and its sparse Jacobian."""

import math
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from .._util.compiling import kernel
from .._util.types import Floats, Mask
from ..model._network import Network, wiring

# π in two parts. The first has few digits, so that its whole multiples are exact.
_PI_HEAD = float(np.float32(math.pi))
_PI_TAIL = math.pi - _PI_HEAD + math.sin(math.pi)
# Taylor coefficients, highest first. On [−π/2, π/2] the remainders are below rounding.
_SINE = np.array([(-1) ** k / math.factorial(2 * k + 1) for k in range(10, -1, -1)])
_COSINE = np.array([(-1) ** k / math.factorial(2 * k) for k in range(10, -1, -1)])


class Field:
    """The right side of the paper's eq. 2, for one run of a network or several side by side.

    `omega` holds ω − ω₀: a vector, or nodes by runs. A state is an array of that shape, flattened,
    with 0 at the inputs.
    """

    def __init__(self, network: Network, pinned: Mask, omega: Floats) -> None:
        self.network = network
        self.pinned = np.array(pinned)
        self.omega = np.array(omega, dtype=np.float64, order="C").reshape(len(network), -1)
        runs = self.omega.shape[1]
        u, v, coupling = wiring(network).edges
        # Unsigned positions spare the kernel a test for negative indices.
        self._arguments = (
            (u * runs).astype(np.uint64),
            (v * runs).astype(np.uint64),
            np.array(coupling),
            np.flatnonzero(np.repeat(self.pinned, runs)).astype(np.uint64),
            self.omega.ravel(),
            np.uint64(runs),
        )

    def rate(self, time: float, state: Floats) -> Floats:
        return _rates(*self._arguments, np.ascontiguousarray(state))

    def jacobian(self, time: float, state: Floats) -> sparse.csc_array:
        """Symmetric: inputs never move, so their columns are left empty like their rows."""
        u, v, coupling = wiring(self.network).edges
        phases = state.reshape(self.omega.shape)
        slopes = (coupling[:, None] * np.cos(phases[u] - phases[v])).ravel()
        return sparse.csc_array(self._incidence.T @ sparse.diags_array(-slopes) @ self._incidence)

    @cached_property
    def fastest(self) -> float:
        """An upper bound on the modulus of the Jacobian's eigenvalues, in any state."""
        strengths = wiring(self.network).strengths * ~self.pinned
        largest = strengths.max() or 1.0
        # Gershgorin's discs, as they are and with each node scaled by its strength.
        weights = strengths / largest
        radii = (self.network.coupling @ weights)[weights > 0] / weights[weights > 0]
        return float(min(2 * largest, (strengths[weights > 0] + radii).max(initial=0)))

    @cached_property
    def _incidence(self) -> sparse.csr_array:
        u, v, _ = wiring(self.network).edges
        ends, edges = np.concatenate([u, v]), np.tile(np.arange(len(u)), 2)
        signs = np.repeat([1.0, -1.0], len(u)) * ~self.pinned[ends]
        single = sparse.coo_array((signs, (edges, ends)), shape=(len(u), len(self.network)))
        return sparse.kron(single, sparse.eye_array(self.omega.shape[1]), format="csr")


@kernel(fastmath={"contract"})
def _rates(
    tails: NDArray[np.uint64],
    heads: NDArray[np.uint64],
    coupling: Floats,
    held: NDArray[np.uint64],
    omega: Floats,
    runs: np.uint64,
    phases: Floats,
) -> Floats:
    # sin(a − b) = sin a cos b − cos a sin b needs a sine and a cosine a node, and none an edge.
    # The C library takes them one at a time; these polynomials vectorise, ten times as fast.
    sines, cosines, rates = np.empty(len(omega)), np.empty(len(omega)), np.empty(len(omega))
    for i in range(len(omega)):
        half_turns = np.rint(phases[i] * (1 / np.pi))
        rest = phases[i] - half_turns * _PI_HEAD - half_turns * _PI_TAIL
        sign = 1 - 2 * (half_turns - 2 * np.floor(half_turns / 2))
        sine = cosine = 0.0
        for k in range(len(_SINE)):
            sine = sine * (rest * rest) + _SINE[k]
            cosine = cosine * (rest * rest) + _COSINE[k]
        sines[i], cosines[i], rates[i] = sign * rest * sine, sign * cosine, omega[i]

    if runs == 1:  # An inner loop of one turn would cost as much again.
        for edge in range(len(coupling)):
            u, v = tails[edge], heads[edge]
            flow = coupling[edge] * (sines[u] * cosines[v] - cosines[u] * sines[v])
            rates[u] -= flow
            rates[v] += flow
    else:
        for edge in range(len(coupling)):
            tail, head, strength = tails[edge], heads[edge], coupling[edge]
            for run in range(runs):
                u, v = tail + run, head + run
                flow = strength * (sines[u] * cosines[v] - cosines[u] * sines[v])
                rates[u] -= flow
                rates[v] += flow
    for i in held:
        rates[i] = 0.0
    return rates

"""The Kuramoto vector field in the inputs' frame, and its sparse Jacobian."""

from functools import cached_property

import numpy as np
from numba import njit
from scipy import sparse

from ._network import Network
from ._types import Floats, Ints, Mask


class Field:
    """The right side of the paper's eq. 2, for one run of a network or several side by side.

    `omega` holds ω − ω₀: a vector, or nodes by runs. A state is an array of that shape, flattened,
    with 0 at the inputs.
    """

    def __init__(self, network: Network, pinned: Mask, omega: Floats) -> None:
        self.network = network
        self.pinned = np.array(pinned)
        self.omega = np.array(omega, dtype=np.float64, order="C").reshape(len(network), -1)

    def rate(self, time: float, state: Floats) -> Floats:
        phases = np.ascontiguousarray(state).reshape(self.omega.shape)
        return _rates(*self.network._csr, self.pinned, self.omega, phases).ravel()

    def jacobian(self, time: float, state: Floats) -> sparse.csc_array:
        """Symmetric: inputs never move, so their columns are left empty like their rows."""
        return sparse.csc_array(
            -self._incidence.T @ sparse.diags_array(self._slopes(state)) @ self._incidence
        )

    @cached_property
    def fastest(self) -> float:
        """An upper bound on the modulus of the Jacobian's eigenvalues, in any state."""
        free = ~self.pinned
        strengths = self.network._strengths
        # Gershgorin's discs, with each node scaled by its strength.
        reach = (self.network.coupling @ (strengths * free)) / np.where(strengths > 0, strengths, 1)
        return float(
            min((strengths + reach)[free].max(initial=0), 2 * strengths[free].max(initial=0))
        )

    def _slopes(self, state: Floats) -> Floats:
        u, v, coupling = self.network._edge_arrays
        phases = state.reshape(self.omega.shape)
        return (coupling[:, None] * np.cos(phases[u] - phases[v])).ravel()

    @cached_property
    def _incidence(self) -> sparse.csr_array:
        u, v, _ = self.network._edge_arrays
        ends, edges = np.concatenate([u, v]), np.tile(np.arange(len(u)), 2)
        signs = np.repeat([1.0, -1.0], len(u)) * ~self.pinned[ends]
        single = sparse.coo_array((signs, (edges, ends)), shape=(len(u), len(self.network)))
        return sparse.kron(single, sparse.eye_array(self.omega.shape[1]), format="csr")


@njit(cache=True)
def _rates(
    indptr: Ints, indices: Ints, coupling: Floats, pinned: Mask, omega: Floats, phases: Floats
) -> Floats:
    # sin(a − b) = sin a cos b − cos a sin b needs a sine and a cosine a node, and none an edge.
    sines, cosines = np.sin(phases), np.cos(phases)
    rates = np.zeros(phases.shape)
    for v in range(phases.shape[0]):
        if pinned[v]:
            continue
        for run in range(phases.shape[1]):
            sine_sum = cosine_sum = 0.0
            for k in range(indptr[v], indptr[v + 1]):
                sine_sum += coupling[k] * sines[indices[k], run]
                cosine_sum += coupling[k] * cosines[indices[k], run]
            rates[v, run] = omega[v, run] + cosines[v, run] * sine_sum - sines[v, run] * cosine_sum
    return rates

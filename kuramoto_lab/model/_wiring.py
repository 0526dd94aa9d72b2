"""Who pulls on whom: a network's edges, by position, in the forms that the numerical code needs."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, dijkstra

from .._util.types import Floats, Ints, Mask


@dataclass(frozen=True, eq=False)
class Wiring:
    """``coupling[u, v]`` is the pull of u on v."""

    coupling: sparse.csr_array
    directed: bool

    @cached_property
    def edges(self) -> tuple[Ints, Ints, Floats]:
        """Sources, targets and couplings: each arc, or each undirected edge once."""
        entries = self.coupling.tocoo() if self.directed else sparse.triu(self.coupling, 1, "coo")
        return entries.row.astype(np.int64), entries.col.astype(np.int64), entries.data

    @cached_property
    def incoming(self) -> sparse.csr_array:
        """Row v lists the nodes that pull on v."""
        return self.coupling.T.tocsr() if self.directed else self.coupling

    @cached_property
    def pulls(self) -> tuple[Ints, Ints, Floats]:
        """`incoming` as indptr, indices and data, in the types that the kernels take."""
        return _kernel_arrays(self.incoming)

    @cached_property
    def pulled(self) -> tuple[Ints, Ints, Floats]:
        """The same for `coupling`, whose row u lists the nodes on which u pulls."""
        return _kernel_arrays(self.coupling) if self.directed else self.pulls

    @cached_property
    def strengths(self) -> Floats:
        """The sum of the couplings that pull on each node."""
        return np.asarray(self.incoming.sum(axis=1), dtype=np.float64)

    @cached_property
    def degrees(self) -> Ints:
        either_way = self.coupling + self.incoming if self.directed else self.coupling
        return np.diff(either_way.indptr).astype(np.int64)

    @cached_property
    def component_labels(self) -> Ints:
        """Components, whatever the directions."""
        return connected_components(self.coupling, directed=False)[1].astype(np.int64)

    @cached_property
    def root_labels(self) -> Ints:
        """A label for each strongly connected group that nothing else pulls on; -1 elsewhere.

        Every node is reached exactly when each such group has an input. Without directions they
        are the components.
        """
        if not self.directed:
            return self.component_labels
        labels = connected_components(self.coupling, connection="strong")[1].astype(np.int64)
        sources, targets = (labels[ends] for ends in self.edges[:2])
        return np.where(np.isin(labels, targets[sources != targets]), -1, labels)

    def unreached(self, pinned: Mask) -> Mask:
        """The nodes to which no chain of pulls leads from an input."""
        if not (self.directed and pinned.any()):
            return np.bincount(self.component_labels, pinned)[self.component_labels] == 0
        inputs = np.flatnonzero(pinned)
        return np.isinf(dijkstra(self.coupling, indices=inputs, unweighted=True, min_only=True))


def _kernel_arrays(matrix: sparse.csr_array) -> tuple[Ints, Ints, Floats]:
    return matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64), matrix.data.copy()

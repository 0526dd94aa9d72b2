"""Who pulls on whom: a network's edges, by position, in the forms that the numerical code needs."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from .._util.types import Floats, Ints


@dataclass(frozen=True, eq=False)
class Wiring:
    coupling: sparse.csr_array

    @cached_property
    def edges(self) -> tuple[Ints, Ints, Floats]:
        upper = sparse.triu(self.coupling, k=1, format="coo")
        return upper.row.astype(np.int64), upper.col.astype(np.int64), upper.data

    @cached_property
    def pulls(self) -> tuple[Ints, Ints, Floats]:
        """indptr, indices and data in the one set of types that the compiled kernels take."""
        matrix = self.coupling
        return matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64), matrix.data.copy()

    @cached_property
    def strengths(self) -> Floats:
        return np.asarray(self.coupling.sum(axis=1), dtype=np.float64)

    @cached_property
    def component_labels(self) -> Ints:
        return connected_components(self.coupling, directed=False)[1].astype(np.int64)

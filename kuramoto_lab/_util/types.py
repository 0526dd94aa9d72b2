"""Type aliases shared by the package."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Node: TypeAlias = Hashable
Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Mask: TypeAlias = NDArray[np.bool_]
# One number for all nodes, a mapping by node name, or a sequence in the order of the nodes.
PerNode: TypeAlias = float | Mapping[Any, float] | Sequence[float] | Floats

"""What a sample of class-U subgraphs reaches: h₂ and h₃."""

from collections.abc import Iterable

import numpy as np

from .._util.errors import InputError
from .._util.types import Floats, Mask, Node
from ._class_u import ClassU, NumberedU
from ._kernels import Levels
from ._subgraph import numbered, require_fits

MOST_TABLE_ENTRIES = 250_000_000


def h2(subgraphs: Iterable[ClassU], inputs: Iterable[Node]) -> float:
    """The number of targets reached, averaged over class-U subgraphs. It is submodular.

    A value of n on a sample does not prove that Algorithm 2 succeeds, unless the sample includes
    the `ClassU.witness` of the same inputs.

    References
    ----------
    The paper's Section V-B, Corollary 2 and Proposition 5.

    Examples
    --------
    >>> import kuramoto_lab as kl
    >>> line, goal = kl.datasets.line(), kl.Goal(node=0.5)
    >>> witness = kl.augmented.class_u_subgraph(line, ["n1"], goal, levels=5).witness()
    >>> kl.augmented.h2([witness], []), kl.augmented.h2([witness], ["n3"])
    (2.0, 3.0)
    """
    sample, pinned = _checked(subgraphs, inputs)
    return float(np.mean([np.sum(g.lowest(pinned) <= g.target_levels) for g in sample]))


def h3(subgraphs: Iterable[ClassU], inputs: Iterable[Node]) -> float:
    """The number of copies reached, averaged over class-U subgraphs. It is submodular.

    The M + 1 copies of each input count too.

    References
    ----------
    The paper's Section V-C, before Algorithm 4.

    Examples
    --------
    >>> import kuramoto_lab as kl
    >>> line, goal = kl.datasets.line(), kl.Goal()
    >>> witness = kl.augmented.class_u_subgraph(line, ["n1"], goal, levels=5).witness()
    >>> kl.augmented.h3([witness], []), kl.augmented.h3([witness], ["n3"])
    (11.0, 17.0)
    """
    sample, pinned = _checked(subgraphs, inputs)
    return float(np.mean([g.reached(pinned).sum() for g in sample]))


def _checked(subgraphs: Iterable[ClassU], inputs: Iterable[Node]) -> tuple[list[NumberedU], Mask]:
    sample = list(subgraphs) if isinstance(subgraphs, Iterable) else []
    if not sample or not all(isinstance(subgraph, ClassU) for subgraph in sample):
        raise InputError("Give a list of one or more subgraphs from class_u_subgraph.")
    if any(subgraph.network.nodes != sample[0].network.nodes for subgraph in sample):
        raise InputError("The subgraphs have different nodes. Draw them all from one network.")
    return [numbered(subgraph) for subgraph in sample], sample[0].network.mask(inputs)


class Coverage:
    """h₂ or h₃ and the gain of every node, kept up to date while nodes are pinned one by one.

    What a node's copies reach does not depend on the other inputs, so each subgraph is searched
    once, and a pick only takes minima.
    """

    def __init__(self, sample: Iterable[NumberedU], pinned: Mask, *, targets_only: bool) -> None:
        self._pinned, self._targets_only = pinned.copy(), targets_only
        self._count = 0
        # For each subgraph with something missing: what each node lacks now, and after each pick.
        self._open: list[tuple[Levels, Levels]] = []
        for subgraph in sample:
            self.add(subgraph)

    def add(self, subgraph: NumberedU) -> None:
        size = self._pinned.size
        self._count += 1
        self.most = size if self._targets_only else size * (subgraph.top + 1)
        lowest = subgraph.lowest(self._pinned)
        missing = self._missing(subgraph, lowest)
        if missing.any():
            require_fits((len(self._open) + 1) * size**2, MOST_TABLE_ENTRIES, "table entries")
            table = subgraph.lowest_after_each(lowest)
            self._open.append((missing, self._missing(subgraph, table)))

    @property
    def value(self) -> float:
        return self.most - sum(int(missing.sum()) for missing, _ in self._open) / self._count

    def gains(self) -> Floats:
        total = np.zeros(self._pinned.size)
        for missing, table in self._open:
            total += missing.sum() - np.minimum(table, missing).sum(axis=1)
        return total / self._count

    def pin(self, node: int) -> None:
        self._pinned[node] = True
        updated = ((np.minimum(missing, table[node]), table) for missing, table in self._open)
        self._open = [(missing, table) for missing, table in updated if missing.any()]

    def _missing(self, subgraph: NumberedU, lowest: Levels) -> Levels:
        if self._targets_only:
            return (lowest > subgraph.target_levels).astype(np.int16)
        return lowest

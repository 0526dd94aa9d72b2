"""Networks of coupled oscillators with named nodes."""

from __future__ import annotations

import difflib
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import sparse

from .._util.errors import InputError, finite_number, name_list, positive_number, whole_number
from .._util.report import counted
from .._util.types import Floats, Ints, Mask, Node, PerNode
from ._wiring import Wiring

if TYPE_CHECKING:
    import networkx as nx


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Network:
    """Oscillators, their couplings K and their natural frequencies ω (the paper's eq. 1).

    Parameters
    ----------
    coupling : SciPy sparse or dense square matrix
        Symmetric, without negative entries. The diagonal is dropped, since sin 0 = 0.
    nodes : sequence of names, optional
        One for each row; 0, 1, 2, ... by default. A node is also found by its name as text,
        so ``4`` and ``"4"`` mean the same node.
    omega : number, mapping by name, or sequence
        Natural frequencies, in radians per unit of time.

    Attributes
    ----------
    nodes : tuple
        The names. Every array in the package follows this order.
    coupling : scipy.sparse.csr_array
    omega : ndarray
    omega_low, omega_high : ndarray
        The ends of each frequency interval; equal to `omega` unless
        `with_frequency_intervals` set them.
    """

    nodes: tuple[Node, ...]
    coupling: sparse.csr_array
    omega: Floats
    omega_low: Floats
    omega_high: Floats

    def __init__(
        self, coupling: Any, nodes: Iterable[Node] | None = None, omega: PerNode = 0.0
    ) -> None:
        matrix = _square_matrix(coupling)
        names = _node_names(nodes, matrix.shape[0])
        self.__dict__.update(nodes=names, coupling=_checked_coupling(matrix, names))
        values = self.per_node(omega, "omega")
        self.__dict__.update(omega=values, omega_low=values, omega_high=values)

    @classmethod
    def from_edges(
        cls,
        edges: Iterable[Sequence[Any]],
        *,
        nodes: Iterable[Node] | None = None,
        omega: PerNode = 0.0,
    ) -> Network:
        """Build from ``(u, v)`` or ``(u, v, K)`` items; K is 1 where it is left out.

        An edge listed again with the same K, in either direction, counts once. `nodes` fixes
        the order and may add isolated nodes; without it nodes come in order of appearance.
        """
        given = None if nodes is None else tuple(nodes)
        position = {name: i for i, name in enumerate(given or ())}
        weights: dict[tuple[int, int], float] = {}
        for edge in edges:
            if isinstance(edge, str) or not hasattr(edge, "__len__") or len(edge) not in (2, 3):
                raise InputError(f"{edge!r} is no edge. Give (u, v) or (u, v, coupling).")
            u, v, *rest = edge
            weight = finite_number(rest[0], f"The coupling of {u}–{v}", 0) if rest else 1.0
            for end in (u, v):
                if given is not None and end not in position:
                    raise InputError(f"The edge {u}–{v} names {end!r}. Add it to nodes=.")
                position.setdefault(end, len(position))
            i, j = sorted((position[u], position[v]))
            if weights.setdefault((i, j), weight) != weight:
                raise InputError(
                    f"The edge {u}–{v} has two couplings, {weights[i, j]:g} and {weight:g}. "
                    "Coupling is symmetric: give one value (the sum, for parallel edges)."
                )
        names = tuple(position) if given is None else given
        ends = np.array(list(weights), dtype=np.int64).reshape(-1, 2).T
        upper = sparse.coo_array((list(weights.values()), tuple(ends)), shape=(len(names),) * 2)
        return cls(upper + upper.T, names, omega)

    @classmethod
    def from_networkx(
        cls, graph: nx.Graph, *, weight: str | None = "weight", omega: str | None = "omega"
    ) -> Network:
        """Build from a NetworkX graph; parallel edges add.

        `weight` names the edge attribute that holds K and `omega` the node attribute that holds
        ω. Each must be on all edges (nodes) or on none; ``None`` means K = 1 (ω = 0).
        """
        position = {name: i for i, name in enumerate(graph)}
        edges = list(graph.edges(data=True))
        labels = [f"{u}–{v}" for u, v, _ in edges]
        values = _attribute([data for *_, data in edges], labels, weight, "weight", 1.0)
        ends = np.array([(position[u], position[v]) for u, v, _ in edges], dtype=np.int64)
        for label, value in zip(labels, values, strict=True):
            finite_number(value, f"The coupling of {label}", 0)
        matrix = sparse.coo_array((values, tuple(ends.reshape(-1, 2).T)), shape=(len(graph),) * 2)
        frequencies = _attribute(list(graph.nodes.values()), list(graph), omega, "omega", 0.0)
        return cls(matrix if graph.is_directed() else matrix + matrix.T, graph, frequencies)

    def to_networkx(self) -> nx.Graph:
        """A graph with the edge attribute ``weight`` and the node attribute ``omega``."""
        import networkx as nx

        graph = nx.Graph()
        for name, omega in zip(self.nodes, self.omega.tolist(), strict=True):
            graph.add_node(name, omega=omega)
        graph.add_weighted_edges_from(self.edges)
        return graph

    def to_scipy(self) -> sparse.csr_array:
        """A copy of the coupling matrix that may be changed freely."""
        return self.coupling.copy()

    def with_frequencies(self, omega: PerNode) -> Network:
        """The same network with other natural frequencies."""
        values = self.per_node(omega, "omega")
        return self._with(omega=values, omega_low=values, omega_high=values)

    def with_random_frequencies(self, variance: float = 1.0, *, seed: int = 0) -> Network:
        """The same network with frequencies drawn from a zero-mean Gaussian."""
        deviation = np.sqrt(finite_number(variance, "variance", 0))
        generator = np.random.default_rng(whole_number(seed, "seed"))
        return self.with_frequencies(generator.normal(0, deviation, len(self)))

    def with_frequency_intervals(self, low: PerNode, high: PerNode) -> Network:
        """The same network with each ω known only to lie in [low, high].

        Certificates then cover every such ω. Simulations use the midpoints.
        """
        lows, highs = self.per_node(low, "low"), self.per_node(high, "high")
        if (lows > highs).any():
            raise InputError(
                f"low is above high at {name_list(self.names(lows > highs))}. Swap the two ends."
            )
        middle = self.per_node(lows / 2 + highs / 2)
        return self._with(omega=middle, omega_low=lows, omega_high=highs)

    def scaled(self, factor: float) -> Network:
        """The same network with every coupling multiplied by `factor`."""
        with np.errstate(over="ignore"):  # An infinite coupling gets its own error.
            matrix = self.coupling * positive_number(factor, "The coupling factor")
        return Network(matrix, self.nodes)._with(
            omega=self.omega, omega_low=self.omega_low, omega_high=self.omega_high
        )

    def __len__(self) -> int:
        return len(self.nodes)

    def __repr__(self) -> str:
        counts = {
            "node": len(self),
            "edge": self.coupling.nnz // 2,
            "component": len(self.components),
        }
        parts = [counted(count, noun) for noun, count in counts.items()]
        return f"<Network: {', '.join(parts)}>"

    @cached_property
    def edges(self) -> tuple[tuple[Node, Node, float], ...]:
        """Each edge once, as ``(u, v, K)``."""
        columns = (column.tolist() for column in self._wiring.edges)
        return tuple((self.nodes[u], self.nodes[v], k) for u, v, k in zip(*columns, strict=True))

    @property
    def degrees(self) -> Ints:
        """The number of neighbours of each node."""
        return np.diff(self.coupling.indptr).astype(np.int64)

    @property
    def total_coupling(self) -> float:
        """The sum of K, each edge once."""
        return float(self._wiring.edges[2].sum())

    @cached_property
    def components(self) -> tuple[tuple[Node, ...], ...]:
        """The connected components, as tuples of names. Each needs an input."""
        groups: dict[int, list[Node]] = {}
        for name, label in zip(self.nodes, self._wiring.component_labels.tolist(), strict=True):
            groups.setdefault(label, []).append(name)
        return tuple(map(tuple, groups.values()))

    def index(self, name: Node) -> int:
        """The position of a node in `nodes`, and so in every array."""
        position = self._positions.get(name) if isinstance(name, Node) else None
        if position is None:
            position = self._positions.get(str(name))
        if position is None:
            texts = {str(node).casefold(): str(node) for node in self.nodes}
            close = difflib.get_close_matches(str(name).strip().casefold(), texts, n=1)
            hint = f"Did you mean {texts[close[0]]!r}? " if close else ""
            raise InputError(
                f"There is no node {name!r}. {hint}The nodes are {name_list(self.nodes)}."
            )
        return position

    def mask(self, names: Iterable[Node]) -> Mask:
        """A Boolean array that is true at the named nodes."""
        if isinstance(names, str) or not isinstance(names, Iterable):
            raise InputError(f"Give a list of node names, such as [{names!r}].")
        marked = np.zeros(len(self), dtype=np.bool_)
        marked[[self.index(name) for name in names]] = True
        return marked

    def names(self, mask: Mask) -> tuple[Node, ...]:
        """The names of the nodes at which a Boolean array is true."""
        return tuple(self.nodes[i] for i in np.flatnonzero(mask).tolist())

    def per_node(self, values: PerNode, what: str = "The value") -> Floats:
        """One finite number for each node, from a number, a mapping by name or a sequence.

        `what` names the values in error messages.
        """
        if hasattr(values, "items"):
            by_position = {self.index(name): value for name, value in values.items()}
            if len(by_position) < len(list(values.items())):
                raise InputError(f"{what} names a node twice. Give each node one value.")
            missing = [name for i, name in enumerate(self.nodes) if i not in by_position]
            if missing:
                raise InputError(f"{what} is missing for {name_list(missing)}. Give every node.")
            values = [by_position[i] for i in range(len(self))]
        array = real_array(values, what)
        if array.ndim == 0:
            array = np.full(len(self), finite_number(float(array), what))
        if array.shape != (len(self),):
            size = f"{array.size} values" if array.ndim == 1 else f"the shape {array.shape}"
            raise InputError(
                f"{what} has {size}, but the network has {len(self)} nodes. "
                "Give one number, or one for each node."
            )
        if not np.isfinite(array).all():
            culprits = name_list(self.names(~np.isfinite(array)))
            raise InputError(f"{what} is NaN or infinite at {culprits}. Give finite numbers.")
        array.flags.writeable = False
        return array

    def _with(self, **frequencies: Floats) -> Network:
        # Everything cached depends on the topology alone, so the copy keeps it.
        copy = object.__new__(Network)
        copy.__dict__.update(self.__dict__, **frequencies)
        return copy

    @cached_property
    def _positions(self) -> dict[Node, int]:
        by_text: dict[Node, int] = {str(name): i for i, name in enumerate(self.nodes)}
        return by_text | {name: i for i, name in enumerate(self.nodes)}

    @cached_property
    def _wiring(self) -> Wiring:
        return Wiring(self.coupling)


def wiring(network: Network) -> Wiring:
    return network._wiring


def by_name(network: Network, values: np.ndarray) -> dict[Node, Any]:
    return dict(zip(network.nodes, values.tolist(), strict=True))


def real_array(values: object, what: str) -> Floats:
    """A new float array; text and complex numbers are refused, not converted."""
    try:
        array = np.asarray(values)
        if array.dtype.kind in "biufO":
            return array.astype(np.float64)
    except (TypeError, ValueError):
        pass
    raise InputError(f"{what} is not made of real numbers. Give numbers, not text or complex ones.")


def _attribute(
    records: list[dict], labels: list, key: str | None, option: str, default: float
) -> list[float]:
    lacking = [label for label, record in zip(labels, records, strict=True) if key not in record]
    # Only the usual attribute name may be absent altogether: any other is a misspelling.
    if key is None or (key == option and len(lacking) == len(records)):
        return [default] * len(records)
    if lacking:
        raise InputError(
            f"The attribute {key!r} is missing at {name_list(lacking)}. "
            f"Set it everywhere, or pass {option}=None to use {default:g} throughout."
        )
    return [record[key] for record in records]


def _square_matrix(coupling: Any) -> sparse.csr_array:
    matrix = coupling if sparse.issparse(coupling) else real_array(coupling, "The coupling")
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"The coupling has the shape {matrix.shape}. Give a square matrix.")
    if matrix.shape[0] == 0:
        raise InputError("The network is empty. Give at least one node.")
    if matrix.dtype.kind == "c":
        raise InputError("The coupling is complex. Give its magnitudes, abs(matrix).")
    return sparse.csr_array(matrix, dtype=np.float64, copy=True)


def _node_names(nodes: Iterable[Node] | None, count: int) -> tuple[Node, ...]:
    if nodes is None:
        return tuple(range(count))
    names = tuple(name.item() if isinstance(name, np.generic) else name for name in nodes)
    if len(names) != count:
        raise InputError(f"There are {len(names)} names for {count} nodes. Give one for each row.")
    for spellings in (map(str, names), names):
        repeated = [name for name, times in Counter(spellings).items() if times > 1]
        if repeated:
            raise InputError(f"These node names repeat: {name_list(repeated)}. Make each unique.")
    return names


def _checked_coupling(matrix: sparse.csr_array, names: tuple[Node, ...]) -> sparse.csr_array:
    entries = matrix.tocoo()
    for wrong, mend in [
        (~np.isfinite(entries.data), "Give a finite number, or 0 for no edge."),
        (entries.data < 0, "Coupling cannot be negative: give K itself, not a Laplacian."),
    ]:
        if wrong.any():
            i = int(np.argmax(wrong))
            edge = f"{names[entries.row[i]]}–{names[entries.col[i]]}"
            raise InputError(f"The coupling of {edge} is {entries.data[i]:g}. {mend}")
    # Differences at the level of rounding are no asymmetry.
    excess = (abs(matrix - matrix.T) - 1e-12 * matrix).tocoo()
    if (excess.data > 0).any():
        i = int(np.argmax(excess.data > 0))
        u, v = excess.row[i], excess.col[i]
        raise InputError(
            f"The coupling is asymmetric: {names[u]}→{names[v]} is {matrix[u, v]:.13g} but "
            f"{names[v]}→{names[u]} is {matrix[v, u]:.13g}. The theory needs K_uv = K_vu: "
            "symmetrise it first, for example as (K + K.T) / 2."
        )
    upper = sparse.triu(matrix, k=1, format="csr")
    symmetric = sparse.csr_array(upper + upper.T)
    symmetric.eliminate_zeros()
    symmetric.sum_duplicates()
    symmetric.data.flags.writeable = False
    return symmetric

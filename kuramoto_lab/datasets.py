"""The networks of the paper's studies, and a synthetic grid for trials at scale.

Only `line` comes with frequencies. The others have ω = 0 until you set it, for example with
`Network.with_random_frequencies`. Sources and terms are in ``data/README.md``.
"""

import csv
import math

import numpy as np
from scipy import sparse

from ._util.errors import InputError, positive_number, whole_number
from ._util.resources import data_folder
from ._util.types import Floats, Ints, Node
from .model._network import Network

__all__ = [
    "celegans",
    "geometric",
    "geometric_positions",
    "ieee14",
    "ieee14_generators",
    "ieee14_positions",
    "line",
    "sparse_grid",
]


def line() -> Network:
    """The paper's worked example: n1 – n2 – n3 with K = 1 and ω = (0.0705, 0.0709, 0.0336)."""
    return Network.from_edges([("n1", "n2"), ("n2", "n3")], omega=[0.0705, 0.0709, 0.0336])


def ieee14() -> Network:
    """The IEEE 14-bus grid: buses ``"1"`` to ``"14"`` and 20 branches with K = 1/abs(r + jx)."""
    branches = _table("ieee14_branches.csv")
    return Network.from_edges(
        [(row["source"], row["target"], float(row["coupling"])) for row in branches],
        nodes=ieee14_positions(),
    )


def ieee14_positions() -> dict[Node, tuple[float, float]]:
    """Where to draw each bus of `ieee14` so that no branches cross."""
    return {row["bus"]: (float(row["x"]), float(row["y"])) for row in _table("ieee14_buses.csv")}


def ieee14_generators() -> tuple[str, ...]:
    """The five buses of `ieee14` that have a machine (those at 3, 6 and 8 make no real power)."""
    return tuple(row["bus"] for row in _table("ieee14_buses.csv") if row["generator"] == "1")


def celegans() -> Network:
    """The *C. elegans* connectome: 279 neurons, in alphabetical order, and 2,287 edges.

    Two neurons share an edge, with K = 1, if a chemical synapse in either direction or a gap
    junction joins them. Use `Network.scaled` for another K.
    """
    edges = [(row["source"], row["target"]) for row in _table("celegans_edges.csv")]
    return Network.from_edges(edges, nodes=sorted({name for edge in edges for name in edge}))


def geometric(n: int, *, seed: int = 0, mean_degree: float = 3.0, radius: float = 100.0) -> Network:
    """A wireless network: nodes 0 to n − 1 at random in a square, with K = 1 within `radius`.

    Parameters
    ----------
    n : int
        The number of nodes.
    seed : int
    mean_degree : float
        The expected number of neighbours, below n − 1. It fixes the size of the square, allowing
        for the fewer neighbours that nodes near the border have.
    radius : float
        The radio range. It sets the unit of `geometric_positions`, not who is joined to whom.
    """
    from scipy.spatial import KDTree

    positive_number(radius, "radius")
    pairs = KDTree(_scatter(n, seed, mean_degree)).query_pairs(1.0, output_type="ndarray")
    return _from_pairs(n, pairs, np.ones(len(pairs)))


def geometric_positions(
    n: int, *, seed: int = 0, mean_degree: float = 3.0, radius: float = 100.0
) -> dict[Node, tuple[float, float]]:
    """The position of each node of `geometric` with the same arguments, in units of length."""
    points = _scatter(n, seed, mean_degree) * positive_number(radius, "radius")
    return {node: (x, y) for node, (x, y) in enumerate(points.tolist())}


def sparse_grid(n: int, *, seed: int = 0) -> Network:
    """A synthetic network like a transmission grid, with nodes 0 to n − 1.

    It is connected and planar: the shortest tree through random points, plus links between
    nearby points until the mean degree is 2.7. Couplings are log-normal with median 50 and a
    standard deviation of 1.6 in ln K, so they span several decades as per-unit admittances do.
    """
    from scipy.sparse.csgraph import minimum_spanning_tree
    from scipy.spatial import Delaunay

    n = whole_number(n, "n", 3)
    generator = np.random.default_rng(whole_number(seed, "seed"))
    points = generator.random((n, 2))
    starts, second = Delaunay(points).vertex_neighbor_vertices
    first = np.repeat(np.arange(n), np.diff(starts))
    pairs = np.column_stack([first, second])[first < second]
    pairs = pairs[np.lexsort(pairs.T)]  # the draw must not depend on Qhull's order
    lengths = np.linalg.norm(points[pairs[:, 0]] - points[pairs[:, 1]], axis=1)
    tree = minimum_spanning_tree(sparse.csr_matrix((lengths, tuple(pairs.T)), shape=(n, n)))
    in_tree = np.asarray((tree + tree.T)[pairs[:, 0], pairs[:, 1]]).ravel() > 0
    # Short links are likelier, but taking only the shortest would close nothing but tiny loops.
    rank = np.where(in_tree, 0, lengths * generator.exponential(size=len(pairs)))
    chosen = pairs[np.argsort(rank, kind="stable")[: round(2.7 * n / 2)]]
    return _from_pairs(n, chosen, generator.lognormal(math.log(50), 1.6, len(chosen)))


def _table(name: str) -> list[dict[str, str]]:
    with (data_folder() / name).open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def _from_pairs(n: int, pairs: Ints, couplings: Floats) -> Network:
    upper = sparse.coo_array((couplings, tuple(pairs.T)), shape=(n, n))
    return Network(upper + upper.T)


def _scatter(n: int, seed: int, mean_degree: float) -> Floats:
    """Uniform points, in units of the range, in the square that gives this expected degree."""
    from scipy.optimize import brentq

    chance = positive_number(mean_degree, "mean_degree") / (whole_number(n, "n", 2) - 1)
    if chance >= 1:
        raise InputError(
            f"mean_degree is {mean_degree:g}, but each of {n} nodes has only {n - 1} others. "
            f"Give a mean_degree below {n - 1}, or more nodes."
        )
    reach = brentq(lambda r: _chance_within(r) - chance, 0, 1.5)
    return np.random.default_rng(whole_number(seed, "seed")).random((n, 2)) / reach


def _chance_within(r: float) -> float:
    """The probability that two uniform points of the unit square are at most r apart."""
    if r <= 1:
        return math.pi * r**2 - 8 * r**3 / 3 + r**4 / 2
    if r >= math.sqrt(2):
        return 1.0
    corners = 4 * (2 * r**2 + 1) * math.sqrt(r**2 - 1) / 3 - 4 * r**2 * math.acos(1 / r)
    return 1 / 3 + (math.pi - 2) * r**2 - r**4 / 2 + corners

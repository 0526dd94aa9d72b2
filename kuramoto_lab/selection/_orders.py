"""The orders in which nodes are pinned and released, the same under every test."""

import numpy as np

from .._util.types import Floats, Ints, Mask


def pinning_order(method: str, degrees: Ints, among: Mask, seed: int = 0) -> Ints:
    """The nodes `among`, by falling degree or at random."""
    if method == "degree":
        order = np.argsort(-degrees, kind="stable")
    else:
        order = np.random.default_rng(seed).permutation(degrees.size)
    return order[among[order]]


def release_order(costs: Floats, degrees: Ints, among: Mask) -> Ints:
    """The nodes `among`, first the dear ones with few neighbours."""
    order = np.argsort(-costs / np.sqrt(degrees + 1), kind="stable")
    return order[among[order]]

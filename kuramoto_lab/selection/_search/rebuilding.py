"""Input sets for the envelope test on large pieces: build one up, then rebuild it part by part.

A forecast of the whole piece is dear, so the piece is cut into cells, and one forecast tries a
change in every cell.
"""

import numpy as np
from scipy.sparse.csgraph import dijkstra

from ..._util.types import Ints, Mask
from .forecast import Forecast, Stretch
from .piece import Piece

# A cell weighs up this many peaks of each side and stretch.
_PEAKS = 6
_INPUTS_IN_A_CELL = 8
_MOST_DROPPED = 4
_MOST_ADDITIONS, _MOST_REPAIRS = 300, 6


class Builder:
    """`pinned` passes the forecast whenever `build` has succeeded."""

    def __init__(self, piece: Piece, seed: int) -> None:
        self._piece, self._generator = piece, np.random.default_rng(seed)
        self.forecast = Forecast(piece, self._generator)
        self.pinned = piece.pinning(np.zeros_like(piece.optional))
        # An edge is as long as diffusion is slow across it.
        self._lengths = piece.pulls[:-1, :-1].power(-0.5)
        positive = piece.costs[piece.costs > 0]
        self._prices = np.maximum(piece.costs, positive.min() / 100 if positive.size else 1.0)

    def build(self) -> bool:
        """Add inputs until the forecast passes, the earliest trouble first. Whether it does."""
        self._reach_everyone()
        for _ in range(_MOST_ADDITIONS):
            run = self.forecast.run(self.pinned)
            stretch = next((one for one in run if (one.excess > 0).any()), None)
            if stretch is None:
                return True
            peaks = self.forecast.peaks(stretch.excess.max(axis=1))
            centres = self._generator.choice(peaks, 1 + peaks.size // _PEAKS, replace=False)
            allowed = self._piece.optional & ~self.pinned
            added = self._relief([stretch], self._cells(centres), allowed)
            if added.size == 0:
                break
            self.pinned[added] = True
        return False

    def rebuild(self) -> None:
        """Drop a few neighbouring inputs in each cell, and keep what mends it for no more."""
        piece, generator, old = self._piece, self._generator, self.pinned
        inputs = np.flatnonzero(old[:-1])
        if inputs.size == 0:
            return
        centres = generator.choice(inputs, 1 + inputs.size // _INPUTS_IN_A_CELL, replace=False)
        distance, _, nearest = self._nearest(centres)
        inputs = inputs[np.argsort(distance[inputs], kind="stable")]
        most = generator.integers(1, _MOST_DROPPED + 1)
        dropped = inputs[_ranks(nearest[inputs]) < most]
        cells = nearest[self._cells(dropped)]
        new = old.copy()
        new[dropped] = False
        new |= old & piece.unreached(new)
        for turn in range(old.size):
            stretches = list(self.forecast.run(new))
            failing = np.max([one.excess for one in stretches], axis=(0, 2)) > 0
            if not failing.any():
                self.pinned = new
                return
            saved = np.bincount(cells, piece.costs * old - piece.costs * new, old.size)
            allowed = piece.optional & ~new & (piece.costs <= saved[cells]) & (turn < most)
            if most == 1:
                allowed &= ~old
            added = self._relief(stretches, cells, allowed)
            given_up = np.isin(cells, np.setdiff1d(cells[failing], cells[added]))
            if added.size == 0 and (new == old)[given_up].all():
                # The trouble comes from a change in another cell.
                changed = np.flatnonzero(new != old)
                given_up = np.isin(cells, cells[self._cells(changed)[failing]])
            new[added] = True
            new[given_up] = old[given_up]
            if (new == old).all():
                return

    def screen_is_quicker(self) -> bool:
        """Whether the screen tries several sets for the work of one forecast."""
        piece, began = self._piece, self._piece.work
        piece.suspect(self.pinned)
        screening = piece.work - began
        list(self.forecast.run(self.pinned))
        return piece.work - began > 4 * screening

    def confirmed(self) -> Mask | None:
        """The set, with more inputs where the real test asks for them; None if it never passes."""
        for repair in range(_MOST_REPAIRS):
            certificate = self._piece.certificate(self.pinned)
            if certificate.guaranteed:
                return self.pinned.copy()
            blocking = certificate.network.mask(certificate.blocking) & ~self.pinned
            seen = np.max([one.excess for one in self.forecast.run(self.pinned)], axis=(0, 2))
            self.forecast.handicap[blocking] += (0.001 * 3**repair - seen[blocking])[:, None]
            if not self.build():
                break
        return None

    def _relief(self, stretches: list[Stretch], cells: Ints, allowed: Mask) -> Ints:
        """In each cell with trouble, the allowed node that takes away most of it for its cost."""
        score, troubled = np.zeros(cells.size), np.zeros(cells.size, np.bool_)
        # The bolder a choice, the more it prefers some help for many peaks to a cure for one.
        boldness = self._generator.choice([1, 2, 4])
        for stretch in stretches if allowed.any() else ():
            for excess, phases in zip(stretch.excess.T, stretch.phases.T, strict=True):
                peaks = self.forecast.peaks(excess)
                ranks = _ranks(cells[peaks])
                peaks, ranks = peaks[ranks < _PEAKS], ranks[ranks < _PEAKS]
                if peaks.size:
                    weights = np.zeros((cells.size, ranks.max() + 1))
                    weights[peaks, ranks] = boldness / (excess[peaks] + 0.005)
                    # Pinning u pushes on it just so hard that its phase becomes 0.
                    pushes = np.maximum(phases, 1e-3) / self.forecast.response(stretch.step)
                    shares = stretch.influence(weights) * pushes[:, None]
                    score += (1 - np.exp(-np.maximum(shares, 0))).sum(axis=1)
                    troubled[cells[peaks]] = True
        choices = np.flatnonzero(allowed & troubled[cells] & (score > 1e-6))
        value = (score / self._prices)[choices] * self._generator.uniform(0.9, 1, choices.size)
        choices = choices[np.argsort(-value, kind="stable")]
        return choices[_ranks(cells[choices]) == 0]

    def _reach_everyone(self) -> None:
        """Pin the strongest node, for its cost, of each group on which nothing else pulls."""
        piece = self._piece
        value = piece.pulls.sum(axis=0) / self._prices
        for group in piece.roots:
            choices = group[piece.optional[group]]
            if choices.size and not self.pinned[group].any():
                self.pinned[choices[np.argmax(value[choices])]] = True

    def _nearest(self, centres: Ints) -> tuple[np.ndarray, Ints, Ints]:
        return dijkstra(self._lengths, False, centres, return_predecessors=True, min_only=True)

    def _cells(self, centres: Ints) -> Ints:
        """For each node the nearest of `centres`."""
        return np.append(self._nearest(centres)[2], centres[0])


def _ranks(labels: Ints) -> Ints:
    """For each entry, how many before it have the same label."""
    order = np.argsort(labels, kind="stable")
    ranks = np.empty_like(order)
    ranks[order] = np.arange(order.size) - np.searchsorted(labels[order], labels[order])
    return ranks

"""Simulated runs, and what can be measured on them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import overload

import numpy as np

from .._util.errors import InputError
from .._util.report import counted
from .._util.types import Floats, Node
from ..model._goal import Goal, require_goal
from ..model._network import Network, wiring
from ._field import Field, detuning


@dataclass(frozen=True, eq=False, repr=False)
class Trajectory:
    """One simulated run; ``trajectory[name]`` gives a node's column of `phases`.

    The paper defines synchronisation by limits. The methods here measure the run as far as it
    went, which shows a limit only if the run has settled: see `frequency_error`.

    Attributes
    ----------
    network : Network
    inputs : tuple
        Names of the pinned nodes.
    times : ndarray
    relative_phases : ndarray
        Samples by nodes, in the inputs' frame (Lemma 1). Phases are not wrapped: a node that
        slips a turn gains 2π.
    frequency, phase : float
        The inputs' ω₀ and θ₀.
    """

    network: Network
    inputs: tuple[Node, ...]
    times: Floats
    relative_phases: Floats
    frequency: float
    phase: float
    _peaks: Floats
    _tolerance: float
    _carried_speeds: Floats | None = None  # of the free nodes with inertia

    @cached_property
    def phases(self) -> Floats:
        """Samples by nodes, in the laboratory frame, not wrapped."""
        return self.relative_phases + (self.frequency * self.times + self.phase)[:, None]

    @cached_property
    def speeds(self) -> Floats:
        """The rates dθ/dt, samples by nodes, in the inputs' frame."""
        return np.array([self._speeds_at(sample) for sample in range(len(self.times))])

    @cached_property
    def frequencies(self) -> Floats:
        """The same in the laboratory frame: `speeds` plus ω₀."""
        return self.speeds + self.frequency

    @cached_property
    def order_parameter(self) -> Floats:
        """The modulus of the mean of exp(iθ) at each sample: 1 when all phases agree."""
        phases = self.relative_phases
        return np.hypot(np.cos(phases).mean(axis=1), np.sin(phases).mean(axis=1))

    def __getitem__(self, name: Node) -> Floats:
        return self.phases[:, self.network.index(name)]

    def frequency_error(self) -> float:
        """The largest difference, at the end, between a node's frequency and the inputs'.

        It tends to 0 under frequency synchronisation (Definition 4). Without inputs, the
        difference is taken to the nodes' mean frequency.
        """
        rates = self._speeds_at(-1)
        return float(np.abs(rates if self.inputs else rates - rates.mean()).max())

    def node_cohesiveness(self) -> float:
        """The largest angle, at the end, between a node and the inputs (Definition 2).

        As in the paper, whole turns count: a node that has slipped one is 2π away.
        """
        return float(np.abs(self.relative_phases[-1]).max())

    def edge_cohesiveness(self) -> float:
        """The largest angle on the circle, at the end, between two neighbours (Definition 3)."""
        u, v, _ = wiring(self.network).edges
        gaps = self.relative_phases[-1, u] - self.relative_phases[-1, v]
        return float(np.abs(gaps - 2 * np.pi * np.round(gaps / (2 * np.pi))).max(initial=0))

    def max_excursion(self) -> float:
        """The furthest that any phase was seen from the inputs', whole turns included.

        Every step of the solver is looked at, as well as the samples.
        """
        return float(self._peaks.max())

    def __repr__(self) -> str:
        return f"<Trajectory: {self._summary()}>"

    def _summary(self) -> str:
        return (
            f"{len(self.network):,} nodes, {len(self.inputs):,} pinned, "
            f"{len(self.times):,} samples to time {self.times[-1]:.4g}"
        )

    def _speeds_at(self, sample: int) -> Floats:
        rates = self._field.rate(0.0, self.relative_phases[sample])
        if self._carried_speeds is None:
            return rates
        return np.where(self.network.inertia > 0, self._carried_speeds[sample], rates)

    @cached_property
    def _field(self) -> Field:
        network = self.network
        return Field(network, network.mask(self.inputs), detuning(network, self.frequency))


@dataclass(frozen=True, eq=False, repr=False)
class Ensemble(Sequence[Trajectory]):
    """Runs of one network from several starts: a sequence of `Trajectory`.

    Each measure is the worst over the runs. They are a sample of starts over a finite time, so
    they can refute a guarantee but never give one: that is the job of `check`.
    """

    _runs: tuple[Trajectory, ...]

    @overload
    def __getitem__(self, index: int) -> Trajectory: ...

    @overload
    def __getitem__(self, index: slice) -> Ensemble: ...

    def __getitem__(self, index: int | slice) -> Trajectory | Ensemble:
        return Ensemble(self._runs[index]) if isinstance(index, slice) else self._runs[index]

    def __len__(self) -> int:
        return len(self._runs)

    def frequency_error(self) -> float:
        """The largest `Trajectory.frequency_error`: near 0 once every run has settled."""
        return max(run.frequency_error() for run in self)

    def input_cohesiveness(self) -> float:
        """The measured g(A): the largest final angle between a node and the inputs."""
        return max(run.node_cohesiveness() for run in self)

    def edge_cohesiveness(self) -> float:
        """The largest final angle between two neighbours."""
        return max(run.edge_cohesiveness() for run in self)

    def max_excursion(self) -> float:
        """The furthest that any phase was seen from the inputs', in any run."""
        return max(run.max_excursion() for run in self)

    def meets(self, goal: Goal) -> bool:
        """Whether every run stayed within the goal's bound and ended within its γ.

        Both are judged with a slack of 100 times the tolerance of the integration. The starts are
        not judged: they are whatever was simulated.
        """
        return all(_meets(run, require_goal(goal)) for run in self)

    def __repr__(self) -> str:
        each = f", each {self[0]._summary()}" if self else ""
        return f"<Ensemble: {counted(len(self), 'run')}{each}>"


def _meets(run: Trajectory, goal: Goal) -> bool:
    if (goal.frequency, goal.phase) != (run.frequency, run.phase):
        raise InputError(
            f"The runs hold the inputs at frequency {run.frequency:g} and phase {run.phase:g}, but "
            f"the goal at {goal.frequency:g} and {goal.phase:g}. Simulate again with this goal."
        )
    slack = 100 * run._tolerance
    _, bound = goal.half_widths(run.network)
    final = run.node_cohesiveness() if goal.kind == "node" else run.edge_cohesiveness()
    return bool((run._peaks <= bound + slack).all()) and final <= goal.gamma + slack

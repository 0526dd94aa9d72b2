"""What a test of an input set found."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from .._util.angles import angle_text, upper_bound_text
from .._util.errors import name_list
from .._util.report import Report, counted
from .._util.types import Node
from ..model._goal import Box, Goal
from ..model._network import Network

Verdict: TypeAlias = Literal["guaranteed", "violated", "unknown"]


@dataclass(frozen=True, eq=False, kw_only=True)
class Witness:
    """A start that breaks the goal. To see it::

        simulate(network.with_frequencies(witness.omega), inputs, start=witness.start,
                 until=witness.time, frequency=goal.frequency, phase=goal.phase)

    Attributes
    ----------
    kind : {"bound", "tolerance"}
        Whether a phase is outside the bound at `time`, or has by then settled outside γ.
    nodes : tuple
        Where it shows.
    time : float
    start : dict
        A state in the initial box, by name, as offsets from the inputs' phase.
    omega : dict
        The frequencies that go with it: the network's own, unless those are intervals.
    """

    kind: Literal["bound", "tolerance"]
    nodes: tuple[Node, ...]
    time: float
    start: dict[Node, float]
    omega: dict[Node, float]

    def __repr__(self) -> str:
        return f"<Witness: breaks the {self.kind} at {name_list(self.nodes)}>"


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Certificate(Report):
    """The result of `check`. It is true in an ``if`` only when the goal is guaranteed.

    Attributes
    ----------
    verdict : {"guaranteed", "violated", "unknown"}
        Only the envelope test says "violated". "unknown" claims nothing either way.
    reason : str
        The verdict in a sentence.
    test, network, inputs, goal, levels, epsilon, tolerance
        What was checked, and how.
    invariant_box : Box or None
        No trajectory from the initial box leaves it. The grid test's box is itself positively
        invariant (Algorithm 1); the envelope test's is the range of the envelope over all time.
    final_box : Box or None
        Every such trajectory ends up in it.
    invariant_levels, final_levels : dict or None
        The grid test's two boxes as levels, by name.
    gamma : float or None
        The tolerance, of the goal's kind, that `final_box` shows to be met.
    blocking : tuple
        The nodes at which the test fails.
    witness : Witness or None
        Given with every "violated".
    assumptions : tuple of str
        What the verdict rests on.
    """

    verdict: Verdict
    reason: str
    test: str
    network: Network
    inputs: tuple[Node, ...]
    goal: Goal
    levels: int
    epsilon: float
    tolerance: float
    assumptions: tuple[str, ...]
    invariant_box: Box | None = None
    final_box: Box | None = None
    invariant_levels: dict[Node, int] | None = None
    final_levels: dict[Node, int] | None = None
    gamma: float | None = None
    blocking: tuple[Node, ...] = ()
    witness: Witness | None = None

    @property
    def guaranteed(self) -> bool:
        """Whether the verdict is "guaranteed"."""
        return self.verdict == "guaranteed"

    @property
    def g_bound(self) -> float | None:
        """An upper bound on the input cohesiveness g(A) of Definition 7, if there is one."""
        return None if self.final_box is None else _extent(self.final_box)

    def __bool__(self) -> bool:
        return self.guaranteed

    def _headline(self) -> str:
        return (
            f"{self.verdict.capitalize()} ({self.test} test, {counted(len(self.inputs), 'input')})"
        )

    def _rows(self) -> list[tuple[str, str]]:
        rows = [
            ("inputs", name_list(self.inputs, most=30) or "none"),
            ("goal", _goal_text(self.goal)),
            ("reason", self.reason),
        ]
        if self.invariant_box is not None:
            rows.append(("always", f"|θ| ≤ {upper_bound_text(_extent(self.invariant_box))} rad"))
        if self.g_bound is not None and self.gamma is not None:
            text = f"g(A) ≤ {upper_bound_text(self.g_bound)} rad"
            if self.goal.kind == "edge":
                text += f"; neighbours within {upper_bound_text(self.gamma)} rad"
            rows.append(("in the end", text))
        return [*rows, ("rests on", " ".join(self.assumptions))]


def _extent(box: Box) -> float:
    return float(np.maximum(-box.low, box.high).max()) + 0.0


def _goal_text(goal: Goal) -> str:
    initial, bound = (
        angle_text(widths) if isinstance(widths, float) else f"each node's {name}"
        for widths, name in [(goal.initial, "initial box"), (goal.bound, "bound")]
    )
    ends = "" if goal.kind == "node" else " of each neighbour"
    text = f"start within {initial}, stay within {bound}, end within {angle_text(goal.gamma)}{ends}"
    if goal.frequency or goal.phase:
        text += f"; inputs at ω₀ = {goal.frequency:g}, θ₀ = {angle_text(goal.phase)}"
    return text

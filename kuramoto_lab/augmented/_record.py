"""The record of a run of Algorithm 3 or 4."""

import math
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from .._util.errors import name_list
from .._util.report import Report, counted
from .._util.types import Node


class Pick(NamedTuple):
    """One greedy step: pinning `node` took the stage's function from `before` to `after`."""

    node: Node
    before: float
    after: float


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class GreedyStage(Report):
    """One greedy loop, with the optimality bounds that its own increments prove.

    The bounds compare `picks` with the best additions to `given` for this stage's subgraphs.
    They say nothing about the smallest input set that meets the goal.

    Attributes
    ----------
    function : {"h1", "h2", "h3"}
    subgraphs : tuple
        One class-T subgraph for h₁. For h₂ and h₃, the sample with its witnesses at the end.
    given : tuple
        The inputs at the start. For h₁: the required nodes, and those that no level can hold.
    picks : tuple of Pick
        For h₂, `before` is below the last `after` wherever a witness joined the sample.
    cost : float
        The total cost of the picks; without costs, their number.
    bound : float or None
        For h₁ and h₂, no additions to `given` that bring h₁ to 0, or h₂ to n, cost less. For h₃,
        no additions within the budget give a larger value. None if forbidden nodes made the
        stage's aim unreachable.
    factor : float or None
        For h₁ and h₂, the picks cost at most this many times the cheapest such additions: one
        plus the logarithm of the first shortfall over the last (Lemma 5), summed over the
        rounds between witnesses. For h₃, the picks gain at least this share of the best gain:
        1 − 1/e (Lemma 6), which needs equal costs. None where it does not hold.
    """

    function: Literal["h1", "h2", "h3"]
    subgraphs: tuple[Any, ...]
    given: tuple[Node, ...]
    picks: tuple[Pick, ...]
    cost: float
    bound: float | None
    factor: float | None

    def _headline(self) -> str:
        return f"Greedy on {self.function}: {counted(len(self.picks), 'pick')}, cost {self.cost:g}"

    def _rows(self) -> list[tuple[str, str]]:
        return [
            ("given", name_list(self.given) or "no inputs"),
            ("picks", name_list((pick.node for pick in self.picks), most=20) or "none"),
            ("proved", self._claim()),
        ]

    def _claim(self) -> str:
        if self.bound is None:
            return "nothing: the allowed nodes cannot finish this stage"
        if self.function == "h3":
            most = math.ceil(self.bound * 100) / 100
            return f"on this sample, no additions within the budget raise h3 above {most:.10g}"
        aim = "cut this subgraph" if self.function == "h1" else "bring h2 to n on this sample"
        return f"additions that {aim} cost at least {math.floor(self.bound * 100) / 100:.10g}"


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class GreedyRun(Report):
    """What became of one class-T subgraph.

    Attributes
    ----------
    stages : tuple of GreedyStage
        h₁ and then h₂ in Algorithm 3. In Algorithm 4, h₁ and then h₃; if that misses the goal,
        h₂ comes between them, and h₃ is left out if the budget is already exceeded.
    extra : tuple
        Where forbidden nodes stalled a stage: the allowed nodes, nearest to the trouble first,
        that were pinned until the grid test passed.
    inputs : tuple
        All the run's inputs. They pass the grid test.
    cost : float
    gamma : float
        The tightest tolerance of the goal's kind that their final box gives.
    """

    stages: tuple[GreedyStage, ...]
    extra: tuple[Node, ...]
    inputs: tuple[Node, ...]
    cost: float
    gamma: float

    def _headline(self) -> str:
        return f"{counted(len(self.inputs), 'input')}: {name_list(self.inputs)}"

    def _rows(self) -> list[tuple[str, str]]:
        rows = [("given", name_list(self.stages[0].given) or "no inputs")]
        for stage in self.stages:
            picks = name_list(pick.node for pick in stage.picks)
            rows.append((stage.function, f"picks {picks}; {stage._claim()}" if picks else "none"))
        if self.extra:
            rows.append(("extra", name_list(self.extra)))
        return rows


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class GreedyRecord(Report):
    """Every run of Algorithm 3 or 4, as ``select_inputs(method="paper").greedy`` holds them.

    Attributes
    ----------
    algorithm : {3, 4}
    sampler : str
    runs : tuple of GreedyRun
        One for each class-T subgraph.
    best : GreedyRun
        The cheapest run or, of those within a budget, that with the tightest γ.
    inputs : tuple
        The set that was returned. On a connected network, or if `best` is within a budget, that
        of `best`. Otherwise each component has the inputs of the run that is cheapest there.
    """

    algorithm: Literal[3, 4]
    sampler: str
    runs: tuple[GreedyRun, ...]
    best: GreedyRun
    inputs: tuple[Node, ...]

    def _headline(self) -> str:
        runs = counted(len(self.runs), "class-T subgraph")
        return f"Algorithm {self.algorithm} on {runs} ({self.sampler} sampler)"

    def _rows(self) -> list[tuple[str, str]]:
        sizes = ", ".join(str(len(run.inputs)) for run in self.runs)
        rows = [("sizes", sizes), ("best run", self.best._headline()), *self.best._rows()]
        if self.inputs != self.best.inputs:
            mixed = f"{counted(len(self.inputs), 'input')}: {name_list(self.inputs)}"
            rows.append(("best by component", mixed))
        return rows

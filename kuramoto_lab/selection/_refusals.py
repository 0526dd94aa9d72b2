"""What to say when no input set is found. Only a proved bound supports "no set passes"."""

from math import inf

from .._util.errors import NoSelectionError, name_list
from .._util.types import Mask
from ..model._network import wiring
from ..model._rules import fits
from ._search.task import Task
from ._selection import ringing_note, rounded_down


def usable(task: Task, pinned: Mask | None, bound: float, budget: float | None) -> Mask:
    """The set, if there is one and it fits the budget. No set costs less than `bound`."""
    if pinned is None:
        if budget is None or fits(bound, budget) or bound == inf:
            raise impossible(task, proved=bound == inf)
    elif budget is None or task.rules.affords(pinned, budget):
        return pinned
    if fits(bound, budget):
        sentences = [
            f"No set within the budget of {budget:.10g} was found for the {task.test} test."
        ]
    else:
        sentences = [f"The budget of {budget:.10g} is too small for the {task.test} test."]
    if pinned is not None:
        unit = "inputs" if (task.rules.costs == 1).all() else "in costs"
        sentences.append(f"The smallest set found has {task.rules.cost(pinned):.10g} {unit}.")
    mend = "Raise the budget or loosen the goal"
    if fits(bound, budget):
        sentences.append(
            f"A set within the budget is not ruled out. {mend}, or search with more effort."
        )
    else:
        sentences.append(f"No set passes with less than {rounded_down(bound, 10)}. {mend}.")
    if task.problem.ringing.any():
        sentences.append(ringing_note(task.problem.network, task.problem.ringing))
    raise NoSelectionError(" ".join(sentences))


def impossible(task: Task, proved: bool) -> NoSelectionError:
    network, allowed = task.problem.network, task.rules.allowed
    unreached, ringing = wiring(network).unreached(allowed), task.problem.ringing & ~allowed
    if unreached.any():
        blocking = network.names(unreached)
        roots = network.names(unreached & (wiring(network).root_labels >= 0))
        cause = (
            f"No allowed input can reach {name_list(blocking)}, so it fails at {name_list(roots)}. "
            "Allow a node in each group on which nothing else pulls."
        )
    elif ringing.any():
        blocking, cause = network.names(ringing), ringing_note(network, ringing)
    else:
        blocking = task.certificate(allowed).blocking
        other = ", or try the envelope test" if task.test == "grid" else ""
        cause = (
            f"With every allowed node pinned it fails at {name_list(blocking)}. Allow these nodes "
            f"or their neighbours, or loosen the goal{other}."
        )
    claim = "No allowed input set passes" if proved else "No allowed input set was found to pass"
    return NoSelectionError(f"{claim} the {task.test} test. {cause}", blocking)

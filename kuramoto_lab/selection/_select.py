"""Which nodes to pin."""

from collections.abc import Iterable
from dataclasses import replace
from math import inf

from .._util.errors import (
    InputError,
    NoSelectionError,
    finite_number,
    name_list,
    one_of,
    true_or_false,
    whole_number,
)
from .._util.progress import progress_bar
from .._util.types import Mask, Node, PerNode
from ..augmented._greedy import select_greedily
from ..certify._check import TESTS, certify, checked_tolerance
from ..grid._problem import GridProblem
from ..model._goal import Goal
from ..model._network import Network, require_network
from ..model._rules import Rules, fits, require_exact_costs
from ._baselines import pin_in_order
from ._energy import select_by_energy
from ._pruning import without_needless
from ._search.cheapest import Found, cheapest
from ._search.piece import Task
from ._search.tightest import at_its_gamma, tightest
from ._selection import Selection, rounded_down

METHODS = ("search", "paper", "degree", "random")


def select_inputs(
    network: Network,
    goal: Goal,
    *,
    method: str = "search",
    test: str = "grid",
    budget: float | None = None,
    require: Iterable[Node] = (),
    forbid: Iterable[Node] = (),
    costs: PerNode = 1.0,
    prune: bool = False,
    effort: float = 1.0,
    seed: int = 0,
    levels: int = 20,
    epsilon: float = 1e-9,
    tolerance: float = 1e-6,
    subgraphs: int = 20,
    sampler: str = "box",
    progress: bool | None = None,
) -> Selection:
    """Choose inputs that guarantee the goal: the fewest, or the best within a budget.

    Parameters
    ----------
    network : Network
    goal : Goal
    method : {"search", "paper", "degree", "random"}
        "search" looks for the best set and for a proof that it is the best. "paper" is
        Algorithm 3, or Algorithm 4 under a budget; it always works with the grid test, whose
        sets pass the envelope test too. "degree" and "random" are baselines that pin nodes by
        falling degree, or in a random order, until the test passes.
    test : {"grid", "envelope"}
        The test that the set must pass, as in `check`.
    budget : float, optional
        The most that the inputs may cost; without `costs`, their number. The aim is then the
        tightest γ. The goal must still be met, so give it a loose γ to see what a budget buys.
    require, forbid : iterable of node names
        Nodes that must be pinned, and nodes that cannot be.
    costs : number, mapping by name, or sequence
        The price of pinning each node.
    prune : bool
        Afterwards drop, one at a time, each input without which the set still passes `test`;
        under a budget, with as tight a γ. The order is the same for every method: dear nodes with
        few neighbours first. "search" prunes as it goes, so it seldom has any left to drop.
    effort : float
        Scales the steps that the search may take; it stops sooner once it has a proof. At 0 it
        returns a pruned greedy set with a quick lower bound.
    seed : int
        The same seed and effort give the same answer.
    levels, epsilon, tolerance
        As in `check`.
    subgraphs : int
        The paper's N, the number of sampled subgraphs, for ``method="paper"``.
    sampler : {"box", "random"}
        How class-T subgraphs are drawn, for ``method="paper"``; see `kuramoto_lab.augmented`.
    progress : bool, optional
        Whether to show a progress bar. By default, only on a terminal.

    Returns
    -------
    Selection
        Always certified.

    Raises
    ------
    NoSelectionError
        If no set is found within the constraints and the budget. The message says whether none
        can exist.
    """
    one_of(method, "method", METHODS)
    rules = Rules.build(require_network(network), require, forbid, costs)
    require_exact_costs(network, rules)
    tolerance = checked_tolerance(tolerance)
    effort, seed = finite_number(effort, "effort", 0), whole_number(seed, "seed")
    budget = None if budget is None else finite_number(budget, "budget", 0)
    prune = true_or_false(prune, "prune")
    if test == "energy":
        return select_by_energy(
            network,
            goal,
            rules,
            method=method,
            budget=budget,
            prune=prune,
            effort=effort,
            seed=seed,
            levels=levels,
            epsilon=epsilon,
            tolerance=tolerance,
            progress=progress,
        )
    problem = GridProblem.build(network, goal, levels, epsilon)
    task = Task(problem, rules, one_of(test, "test", TESTS), tolerance)
    record, gamma_bound = None, None if budget is None else 0.0

    if method == "search":
        with progress_bar(total=100, description="Searching", show=progress) as bar:
            share = 1.0 if budget is None else 0.5

            def advance(done: float) -> None:
                bar.update(min(round(100 * share * done, 1), 100 - bar.n))

            found = cheapest(task, effort, seed, budget=budget, advance=advance)
            if budget is not None and not fits(found.bound, budget):
                # That search ended at its proof. The error should name a budget worth having.
                closer = cheapest(task, effort / 10, seed)
                found = replace(closer, bound=max(found.bound, closer.bound))
            pinned, optimal = _usable(task, found.pinned, found, budget), found.optimal
            if budget is not None:
                pinned, gamma_bound, optimal = tightest(task, pinned, budget, effort, seed, advance)
    else:
        found = cheapest(task, 0.0, seed)
        if method != "paper":
            pinned = _usable(task, pin_in_order(task, method, budget, seed), found, budget)
        elif problem.passes(rules.allowed):
            pinned, record = select_greedily(
                problem,
                rules,
                budget=budget,
                subgraphs=subgraphs,
                sampler=sampler,
                seed=seed,
                progress=progress,
            )
        else:
            raise _impossible(Task(problem, rules, "grid", task.tolerance), proved=True)
        optimal = False
    if prune and budget is not None:
        pinned = without_needless(at_its_gamma(task, pinned), pinned)
    elif prune:
        tries = [pinned, *(network.mask(run.inputs) for run in (record.runs if record else ()))]
        pinned = min((without_needless(task, one) for one in tries), key=rules.cost)
    optimal = optimal or (budget is None and rules.affords(pinned, found.bound))

    certificate = certify(problem, pinned, task.test, task.tolerance)
    if not certificate.guaranteed:
        raise InputError(f"The set that was found could not be certified. {certificate.reason}")
    return Selection(
        certificate=certificate,
        lower_bound=int(found.bound) if float(found.bound).is_integer() else found.bound,
        optimal=optimal,
        method=method,
        costs=rules.costs,
        require=network.names(rules.required),
        forbid=network.names(~rules.allowed),
        budget=budget,
        prune=prune,
        gamma_lower_bound=gamma_bound,
        greedy=record,
    )


def _usable(task: Task, pinned: Mask | None, found: Found, budget: float | None) -> Mask:
    if pinned is None:
        if budget is None or fits(found.bound, budget) or found.bound == inf:
            raise _impossible(task, proved=found.bound == inf)
    elif budget is None or task.rules.affords(pinned, budget):
        return pinned
    unit = "inputs" if (task.rules.costs == 1).all() else "in costs"
    smallest = ""
    if pinned is not None:
        smallest = f"The smallest set found has {task.rules.cost(pinned):.10g} {unit}. "
    mend = "Raise the budget or loosen the goal"
    raise NoSelectionError(
        f"The budget of {budget:.10g} is too small for the {task.test} test. {smallest}"
        + (
            f"No set passes with less than {rounded_down(found.bound, 10)}. {mend}."
            if not fits(found.bound, budget)
            else f"A set within the budget is not ruled out. {mend}, or search with more effort."
        )
    )


def _impossible(task: Task, proved: bool) -> NoSelectionError:
    blocking = certify(task.problem, task.rules.allowed, task.test, task.tolerance).blocking
    claim = "No allowed input set passes" if proved else "No allowed input set was found to pass"
    other = ", or try the envelope test" if task.test == "grid" else ""
    return NoSelectionError(
        f"{claim} the {task.test} test. With every allowed node pinned it fails at "
        f"{name_list(blocking)}. Allow these nodes or their neighbours, or loosen the goal{other}.",
        blocking,
    )

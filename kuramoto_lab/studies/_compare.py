"""Selection methods side by side, on one problem or over a range of them."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from .._util.errors import InputError, finite_number, one_of, whole_number
from .._util.progress import progress_bar
from .._util.report import counted
from .._util.types import Floats
from ..model._goal import Goal, require_goal
from ..model._network import Network, require_network
from ..selection._select import METHODS, select_inputs
from ..selection._selection import Selection

_USUAL_METHODS = ("degree", "paper", "search", "envelope")


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Comparison:
    """The result of `compare_over`. Its arrays have a row for each value and a column a trial.

    Attributes
    ----------
    values : tuple of float
        Of the parameter, in the order given.
    seeds : tuple of int
        One for each trial.
    selections : mapping
        ``selections[method][i][j]`` is the `Selection` at ``values[i]`` in trial j.
    """

    values: tuple[float, ...]
    seeds: tuple[int, ...]
    selections: Mapping[str, tuple[tuple[Selection, ...], ...]]

    def measure(self, method: str, function: Callable[[Selection], float]) -> Floats:
        """``function(selection)`` for each of a method's selections."""
        rows = self.selections[one_of(method, "method", list(self.selections))]
        return np.array([[function(selection) for selection in row] for row in rows], dtype=float)

    def counts(self, method: str) -> Floats:
        """How many inputs a method chose."""
        return self.measure(method, lambda selection: len(selection.inputs))

    def lower_bounds(self, method: str) -> Floats:
        """The lower bounds that came with a method's selections; each holds for its own test."""
        return self.measure(method, lambda selection: selection.lower_bound)

    def __repr__(self) -> str:
        sizes = f"{counted(len(self.values), 'value')}, {counted(len(self.seeds), 'trial')}"
        return f"<Comparison of {', '.join(self.selections)}: {sizes}>"


def compare(
    network: Network,
    goal: Goal,
    *,
    methods: Iterable[str] = _USUAL_METHODS,
    effort: float = 1.0,
    **options: Any,
) -> dict[str, Selection]:
    """Select inputs for one problem by several methods.

    Parameters
    ----------
    network : Network
    goal : Goal
    methods : iterable of str
        Of ``"degree"``, ``"paper"``, ``"search"`` and ``"random"``, which are `select_inputs`
        under the grid test, and ``"envelope"``, its search under the envelope test.
    effort : float
        For the two searches. The other methods get 0, and so only a cheap lower bound.
    **options
        Passed to `select_inputs`: ``levels``, ``subgraphs``, ``seed``, ``forbid`` and so on.
        The searches drop needless inputs as they go. With ``prune=True`` every method does, which
        is the fairer contest.

    Returns
    -------
    dict
        A `Selection` by method.

    References
    ----------
    The paper, Section VI, for the studies, and Algorithm 3 for ``"paper"``.

    Examples
    --------
    >>> import kuramoto_lab as kl
    >>> choices = kl.studies.compare(kl.datasets.line(), kl.Goal(), prune=True)
    >>> {method: len(choice.inputs) for method, choice in choices.items()}
    {'degree': 1, 'paper': 1, 'search': 1, 'envelope': 1}
    """
    network, goal = require_network(network), require_goal(goal)
    effort = finite_number(effort, "effort", 0)
    if "method" in options or "test" in options:
        raise InputError('Give methods=[...] instead of method= or test=, such as ["envelope"].')
    return {
        method: select_inputs(
            network,
            goal,
            method="search" if method == "envelope" else method,
            test="envelope" if method == "envelope" else "grid",
            effort=effort if method in ("search", "envelope") else 0.0,
            **options,
        )
        for method in _checked_methods(methods)
    }


def compare_over(
    values: Iterable[float],
    draw_network: Callable[[float, int], Network],
    goal: Goal,
    *,
    trials: int = 5,
    methods: Iterable[str] = _USUAL_METHODS,
    seed: int = 0,
    progress: bool | None = None,
    **options: Any,
) -> Comparison:
    """Run `compare` at each value of a parameter, on several random networks.

    Parameters
    ----------
    values : iterable of float
    draw_network : callable
        ``draw_network(value, seed)`` gives the network of one trial. A trial keeps its seed from
        one value to the next, so that a trend is not lost among different draws.
    goal : Goal
    trials : int
    methods : iterable of str
        As for `compare`. All are given the same networks.
    seed : int
        Fixes the seeds of the trials. More trials extend the same list, and another seed gives
        an independent one.
    progress : bool, optional
        Whether to show a progress bar; by default, only on a terminal.
    **options
        Passed to `compare`. If a trial has no selection, its `NoSelectionError` is raised.

    References
    ----------
    The paper, Section VI.

    Examples
    --------
    >>> import kuramoto_lab as kl
    >>> def draw_grid(variance, seed):
    ...     return kl.datasets.ieee14().with_random_frequencies(variance, seed=seed)
    >>> study = kl.studies.compare_over([1, 10, 100], draw_grid, kl.Goal(edge=1.0), trials=3)
    >>> study.counts("search").shape
    (3, 3)
    """
    if isinstance(values, str) or not isinstance(values, Iterable) or not (given := list(values)):
        raise InputError(f"values is {values!r}. Give a list of at least one number.")
    numbers = tuple(finite_number(value, "An entry of values") for value in given)
    names, trials = _checked_methods(methods), whole_number(trials, "trials", 1)
    seeds = trial_seeds(whole_number(seed, "seed"), trials)
    # All networks first, so that a bad value is refused before any long work.
    cases = [(draw_network(value, s), s) for value, s in product(given, seeds)]
    if not all(isinstance(network, Network) for network, _ in cases):
        raise InputError("draw_network(value, seed) must return a Network.")
    found = [
        compare(network, goal, methods=names, seed=s, progress=False, **options)
        for network, s in progress_bar(cases, description="Trials", show=progress)
    ]
    rows = [found[start : start + trials] for start in range(0, len(found), trials)]
    selections = {name: tuple(tuple(one[name] for one in row) for row in rows) for name in names}
    return Comparison(values=numbers, seeds=tuple(seeds), selections=selections)


def trial_seeds(seed: int, trials: int) -> list[int]:
    return np.random.SeedSequence(seed).generate_state(trials).tolist()


def _checked_methods(methods: Iterable[str]) -> tuple[str, ...]:
    if isinstance(methods, str) or not isinstance(methods, Iterable) or not (given := [*methods]):
        raise InputError(f'methods is {methods!r}. Give a list, such as ["paper", "search"].')
    known = (*METHODS, "envelope")
    return tuple(dict.fromkeys(one_of(method, "An entry of methods", known) for method in given))

"""From options to a network with frequencies, a goal and the settings of a test."""

import csv
from argparse import Namespace
from collections.abc import Sequence
from dataclasses import dataclass, field
from math import pi
from typing import Any

import numpy as np

from .. import datasets
from .._util.errors import InputError, whole_number
from .._util.parameters import angle, integer, number
from .._util.types import Node, PerNode
from ..io._readers import NodeTable, read_network, read_node_table
from ..model._goal import Goal
from ..model._network import Network
from ._arguments import READER_OPTIONS, TABLE_OPTIONS
from ._console import warn

_BUNDLED = {"ieee14": datasets.ieee14, "celegans": datasets.celegans}


@dataclass
class Source:
    """A network, and what the user should know of how it was read."""

    network: Network
    has_frequencies: bool = False
    generators: tuple[Node, ...] = ()
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def add_remarks(self, notes: Sequence[str], warnings: Sequence[str]) -> None:
        self.notes += notes
        self.warnings += warnings
        for warning in warnings:
            warn(f"warning: {warning}")


@dataclass(frozen=True)
class Problem:
    source: Source
    network: Network
    frequencies: str
    goal: Goal
    costs: PerNode
    seed: int
    settings: dict[str, Any]


def read_source(options: Namespace) -> Source:
    given = _given(options, READER_OPTIONS)
    if options.network in _BUNDLED:
        if given:
            raise InputError(
                f"--{next(iter(given))} is for a file, and {options.network} is built in. "
                f"Leave it out, or write ./{options.network} for a file of that name."
            )
        generators = datasets.ieee14_generators() if options.network == "ieee14" else ()
        source = Source(_BUNDLED[options.network](), generators=tuple(generators))
    else:
        file = read_network(options.network, **given)
        source = Source(file.network, file.has_frequencies, file.generators)
        source.add_remarks(file.notes, file.warnings)
    if options.scale is not None:
        source.network = source.network.scaled(number(options.scale, "--scale"))
    return source


def read_problem(options: Namespace) -> Problem:
    for one, other in [("omega", "variance"), ("omega", "nodes"), ("injections", "variance")]:
        if getattr(options, one) is not None and getattr(options, other) is not None:
            raise InputError(f"--{one} and --{other} exclude each other. Give one of them.")
    seed = whole_number(integer(options.seed, "--seed"), "--seed")
    settings = {
        "test": options.test,
        "levels": integer(options.levels, "--levels"),
        "epsilon": number(options.epsilon, "--epsilon"),
        "tolerance": number(options.tolerance, "--tolerance"),
    }
    source = read_source(options)
    table_file = options.nodes if options.omega is None else options.omega
    table, table_options = None, _given(options, TABLE_OPTIONS, "omega_")
    if table_file is not None:
        table = read_node_table(table_file, source.network, **table_options)
        source.add_remarks(table.notes, table.warnings)
    elif table_options:
        raise InputError(f"--omega-{next(iter(table_options))} needs a table. Give --omega FILE.")

    if options.variance is not None:
        variance = number(options.variance, "--variance")
        network = source.network.with_random_frequencies(variance, seed=seed)
        frequencies = f"drawn at random with variance {variance:g} and seed {seed}"
    elif table is not None and (options.omega or table.omega or table.omega_low):
        network, frequencies = table.with_frequencies(source.network), f"read from {table_file}"
    elif source.has_frequencies:
        network, frequencies = source.network, f"read from {options.network}"
    else:
        network = source.network.with_random_frequencies(1.0, seed=seed)
        frequencies = (
            f"none were given, so they were drawn at random with variance 1 and seed {seed}; "
            "give yours with --omega FILE"
        )
    costs = 1.0 if table is None or table.costs is None else table.costs
    goal = _goal(options, table, source)
    return Problem(source, network, frequencies, goal, costs, seed, settings)


def node_names(texts: Sequence[str] | None, network: Network) -> tuple[Node, ...]:
    """The nodes in lists such as ``a,"b,c"``, which are quoted as in a CSV file."""
    known = set(map(str, network.nodes))
    names: list[str] = []
    for text in texts or ():
        try:
            fields = next(csv.reader([text.strip()], skipinitialspace=True))
        except csv.Error:
            fields = text.replace(",", "\n").splitlines()
        fields = [name if name in known else name.strip() for name in fields if name.strip()]
        # A shell strips the quotes from a single name.
        names += [text] if text in known and not known.issuperset(fields) else fields
    return network.names(network.mask(names))


def without_generator(source: Source) -> tuple[Node, ...]:
    if not source.generators:
        raise InputError(
            "--generators-only needs ieee14 or a MATPOWER case with generators. Use --forbid."
        )
    return source.network.names(np.logical_not(source.network.mask(source.generators)))


def _goal(options: Namespace, table: NodeTable | None, source: Source) -> Goal:
    fields: dict[str, Any] = {
        "frequency": number(options.frequency, "--frequency"),
        "phase": angle(options.phase, "--phase"),
    }
    if options.gamma is not None:
        fields[options.goal] = angle(options.gamma, "--gamma")
    elif options.goal == "edge":
        fields["edge"] = pi / 3
    for box in ("initial", "bound"):
        flag, column = getattr(options, box), getattr(table, box, None)
        if flag is not None:
            fields[box] = angle(flag, f"--{box}")
            if column is not None:
                source.add_remarks([], [f"--{box} replaces the table's {box} column."])
        elif column is not None:
            fields[box] = column
    return Goal(**fields)


def _given(options: Namespace, names: Sequence[str], prefix: str = "") -> dict[str, Any]:
    values = {name: getattr(options, prefix + name) for name in names}
    if values["header"] is not None:
        values["header"] = values["header"] == "yes"
    return {name: value for name, value in values.items() if value is not None}

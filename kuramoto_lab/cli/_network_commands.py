"""The commands info, select, check and recheck."""

import csv
import io
import os
from argparse import Namespace
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from .._util.errors import InputError, NoSelectionError
from .._util.parameters import integer, number
from .._util.report import counted
from .._util.types import Node
from ..certify._certificate import Certificate
from ..certify._check import check
from ..io._saved_results import load, save
from ..selection._select import select_inputs
from ..selection._selection import Selection
from ._console import BAD_INPUT, NOT_MET, SUCCESS, Answer, warn
from ._problem import Problem, node_names, read_problem, read_source, without_generator


def _info(options: Namespace) -> Answer:
    source = read_source(options)
    network = source.network
    counts = {
        "node": len(network),
        "edge": network.coupling.nnz // 2,
        "component": len(network.components),
    }
    sizes = ", ".join(counted(count, noun) for noun, count in counts.items())
    text = f"{options.network}: {sizes}, total coupling {network.total_coupling:,.6g}"
    data = {f"{noun}s": count for noun, count in counts.items()} | {
        "total_coupling": network.total_coupling,
        "has_frequencies": source.has_frequencies,
        "notes": source.notes,
        "warnings": source.warnings,
    }
    return Answer("\n".join([text, *(f"  {note}" for note in source.notes)]), data)


def _select(options: Namespace) -> Answer:
    _require_safe_target(options)
    problem = read_problem(options)
    forbid = node_names(options.forbid, problem.network)
    if options.generators_only:
        forbid += without_generator(problem.source)
    try:
        selection = select_inputs(
            problem.network,
            problem.goal,
            method=options.method,
            budget=None if options.budget is None else number(options.budget, "--budget"),
            require=node_names(options.require, problem.network),
            forbid=forbid,
            costs=problem.costs,
            effort=number(options.effort, "--effort"),
            subgraphs=integer(options.subgraphs, "--subgraphs"),
            seed=problem.seed,
            **problem.settings,
        )
    except NoSelectionError as error:
        data = {
            "inputs": None,
            "verdict": "unknown",
            "lower_bound": None,
            "reason": str(error),
            "blocking": _texts(error.blocking),
        }
        return _in_context(Answer(f"No selection. {error}", data, NOT_MET), problem)
    return _saved(selection, problem, options)


def _check(options: Namespace) -> Answer:
    _require_safe_target(options)
    problem = read_problem(options)
    inputs = node_names(options.inputs, problem.network)
    return _saved(
        check(problem.network, inputs, problem.goal, **problem.settings), problem, options
    )


def _recheck(options: Namespace) -> Answer:
    return _describe(load(options.file, effort=number(options.effort, "--effort")))


def _require_safe_target(options: Namespace) -> None:
    if options.save is not None and options.save.exists():
        for path in (options.network, options.omega, options.nodes):
            if path and os.path.exists(path) and options.save.samefile(path):
                raise InputError(f"--save would overwrite the input {path}. Give another name.")


def _saved(result: Selection | Certificate, problem: Problem, options: Namespace) -> Answer:
    answer = _in_context(_describe(result), problem)
    if options.save is None:
        return answer
    try:
        save(result, options.save)
    except InputError as error:  # the result may have taken long, so it is still printed
        warn(f"error: {error}")
        return replace(answer, status=BAD_INPUT)
    return replace(answer, text=f"{answer.text}\nSaved to {options.save}.")


def _in_context(answer: Answer, problem: Problem) -> Answer:
    source = problem.source
    lines = [*source.notes, f"Frequencies: {problem.frequencies}.", "", answer.text]
    more = {"frequencies": problem.frequencies, "notes": source.notes, "warnings": source.warnings}
    return Answer("\n".join(lines), answer.data | more, answer.status)


def _describe(result: Selection | Certificate) -> Answer:
    certificate = result.certificate if isinstance(result, Selection) else result
    text = str(result)
    data: dict[str, Any] = {"inputs": _texts(certificate.inputs), "verdict": certificate.verdict}
    if isinstance(result, Selection):
        fields = ("lower_bound", "optimal", "cost", "method", "budget", "gamma_lower_bound")
        data |= {name: getattr(result, name) for name in fields}
        if len(result.inputs) > 30:  # the report stops there
            row = io.StringIO()
            csv.writer(row).writerow(data["inputs"])
            text += f"\nAll inputs: {row.getvalue().rstrip()}"
    fields = ("test", "reason", "gamma", "g_bound", "assumptions", "levels")
    data |= {name: getattr(certificate, name) for name in fields}
    data |= {"blocking": _texts(certificate.blocking), "witness": None}
    if witness := certificate.witness:
        data["witness"] = {
            "kind": witness.kind,
            "nodes": _texts(witness.nodes),
            "time": witness.time,
            "start": {str(name): phase for name, phase in witness.start.items()},
            "omega": {str(name): omega for name, omega in witness.omega.items()},
        }
    return Answer(text, data, SUCCESS if certificate.guaranteed else NOT_MET)


def _texts(names: Iterable[Node]) -> list[str]:
    return [str(name) for name in names]


COMMANDS = {"info": _info, "select": _select, "check": _check, "recheck": _recheck}

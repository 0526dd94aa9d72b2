"""What a program can rely on: public names, arguments, defaults, flags and notebook parameters.

To record a release: python tests/project/surface.py > tests/released/surface_COMMIT.json
"""

import argparse
import ast
import dataclasses
import inspect
import json
from pathlib import Path

import kuramoto_lab as kl

PROTOCOLS = {"__bool__", "__contains__", "__getitem__", "__iter__", "__len__"}


def surface(parser, notebooks):
    """A flat table. A callable has its list of arguments, and anything else a description."""
    found = dict(_module(kl, "kl")) | dict(_flags(parser, "kuramoto-lab"))
    for path in sorted(notebooks.glob("[0-9][0-9]_*.ipynb")):
        found |= dict(_notebook(path))
    return found


def _module(module, prefix):
    for name in module.__all__:
        member, place = getattr(module, name), f"{prefix}.{name}"
        if inspect.ismodule(member):
            yield from _module(member, place)
            continue
        yield place, _described(member)
        if inspect.isclass(member):
            yield from _class(member, place)
        elif isinstance(member, dict):
            yield from ((f"{place}[{key!r}]", "entry") for key in member)


def _class(kind, prefix):
    fields = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ()
    ours = [base for base in kind.__mro__ if base.__module__.startswith("kuramoto_lab")]
    for name in sorted({field.name for field in fields}.union(*map(vars, ours))):
        if name in PROTOCOLS:
            yield f"{prefix}.{name}", "protocol"
        elif not name.startswith("_"):
            yield f"{prefix}.{name}", _described(getattr(kind, name, None))


def _described(member):
    if not callable(member):
        return "attribute"
    try:
        parameters = inspect.signature(member).parameters.values()
    except ValueError:
        return "built in"
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in parameters
        if not p.name.startswith("_")
    ]


def _flags(parser, prefix):
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for name, command in action.choices.items():
                yield from _flags(command, f"{prefix} {name}")
            continue
        for flag in action.option_strings or [action.dest]:
            yield f"{prefix} {flag}", f"nargs={action.nargs} default={action.default!r}"
            yield from ((f"{prefix} {flag} {choice}", "choice") for choice in action.choices or ())


def _notebook(path):
    for cell in json.loads(path.read_bytes())["cells"]:
        if "parameters" in cell["metadata"].get("tags", ()):
            for line in ast.parse("".join(cell["source"])).body:
                yield f"{path.name} {line.targets[0].id}", repr(ast.literal_eval(line.value))
    yield from ((f"{path.name} records {name}", "result") for name in kl.lesson.results(path))


if __name__ == "__main__":
    from kuramoto_lab.cli._arguments import build_parser

    table = surface(build_parser(), Path(kl.__file__).parents[1] / "notebooks")
    lines = (f"{json.dumps(name)}: {json.dumps(entry)}" for name, entry in table.items())
    print("{\n" + ",\n".join(lines) + "\n}")

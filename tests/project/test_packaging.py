"""The several lists of dependencies and files say the same."""

import ast
import sys
import tomllib
from importlib.metadata import packages_distributions
from pathlib import Path

import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).resolve().parents[2]
PYPROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
PROJECT = PYPROJECT["project"]
EXTRAS = PROJECT["optional-dependencies"]


def ranges(lines):
    return {canonicalize_name(r.name): r.specifier for r in map(Requirement, lines)}


def test_conda_environment_is_in_step_with_pyproject():
    text = (ROOT / "environment.yml").read_text(encoding="utf-8")
    *packages, pip = yaml.safe_load(text)["dependencies"]
    found = ranges(line.replace("matplotlib-base", "matplotlib") for line in packages)
    wanted = ranges([*PROJECT["dependencies"], f"python{PROJECT['requires-python']}", "pip"])
    assert found == wanted | {"nbval": ranges(EXTRAS["dev"])["nbval"]}
    assert pip == {"pip": ["--editable ."]}


def test_constraints_pin_declared_dependencies_within_their_ranges():
    allowed = ranges(sum(EXTRAS.values(), PROJECT["dependencies"]))
    lines = (ROOT / "constraints.txt").read_text(encoding="utf-8").splitlines()
    pins = dict(line.split("==") for line in lines if not line.startswith("#"))
    assert {"numpy", "scipy", "networkx", "matplotlib"} <= set(pins)
    for name, version in pins.items():
        assert version in allowed[name], name


def test_the_package_imports_only_what_it_declares():
    imported = set()
    for path in (ROOT / "kuramoto_lab").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                imported |= {alias.name.split(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and node.level == 0:
                imported.add(node.module.split(".")[0])
    declared = set(ranges(PROJECT["dependencies"] + EXTRAS["dask"]))
    providers = packages_distributions()
    undeclared = [
        module
        for module in imported - sys.stdlib_module_names - {"kuramoto_lab"}
        if not declared & set(map(canonicalize_name, providers.get(module, [module])))
    ]
    assert not undeclared


def test_the_wheel_lists_every_notebook_and_table():
    patterns = PYPROJECT["tool"]["hatch"]["build"]["targets"]["wheel"]["include"]
    shipped = {pattern: set(ROOT.glob(pattern.lstrip("/"))) for pattern in patterns}
    assert [pattern for pattern, paths in shipped.items() if not paths and "*" not in pattern] == []
    sources = {*ROOT.glob("notebooks/[0-9][0-9]_*.ipynb"), *ROOT.glob("data/*.csv")}
    assert sources <= set().union(*shipped.values())

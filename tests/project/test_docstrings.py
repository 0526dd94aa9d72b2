"""Every public function shows an example, which runs as a doctest, and names its source."""

import doctest
import inspect
import re
from importlib import import_module
from pathlib import Path

import pytest
import yaml

import kuramoto_lab as kl

ROOT = Path(__file__).parents[2]
WITH_EXAMPLES = [
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
    for path in sorted(ROOT.glob("kuramoto_lab/**/*.py"))
    if ">>> " in path.read_text(encoding="utf-8")
]
FUNCTIONS = [
    member
    for module in (kl, kl.grid, kl.augmented, kl.datasets, kl.studies)
    for name in module.__all__
    if inspect.isfunction(member := getattr(module, name))
]


@pytest.mark.parametrize("function", FUNCTIONS, ids=lambda function: function.__name__)
def test_has_an_example_and_a_source(function):
    text = inspect.getdoc(function)
    assert "\nReferences\n---" in text
    assert ">>> import kuramoto_lab as kl" in text.partition("\nExamples\n---")[2]


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_the_examples_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = doctest.testmod(import_module(name), verbose=False, optionflags=doctest.ELLIPSIS)
    assert result.attempted and not result.failed


def test_the_citation_is_of_this_version():
    text = (ROOT / "CITATION.cff").read_text(encoding="utf-8")
    assert yaml.safe_load(text)["version"] == kl.__version__


def test_the_map_of_the_package_names_files_that_exist():
    page = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    named = re.findall(r"`([\w/]+\.py)`", page)
    assert len(named) > 25
    assert [name for name in named if not (ROOT / "kuramoto_lab" / name).is_file()] == []

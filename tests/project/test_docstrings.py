"""Every public function shows an example, which runs as a doctest, and names its source."""

import inspect
from pathlib import Path

import pytest
import yaml

import kuramoto_lab as kl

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


def test_the_citation_is_of_this_version():
    text = (Path(__file__).parents[2] / "CITATION.cff").read_text(encoding="utf-8")
    assert yaml.safe_load(text)["version"] == kl.__version__

"""Numerical studies, as in the paper's Section VI. Notebooks 06 to 08 teach them.

`compare` and `compare_over` run the selection methods side by side. `load` reads the long runs
that come with the package, and `judge` weighs a claim against the noise between trials.
"""

from ._compare import Comparison, compare, compare_over
from ._evidence import Finding, follows_degree, hops_to_inputs, judge
from ._tables import StudyTable, load

__all__ = [
    "Comparison",
    "Finding",
    "StudyTable",
    "compare",
    "compare_over",
    "follows_degree",
    "hops_to_inputs",
    "judge",
    "load",
]

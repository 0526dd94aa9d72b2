"""Each way to select on the worm's true, one-way wiring."""

import kuramoto_lab as kl

from ._measure import print_table
from .selection import HEADERS, load_kernels, reference_worm, rows


def main() -> None:
    load_kernels()
    cases = {"K = 1": [reference_worm(directed=True)]}
    print_table("C. elegans with one-way synapses, one draw", HEADERS, rows(cases, kl.Goal()))

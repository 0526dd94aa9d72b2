"""The grid test: the paper's Algorithms 1 and 2, one at a time and step by step.

Level m of node v stands for the interval ``|θ_v| ≤ m δ_v``, with ``δ_v = bound_v / levels``.
`kuramoto_lab.check` runs both algorithms and returns a certificate. Notebooks 02 and 03 teach it.
"""

from ._steps import GridRun, Step, grow_box, min_sine, pull, shrink_box

__all__ = ["GridRun", "Step", "grow_box", "min_sine", "pull", "shrink_box"]

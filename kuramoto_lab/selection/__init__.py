"""Which inputs to pin: `select_inputs`, the baselines, and the search with its lower bounds.

Notebooks 05 and 09 teach it. The paper's own method is in `kuramoto_lab.augmented`.
"""

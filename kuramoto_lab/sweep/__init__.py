"""Run a notebook over a grid of parameters: the work behind ``kuramoto-lab sweep``.

Notebook 10 introduces it, and docs/sweeps.md is its manual.
"""

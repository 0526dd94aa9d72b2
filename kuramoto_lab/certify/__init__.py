"""Whether a set of inputs guarantees a goal: `check`, certificates, the envelope and energy tests.

Notebooks 09 and 11 teach it. The paper's own test is in `kuramoto_lab.grid`.
"""

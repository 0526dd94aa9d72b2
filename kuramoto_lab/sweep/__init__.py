"""Run a notebook over a grid of parameters: the work behind ``kuramoto-lab sweep``."""

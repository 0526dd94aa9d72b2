"""How phases move: the vector field, its integration, simulated runs and equilibria.

Notebook 01 teaches it, and notebook 11 adds inertia.
"""

"""How phases move: the vector field, its integration, runs, equilibria and inputs' efforts.

Notebook 01 teaches it, and notebook 11 adds inertia.
"""

"""The search for cheap input sets, and the proofs of how cheap a set can be.

`cheapest` leads, and `tightest` repeats it under a budget. Both cut a `task` into each `piece`.
Sets come from `start` and `annealing` under the grid test; under the envelope test from
`reshuffling` on the `screen`, or `rebuilding` on the `forecast`. Bounds come from `proof`, which
hits the `blocking` sets and `regions`; every envelope failure that it uses passes `refuting` or is
the real test's own.
"""

"""The search for cheap input sets, and the proofs of how cheap a set can be."""

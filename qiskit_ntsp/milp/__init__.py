"""Internal: the one integer program and its exact solvers."""

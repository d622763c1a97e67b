"""Internal: the hybrid solver, for batches of a real night's size."""

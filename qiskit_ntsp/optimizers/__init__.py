"""Internal: the variational loop, its search strategies and the optimizers."""

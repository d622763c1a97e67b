"""Internal: the variational loop, and the two optimizers with their presets."""

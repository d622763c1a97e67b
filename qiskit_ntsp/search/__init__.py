"""Internal: the strategies that choose the next angles, and the trial that they sample."""

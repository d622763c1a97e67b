"""Names that the command lists without loading anything heavy."""

SOLVERS = ("auto", "qtsa", "q-inspired", "random", "exact", "hybrid")
LARGEST_AUTO_QTSA = 50
PRESET_NAMES = ("tuned", "paper", "paper-convergence")
MITIGATIONS = ("none", "ihammer", "unfolding")
SHAPES = ("auto", "paper", "night")
EXPERIMENTS = ("fidelity", "solvers", "convergence")

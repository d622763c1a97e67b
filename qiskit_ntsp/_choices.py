"""Names that the command lists without loading anything heavy."""

SOLVERS = ("auto", "qtsa", "q-inspired", "random", "exact", "hybrid")
LARGEST_AUTO_QTSA = 50
PRESET_NAMES = ("tuned", "paper", "paper-convergence")
ANSATZ_KINDS = ("entangled", "product", "qaoa", "compact")
SEARCH_NAMES = ("tuned", "bayesian", "saasbo")
MITIGATIONS = ("none", "ihammer", "unfolding")
MODES = ("session", "batch", "job")
MARKET_SHAPES = (
    *("clearing_house", "intermediaries", "linked", "squeeze", "payments", "round_lots"),
    *("block_trades", "issuance", "repo"),
)
SHAPES = ("auto", "paper", "night", *MARKET_SHAPES)
DATE_ORDERS = ("dmy", "mdy", "ymd")
EXPERIMENTS = ("fidelity", "solvers", "convergence")

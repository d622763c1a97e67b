"""Internal: what is asked of a settlement, or of many solves. It is handed a solver."""

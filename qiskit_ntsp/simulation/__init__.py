"""Internal: fast, exact sampling of the one-layer ansatz."""

"""Internal: penalised costs over arrays of bits, and the classical polish."""

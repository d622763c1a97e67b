"""Internal: the integer program as a docplex model or a QuadraticProgram."""

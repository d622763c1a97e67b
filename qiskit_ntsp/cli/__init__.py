"""Internal: the qiskit-ntsp command."""

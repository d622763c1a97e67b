"""Internal: what a qubit stands for, and what trades force on one another."""

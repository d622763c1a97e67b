"""Internal: the batch, its rules, collateral, the settlement and the generator."""

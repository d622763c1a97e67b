"""Internal: the ansatz, the Gaussian mapping, and placing circuits on a device."""

"""Internal: batch and settlement files."""

"""Internal: the HTML report and its plots."""

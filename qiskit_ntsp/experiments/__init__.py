"""Internal: the paper's three studies, with its settings beside ours."""

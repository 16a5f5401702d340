"""The case as its author wrote it, and its translation into a problem."""

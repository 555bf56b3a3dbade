"""Scores models and plain methods against a reference, all on the same beats."""

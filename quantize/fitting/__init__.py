"""Fits the few numbers of the path that come from data."""

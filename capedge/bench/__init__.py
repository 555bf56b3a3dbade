"""Measures the pipeline's speed on this machine."""

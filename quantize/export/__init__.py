"""Writes a model out for other runtimes, and checks what it wrote against the Python definition."""

"""Turns data into a deployable model."""

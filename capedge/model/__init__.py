"""Streaming models and their files."""

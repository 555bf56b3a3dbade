"""Measures finished beats."""

"""The two rules of every output: it never replaces an input, and replaces an older file only once whole."""

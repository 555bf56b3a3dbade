"""One run, from a source's events to its outputs."""

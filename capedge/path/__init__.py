"""The per-sample path in Python: the definition that the C core matches bit for bit."""

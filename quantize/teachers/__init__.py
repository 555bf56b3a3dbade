"""The large networks, which see a whole window at once, and which students learn from."""

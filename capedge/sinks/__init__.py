"""The outputs of a run: screens, files and networks."""

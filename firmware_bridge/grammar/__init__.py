"""The one grammar of text, for lines that a device sends and for lines in a file."""

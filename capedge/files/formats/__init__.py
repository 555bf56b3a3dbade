"""One small reader for each format that is not text, WFDB or EDF, and what they share."""

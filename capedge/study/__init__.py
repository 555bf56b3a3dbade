"""Recordings in files, one or a folder of them: for `capedge analyze`, and for Python."""

"""Reads a pulse from a user's file: CSV and text, WFDB, EDF, and capedge's own recordings."""

from capedge.files.opening import Recording, open_recording

__all__ = ["Recording", "open_recording"]

"""Reads a pulse from a user's file: CSV and text, WFDB, EDF, and capedge's own recordings."""

from capedge.files.companions import input_paths, recordings_in
from capedge.files.opening import Recording, open_recording

__all__ = ["Recording", "input_paths", "open_recording", "recordings_in"]

"""Reads a pulse from a user's file, in the formats that labs have and in capedge's own."""

from capedge.files.companions import input_paths, recordings_in
from capedge.files.opening import open_recording
from capedge.files.recording import Recording

__all__ = ["Recording", "input_paths", "open_recording", "recordings_in"]

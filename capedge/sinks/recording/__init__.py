"""The files of `--out` and `--beats`, which can be read at any moment of a run."""

from capedge.sinks.recording.recorder import open_beat_table, open_recorder, recording_paths

__all__ = ["open_beat_table", "open_recorder", "recording_paths"]

"""Turns the bytes of a device into timed blocks of samples."""

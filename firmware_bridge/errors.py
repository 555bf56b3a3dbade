"""The error that every device problem is reported as, and remedies that fit the system."""

import sys


class BridgeError(Exception):
    """A device cannot be read. The message is one line: the cause, then the remedy."""


class BridgeUsageError(BridgeError, ValueError):
    """An argument is wrong or missing, so trying again cannot help."""


def on_this_system(elsewhere: str, *, linux: str, macos: str = "") -> str:
    """The remedy for the operating system at hand."""
    return {"linux": linux, "darwin": macos}.get(sys.platform) or elsewhere

"""The error that every device problem is reported as."""


class BridgeError(Exception):
    """A device cannot be read. The message is one line: the cause, then the remedy."""


class BridgeUsageError(BridgeError, ValueError):
    """An argument is wrong or missing, so trying again cannot help."""

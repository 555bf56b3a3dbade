"""The live panel in a terminal."""

from capedge.sinks.terminal.panel import TerminalPanel

__all__ = ["TerminalPanel"]

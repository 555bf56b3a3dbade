"""The pulse wave report: one self-contained, printable page."""

from capedge.sinks.report.sink import Report

__all__ = ["Report"]

"""The live page, served by the board."""

from capedge.sinks.web.view import WebView

__all__ = ["WebView"]

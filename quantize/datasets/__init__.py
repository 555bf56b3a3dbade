"""Data sets, each named by a small table: `{"kind": "pwdb", "path": "pwdb", "site": "radial"}`."""

from quantize.datasets.registry import KINDS, at_site, load, parse_spec

__all__ = ["KINDS", "at_site", "load", "parse_spec"]

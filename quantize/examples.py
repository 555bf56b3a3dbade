"""Programs written for the first release import Pair from here."""

from quantize.pairs.pair import Pair

__all__ = ["Pair"]

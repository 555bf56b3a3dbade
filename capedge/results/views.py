"""The ways to look at a Result."""

from capedge.results.origin import Origin


class ResultViews:
    # Not a field, so that a Result's fields stay its waves and its beats.
    _origin: Origin | None = None

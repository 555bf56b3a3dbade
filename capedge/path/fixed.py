"""Integer helpers that behave as their C twins do."""


def divide(numerator: int, denominator: int) -> int:
    """Divide by a positive number, rounding toward zero as C does."""
    return numerator // denominator if numerator >= 0 else -(-numerator // denominator)


def clamp(value: int, low: int, high: int) -> int:
    return low if value < low else high if value > high else value


def share_of(value: int, share: int) -> int:
    """`share` parts in 256 of a value, rounded down."""
    return value * share >> 8

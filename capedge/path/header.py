"""Writes the C core's copy of the thresholds. Run: python -m capedge.path.header"""

from pathlib import Path

from capedge.path import codes, limits

HEADER = Path(__file__).parents[1] / "core" / "path" / "capedge_limits.h"


def header_text() -> str:
    lines = [
        "/* Made by `python -m capedge.path.header` from capedge/path/limits.py, which gives the reasons. */",
        "#ifndef CAPEDGE_LIMITS_H\n#define CAPEDGE_LIMITS_H\n\n#include <stdint.h>\n",
    ]
    for name, value in vars(limits).items():
        if name.isupper() and not hasattr(codes, name):
            text = f"{{{', '.join(map(str, value))}}}" if isinstance(value, tuple) else _literal(value)
            lines.append(f"#define CAPEDGE_{name} {text}")
    return "\n".join([*lines, "\n#endif\n"])


def _literal(value: int) -> str:
    """Of 32 bits, so that arithmetic with it is as wide on an AVR as anywhere."""
    return f"INT32_C({value})" if value >= 0 else f"(-INT32_C({-value}))"


if __name__ == "__main__":
    HEADER.write_text(header_text(), encoding="ascii")

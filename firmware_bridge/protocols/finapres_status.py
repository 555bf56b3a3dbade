"""The status message of a Finapres Nano Core, and what its codes ask of the user."""

import struct
from typing import NamedTuple, Self

LAYOUT = struct.Struct("<cHBBIBxB4x")
IDLE, MEASURING, IN_ERROR = 1, 3, 15

_ZEROED = 2
_NO_PULSE = 1 << 5
# The warnings that ADInstruments' driver shows. The others are about the device's own control loops.
_WARNINGS = {
    1 << 0: "The Finapres gives a general warning. Restart it if that comes again.",
    1 << 2 | 1 << 3: "The Finapres could not recalibrate itself. Keep the finger still.",
    _NO_PULSE: "The Finapres finds no pulse, and is stopped. Warm the finger, check the cuff, start again.",
    1 << 15: "The Finapres has measured on one finger for 1.5 hours. Move the cuff to another finger.",
}
_REMEDIES = {
    (6,): "Plug in the cuff's cable",
    (10,): "Use a smaller cuff",
    (11, 18): "Keep the finger still, and touching nothing",
    (12, 13, 20, 22, 24, 39): "Warm the finger, and check the cuff's size and place",
    (14, 15, 16, 17, 19, 21, 23): "Check the cuff's air hose",
    (40, 41): "Let the wrist unit cool",
    (42,): "Move the cuff to another finger",
    (45,): "Check its cable to the computer",
}
# These only say that zeroing the height unit was refused.
_NOT_ERRORS = (43, 44)


class FinapresStatus(NamedTuple):
    mode: int = MEASURING
    error: int = 0
    warnings: int = 0
    is_zeroed: bool = False
    physiocal: int = 1

    @classmethod
    def parse(cls, payload: bytes) -> Self:
        _, _, mode, error, warnings, height_unit, physiocal = LAYOUT.unpack(payload)
        error = 0 if error & 0x7F in _NOT_ERRORS else error & 0x7F
        return cls(mode >> 4, error, warnings, height_unit >> 5 == _ZEROED, physiocal >> 6)

    @property
    def finds_no_pulse(self) -> bool:
        return bool(self.warnings & _NO_PULSE)

    @property
    def follows_pulse(self) -> bool:
        """While Physiocal scans or adjusts, the cuff holds steps of pressure."""
        return self.mode == MEASURING and self.physiocal < 2 and not (self.error or self.finds_no_pulse)

    def messages(self) -> list[str]:
        said = [text for bits, text in _WARNINGS.items() if self.warnings & bits]
        if self.mode == IN_ERROR or self.error:
            remedies = (remedy for codes, remedy in _REMEDIES.items() if self.error in codes)
            remedy = next(remedies, "Plug the wrist unit in afresh")
            said.append(f"The Finapres reports error {self.error}. {remedy}, then start again.")
        if not self.is_zeroed:
            said.append(
                "The Finapres's height unit is absent or not zeroed, so its pressure is not corrected for "
                "height. Keep the finger level with the heart: each 10 cm is 8 mmHg."
            )
        return said

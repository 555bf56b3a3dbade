"""What a protocol is made of: a decoder free of I/O, an encoder for the emulator, and its commands."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from firmware_bridge.events import DeviceBeat, DeviceState, DeviceWave, Notice, SignalKind

Rows: TypeAlias = Sequence[Sequence[float | None]]


class Packet(NamedTuple):
    """One line or frame: a row for each sample, and a value for each name. An empty field is None.

    A clock or counter is a field like any other, such as `time_us`, and is read from the last row.
    """

    names: tuple[str, ...]
    rows: Rows


class Damage(NamedTuple):
    """Bytes that made no sense, in the place of about this many samples."""

    samples: int = 1


class Remark(NamedTuple):
    """A line of words: a banner, or the names of the columns."""

    text: str


class Motion(NamedTuple):
    """Acceleration in a packet of its own: three axes for each of its evenly spaced samples.

    `stamp` is the time of the last sample, in the ticks of the clock that stamps the pulse.
    """

    stamp: float | None
    period_s: float
    acceleration_g: Sequence[Sequence[float]]


Item: TypeAlias = Packet | Motion | Damage | Remark | Notice | DeviceWave | DeviceBeat | DeviceState


class Declared(NamedTuple):
    """What a protocol or a device says of its signal. The rate is a claim, to be checked."""

    kind: SignalKind | None = None
    rate_hz: float | None = None


class Decoder(ABC):
    """Turns bytes into items, in bounded memory. However a byte stream is split, the items are the same."""

    #: Set by a decoder whose device describes itself.
    declared: Declared | None = None

    @abstractmethod
    def feed(self, data: bytes) -> list[Item]:
        """Take the next bytes, and return the items that they complete."""

    def answer(self, *, was_started: bool) -> bytes:
        """The command, if any, that the device's last words call for. `was_started` is by us."""
        return b""


class FrameDecoder(Decoder):
    """Finds frames in a byte stream. After a bad one it looks again from the very next byte."""

    #: How many bytes `frame_size` needs.
    header_size = 1
    #: For framing so weak that noise often fits it: the first frame after damage only proves the next.
    needs_two_frames = False

    def __init__(self) -> None:
        self._pending = b""
        self._skipped = 0
        self._in_step = True

    @abstractmethod
    def frame_size(self, header: bytes) -> int:
        """The size of the frame that starts with `header`, or 0 if none does."""

    @abstractmethod
    def parse(self, frame: bytes) -> list[Item] | None:
        """The frame's contents, or None if it is damaged."""

    def feed(self, data: bytes) -> list[Item]:
        data = self._pending + data
        items: list[Item] = []
        at = 0
        while len(data) - at >= self.header_size:
            size = self.frame_size(data[at : at + self.header_size])
            if at + size > len(data):
                break
            contents = self.parse(data[at : at + size]) if size else None
            if contents is None:
                size = 1
            if contents is None or (self.needs_two_frames and not self._in_step):
                self._skipped += size
            else:
                if self._skipped:
                    items.append(Damage(max(1, round(self._skipped / size))))
                    self._skipped = 0
                items += contents
            self._in_step = contents is not None
            at += size
        self._pending = data[at:]
        return items


class LineSettings(NamedTuple):
    """A serial line of 8 data bits and 1 stop bit."""

    baud: int
    parity: str = "N"


#: Takes samples in the device's own unit, the index of the first, and what is known of them.
Encoder: TypeAlias = Callable[[Sequence[float], int, Declared], bytes]


@dataclass(frozen=True, kw_only=True)
class Protocol:
    """Everything that the bridge knows of one way of sending samples."""

    name: str
    title: str
    decoder: Callable[[], Decoder]
    encode: Encoder
    #: Like `encode`, for three axes in g at each sample. None for a device with no accelerometer.
    encode_motion: Callable[[Sequence[Sequence[float]], int, Declared], bytes] | None = None
    declared: Declared = Declared()  # noqa: RUF009 (immutable)
    #: The fields that can hold the pulse. Empty means any.
    pulse_fields: tuple[str, ...] = ()
    #: A checksum guards each packet, so its values need no second look.
    checked: bool = False
    #: For framing that a wrong baud rate can imitate: whether a packet, after the one before, is its own.
    is_credible: Callable[[Packet, Packet], bool] = lambda *_: True
    #: Empty for a device that has no serial port.
    lines: tuple[LineSettings, ...] = (LineSettings(115200),)
    #: Its sketches choose their own baud rate, so `lines` is only the first to try.
    any_baud: bool = False
    #: Typical raw values in diastole and in systole, for the emulator. None if it sends any number.
    raw_range: tuple[float, float] | None = None
    start: bytes = b""
    #: Then `start` is sent only to a device that the user has named, and never repeated.
    start_moves_cuff: bool = False
    keep_alive: bytes = b""
    keep_alive_s: float = 5.0
    stop: bytes = b""
    #: Told to the user when the stream opens.
    caution: str = ""
    #: What to try when this protocol was named and nothing comes.
    if_silent: str = ""

"""Message types that are a header followed by numbers, as most sensors' are.

One list of fields gives the plain encodings of ROS 2 and ROS 1, and the reading of message objects.
"""

from collections.abc import Callable, Sequence
from functools import partial
from operator import attrgetter
from struct import Struct, calcsize
from typing import Any, NamedTuple

from ..samples import SECOND
from . import cdr

Numbers = tuple[Any, ...]
# A field's path in the message, and its `struct` code: ("latitude", "d"), ("covariance", "9d").
Field = tuple[str, str]

_NAME_START = 16  # bytes before the frame's name, in both encodings
_ENCAPSULATION = 4  # bytes; CDR aligns numbers from their end


class Flat(NamedTuple):
    """What such a message holds."""

    stamp: int
    frame: str
    numbers: Numbers  # of all fields, in their order


def xyz(path: str) -> list[Field]:
    return [(f"{path}.{axis}", "d") for axis in "xyz"]


def xyzw(path: str) -> list[Field]:
    return [(f"{path}.{axis}", "d") for axis in "xyzw"]


class FlatLayout:
    def __init__(self, fields: Sequence[Field]) -> None:
        codes = [code for _, code in fields]
        self._getters: list[Callable[[Any], Sequence[Any]]] = [
            partial(_values, attrgetter(path), len(code) > 1) for path, code in fields
        ]
        self._ros1 = Struct("<" + "".join(codes))
        # By where the frame's name ends.
        self._aligned = [_aligned(codes, end - _ENCAPSULATION) for end in range(8)]

    def read(self, data: bytes) -> Flat | None:
        """None unless the bytes are plain little-endian CDR of this type."""
        if len(data) <= _NAME_START:
            return None
        encapsulation, seconds, nanoseconds, length = cdr.HEADER.unpack_from(data)
        end = _NAME_START + length
        body = self._aligned[end % 8]
        fits = length and 0 <= len(data) - end - body.size < 8
        if encapsulation != cdr.LITTLE_ENDIAN or not fits or data[end - 1]:
            return None
        frame = data[_NAME_START : end - 1].decode(errors="replace")
        return Flat(seconds * SECOND + nanoseconds, frame, body.unpack_from(data, end))

    def read_ros1(self, data: bytes) -> Flat | None:
        if len(data) < _NAME_START:
            return None
        seconds, nanoseconds, length = cdr.ROS1_HEADER.unpack_from(data)
        end = _NAME_START + length
        if len(data) < end + self._ros1.size:  # ROS 1 ignores any bytes after the last field
            return None
        frame = data[_NAME_START:end].decode(errors="replace")
        return Flat(seconds * SECOND + nanoseconds, frame, self._ros1.unpack_from(data, end))

    def from_object(self, message: Any) -> Flat:
        """Works with the classes of both rclpy and rosbags."""
        header = message.header
        numbers = tuple(value for getter in self._getters for value in getter(message))
        return Flat(int(header.stamp.sec * SECOND + header.stamp.nanosec), header.frame_id, numbers)

    def write(self, flat: Flat) -> bytes:
        name = flat.frame.encode() + b"\0"
        seconds, nanoseconds = divmod(flat.stamp, SECOND)
        start = _HEADER_OUT.pack(cdr.LITTLE_ENDIAN, seconds & 0xFFFFFFFF, nanoseconds, len(name))
        return start + name + self._aligned[(_NAME_START + len(name)) % 8].pack(*flat.numbers)


_HEADER_OUT = Struct("<4sIII")


def _values(getter: Callable[[Any], Any], is_array: bool, message: Any) -> Sequence[Any]:
    return list(map(float, getter(message))) if is_array else [getter(message)]


def _aligned(codes: Sequence[str], offset: int) -> Struct:
    """With the padding that CDR puts before each number, if the first may start at `offset`."""
    layout = "<"
    for code in codes:
        padding = -(offset + calcsize(layout)) % calcsize(f"<{code[-1]}")
        layout += f"{padding}x{code}"
    return Struct(layout)

"""Reads a tf2_msgs/TFMessage from its bytes, as ROS 2 (CDR) or ROS 1 wrote them."""

import struct
from typing import Any

from ..samples import Transform
from ..settings import frame_name

_BYTE_ORDERS = {b"\0\0": ">", b"\0\1": "<"}


def read_transforms(data: bytes, ros1: bool) -> list[Transform] | None:
    """None if the bytes are not such a message."""
    if not ros1 and data[:2] not in _BYTE_ORDERS:
        return None
    cursor, transforms = _Cursor(data, ros1), []
    try:
        for _ in range(cursor.take(1, "I")[0]):
            cursor.take(3 if ros1 else 2, "I")  # the stamp, after ROS 1's sequence number
            parent, child = cursor.frame(), cursor.frame()
            a, b, c, x, y, z, w = cursor.take(7, "d")
            transforms.append(Transform(parent, child, (w, x, y, z), (a, b, c)))
    except struct.error:
        return None
    return transforms


class _Cursor:
    def __init__(self, data: bytes, ros1: bool) -> None:
        self._data, self._order = (data, "<") if ros1 else (data[4:], _BYTE_ORDERS[data[:2]])
        self._aligned = not ros1
        self._at = 0

    def take(self, count: int, code: str) -> tuple[Any, ...]:
        size = struct.calcsize(self._order + code)
        start = self._at + (-self._at % size if self._aligned else 0)
        self._at = start + count * size
        return struct.unpack_from(f"{self._order}{count}{code}", self._data, start)

    def frame(self) -> str:
        (text,) = self.take(self.take(1, "I")[0], "s")
        return frame_name(text.rstrip(b"\0").decode(errors="replace"))

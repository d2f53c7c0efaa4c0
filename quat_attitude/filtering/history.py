"""Recent attitudes, so that another sensor's reading meets the attitude at its own stamp."""

from bisect import bisect_left
from collections.abc import Sequence

from ..rotation import scalar
from ..rotation.scalar import Quat, Vec
from ..samples import LATEST, Stamped

_LONGEST = 8192


class History:
    def __init__(self) -> None:
        self._stamps: list[int] = []
        self._attitudes: list[Quat] = []

    def __len__(self) -> int:
        return len(self._stamps)

    def add(self, stamp: int, strapdown: Quat) -> None:
        self._stamps.append(stamp)
        self._attitudes.append(strapdown)

    def trim(self) -> None:
        if stamps := self._stamps:
            old = max(bisect_left(stamps, stamps[-1] - LATEST), len(stamps) - _LONGEST)
            del stamps[:old], self._attitudes[:old]

    def mean(self, readings: Sequence[Stamped]) -> Vec:
        """Of the readings, in the strapdown frame."""
        x = y = z = 0.0
        for stamp, vector in readings:
            a, b, c = scalar.rotate(self._nearest(stamp), vector)
            x, y, z = x + a, y + b, z + c
        count = len(readings)
        return (x / count, y / count, z / count)

    def _nearest(self, stamp: int) -> Quat:
        stamps = self._stamps
        index = bisect_left(stamps, stamp)
        if index and stamp - stamps[index - 1] < stamps[index] - stamp:
            index -= 1
        return self._attitudes[index]

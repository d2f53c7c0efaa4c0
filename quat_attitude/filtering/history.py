"""Recent attitudes, so that another sensor's reading meets the attitude at its own stamp."""

from bisect import bisect_left
from collections.abc import Iterable

from ..rotation import scalar
from ..rotation.scalar import Quat, Vec
from ..samples import LATEST, SECOND

_LONGEST = 8192  # attitudes, to bound memory at any rate
_RATE_SPAN = SECOND // 20  # before and after a moment: half a window


class History:
    """Results are in the strapdown frame."""

    def __init__(self) -> None:
        self.stamps: list[int] = []
        self.attitudes: list[Quat] = []  # strapdown_q_sensor

    def extend(self, stamps: Iterable[int], attitudes: Iterable[Quat]) -> None:
        self.stamps += stamps
        self.attitudes += attitudes
        # No window closes while the stamps are nanoseconds apart, or each follows a gap.
        if len(self.stamps) > 2 * _LONGEST:
            self.trim()

    def trim(self) -> None:
        if stamps := self.stamps:
            old = max(bisect_left(stamps, stamps[-1] - LATEST), len(stamps) - _LONGEST)
            del stamps[:old], self.attitudes[:old]

    def age(self, stamp: int) -> float:
        """Seconds from this stamp to the latest sample."""
        return (self.stamps[-1] - stamp) / SECOND

    def nearest(self, stamp: int) -> int:
        """The index of the sample that is nearest in time."""
        stamps = self.stamps
        index = min(bisect_left(stamps, stamp), len(stamps) - 1)
        return index - 1 if index and stamp - stamps[index - 1] < stamps[index] - stamp else index

    def attitude_at(self, stamp: int) -> Quat:
        return self.attitudes[self.nearest(stamp)]

    def rate_at(self, stamp: int) -> Vec:
        """The body's mean angular velocity around this stamp, in rad/s."""
        stamps, attitudes = self.stamps, self.attitudes
        last = min(bisect_left(stamps, stamp + _RATE_SPAN), len(stamps) - 1)
        first = max(min(bisect_left(stamps, stamp - _RATE_SPAN), last - 1), 0)
        x, y, z = scalar.log(scalar.multiply(attitudes[last], scalar.conjugate(attitudes[first])))
        k = SECOND / max(stamps[last] - stamps[first], _RATE_SPAN)
        return (k * x, k * y, k * z)

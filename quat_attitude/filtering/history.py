"""Recent attitudes, so that another sensor's reading meets the attitude at its own stamp."""

from bisect import bisect_left
from collections.abc import Sequence

import numpy as np

from ..rotation import scalar
from ..rotation.scalar import ZERO, Quat, Vec
from ..samples import LATEST, SECOND, Stamped, Twist
from .field import Sighting
from .wheels import Odometry

_LONGEST = 8192
_RATE_SPAN = SECOND // 20  # before and after a moment


class History:
    """Add to `stamps` and `attitudes` with each sample. Results are in the strapdown frame."""

    def __init__(self) -> None:
        self.stamps: list[int] = []
        self.attitudes: list[Quat] = []

    def trim(self) -> None:
        if stamps := self.stamps:
            old = max(bisect_left(stamps, stamps[-1] - LATEST), len(stamps) - _LONGEST)
            del stamps[:old], self.attitudes[:old]

    def sighting(self, fields: Sequence[Stamped], lag: float) -> Sighting:
        """The mean of magnetometer readings that trail their stamps by about `lag` seconds."""
        shift, count = round(lag * SECOND), len(fields)
        rows = [self._nearest(stamp - shift) for stamp, _ in fields]
        turns = np.array([sum(scalar.matrix(self.attitudes[row]), ()) for row in rows])
        readings = np.array([field for _, field in fields])
        columns = np.empty((3, 5))
        columns[:, 0] = np.einsum("nij,nj->i", turns.reshape(-1, 3, 3), readings) / count
        columns[:, 1:4] = turns.sum(axis=0).reshape(3, 3) / count
        used = sum(self.stamps[row] for row in rows) // count
        columns[:, 4] = self._rate(used)
        stamp = sum(stamp for stamp, _ in fields) // count
        return Sighting(columns, readings.sum(axis=0) / count, (stamp - used) / SECOND)

    def odometry(self, twists: Sequence[tuple[int, Twist]]) -> Odometry:
        velocity, turning = ZERO, []
        for count, (stamp, twist) in enumerate(twists, 1):
            q = self.attitudes[self._nearest(stamp)]
            velocity = scalar.blend(velocity, scalar.rotate(q, twist.velocity), 1 / count)
            turning += [] if twist.turning is None else [twist.turning]
        stamp = sum(stamp for stamp, _ in twists) // len(twists)
        q, rate = self.attitudes[self._nearest(stamp)], self._rate(stamp)
        x, y, z = scalar.cross(rate, scalar.rotate(q, twists[-1][1].lever))
        return Odometry(
            (self.stamps[-1] - stamp) / SECOND,
            (velocity[0] + x, velocity[1] + y, velocity[2] + z),
            rate,
            q,
            sum(turning) / len(turning) if turning else None,
        )

    def _rate(self, stamp: int) -> Vec:
        stamps, attitudes = self.stamps, self.attitudes
        last = min(bisect_left(stamps, stamp + _RATE_SPAN), len(stamps) - 1)
        first = max(min(bisect_left(stamps, stamp - _RATE_SPAN), last - 1), 0)
        x, y, z = scalar.log(scalar.multiply(attitudes[last], scalar.conjugate(attitudes[first])))
        k = SECOND / max(stamps[last] - stamps[first], _RATE_SPAN)
        return (k * x, k * y, k * z)

    def _nearest(self, stamp: int) -> int:
        stamps = self.stamps
        index = min(bisect_left(stamps, stamp), len(stamps) - 1)
        return index - 1 if index and stamp - stamps[index - 1] < stamps[index] - stamp else index

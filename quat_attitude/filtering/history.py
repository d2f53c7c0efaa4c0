"""Recent attitudes, so that another sensor's reading meets the attitude at its own stamp."""

from bisect import bisect_left
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..rotation import scalar
from ..rotation.checks import Array
from ..rotation.scalar import Quat, Vec
from ..samples import LATEST, SECOND, Stamped, Twist

_LONGEST = 8192  # attitudes, to bound memory at any rate
_RATE_SPAN = SECOND // 20  # before and after a moment: half a window


class FieldReading(NamedTuple):
    """The mean of a window's magnetometer readings, with the body's axes and rate in its frame."""

    field: Array
    axes: Array
    rate: Array
    raw: Array  # the field in the body
    lag: float  # s that have been allowed for

    def turned(self, matrix: Array) -> "FieldReading":
        field, axes, rate, raw, lag = self
        return FieldReading(matrix.dot(field), matrix.dot(axes), matrix.dot(rate), raw, lag)


class Odometry(NamedTuple):
    """The mean of a window's twists."""

    age: float  # s before the window's end
    velocity: Vec | None  # of the IMU
    rate: Vec  # of the body, by the gyro
    strapdown: Quat
    forward: float  # m/s
    turn_rate: float | None  # rad/s


class History:
    """Add to `stamps` and `attitudes` with each sample. Results are in the strapdown frame."""

    def __init__(self) -> None:
        self.stamps: list[int] = []
        self.attitudes: list[Quat] = []

    def trim(self) -> None:
        if stamps := self.stamps:
            old = max(bisect_left(stamps, stamps[-1] - LATEST), len(stamps) - _LONGEST)
            del stamps[:old], self.attitudes[:old]

    def field(self, fields: Sequence[Stamped], lag: float) -> FieldReading:
        """For magnetometer readings that trail their stamps by about `lag` seconds."""
        shift, count = round(lag * SECOND), len(fields)
        rows = [self._nearest(stamp - shift) for stamp, _ in fields]
        turns = np.array([scalar.matrix(self.attitudes[row]) for row in rows]) / count
        readings = np.array([field for _, field in fields])
        used = sum(self.stamps[row] for row in rows) // count
        lag = (sum(stamp for stamp, _ in fields) // count - used) / SECOND
        field, rate = np.einsum("nij,nj->i", turns, readings), np.array(self._rate(used))
        return FieldReading(field, turns.sum(axis=0), rate, readings.sum(axis=0) / count, lag)

    def odometry(self, twists: Sequence[tuple[int, Twist]]) -> Odometry:
        stamp = sum(stamp for stamp, _ in twists) // len(twists)
        forward, lever = twists[-1][1].forward, twists[-1][1].lever
        q, rate = self.attitudes[self._nearest(stamp)], self._rate(stamp)
        turns = [twist.turn_rate for _, twist in twists if twist.turn_rate is not None]
        velocities = [
            scalar.rotate(self.attitudes[self._nearest(then)], twist.velocity)
            for then, twist in twists
            if twist.velocity
        ]
        velocity = None
        if velocities:
            x, y, z = (sum(part) / len(part) for part in zip(*velocities, strict=True))
            dx, dy, dz = scalar.cross(rate, scalar.rotate(q, lever))
            velocity = (x + dx, y + dy, z + dz)
        turn_rate = sum(turns) / len(turns) if turns else None
        return Odometry((self.stamps[-1] - stamp) / SECOND, velocity, rate, q, forward, turn_rate)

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

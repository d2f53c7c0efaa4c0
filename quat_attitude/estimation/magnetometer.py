"""Screens magnetometer readings and pairs each with the attitude at its own stamp."""

from bisect import bisect_left
from collections import deque
from math import hypot

from ..rotation import scalar
from ..rotation.scalar import IDENTITY, Quat, Vec
from ..samples import SECOND, MagSample
from ..screening.health import Fault, Health

_LATEST = 2 * SECOND  # how far a reading may trail the IMU
_EARLIEST = 10 * SECOND  # and lead it, as when a stalled process reads its queues
_QUEUE_LENGTH = 8192
_LARGEST = 1e12  # the unit is free, so this only keeps squares finite


class MagQueue:
    """Readings are used by stamp, a window late, so their order of arrival changes nothing."""

    def __init__(self, health: Health) -> None:
        self.sensor_q_mag: Quat = IDENTITY
        self.bias: Vec = scalar.ZERO
        self.stamps: list[int] = []
        self.attitudes: list[Quat] = []
        self._health = health
        self._previous = 0
        self._readings: deque[tuple[int, Vec]] = deque(maxlen=_QUEUE_LENGTH)

    def add(self, sample: MagSample) -> None:
        if not 1e-30 < hypot(*sample.field) < _LARGEST:
            self._health.report(Fault.MAG_INVALID)
            return
        stamp = sample.stamp
        # One zero is a time like any other; more mean that the driver does not stamp.
        if not (stamp or self._previous) and self.stamps:
            stamp = self.stamps[-1]
        self._previous = sample.stamp
        self._readings.append((stamp, sample.field))

    def restart(self, stamp: int) -> None:
        """Keep only what belongs to a stream that starts at `stamp`."""
        self.stamps.clear()
        self.attitudes.clear()
        kept: list[tuple[int, Vec]] = []
        for reading in reversed(self._readings):
            if not -SECOND // 10 <= reading[0] - stamp <= _EARLIEST or (
                kept and reading[0] > kept[-1][0]
            ):
                break
            kept.append(reading)
        self._readings = deque(reversed(kept), maxlen=_QUEUE_LENGTH)

    def peek(self) -> Vec | None:
        """The oldest reading that is due, in the strapdown frame."""
        if self._readings and 0 <= self.stamps[-1] - self._readings[0][0] <= _LATEST:
            return self._in_strapdown(*self._readings[0])
        return None

    def take(self, until: int) -> Vec | None:
        """The mean of the readings stamped up to `until`, in the strapdown frame."""
        readings, now = self._readings, self.stamps[-1]
        x = y = z = 0.0
        count = 0
        while readings and not until < readings[0][0] <= now + _EARLIEST:
            stamp, field = readings.popleft()
            if now - _LATEST <= stamp <= until:
                a, b, c = self._in_strapdown(stamp, field)
                x, y, z, count = x + a, y + b, z + c, count + 1
            else:
                self._health.report(Fault.MAG_OUT_OF_STEP, f"{(stamp - now) / SECOND:.3g} s")
        old = max(bisect_left(self.stamps, now - _LATEST), len(self.stamps) - _QUEUE_LENGTH)
        del self.stamps[:old], self.attitudes[:old]
        return (x / count, y / count, z / count) if count else None

    def _in_strapdown(self, stamp: int, field: Vec) -> Vec:
        stamps, (bx, by, bz) = self.stamps, self.bias
        index = bisect_left(stamps, stamp)
        if index and stamp - stamps[index - 1] < stamps[index] - stamp:
            index -= 1
        field = (field[0] - bx, field[1] - by, field[2] - bz)
        if self.sensor_q_mag is not IDENTITY:
            field = scalar.rotate(self.sensor_q_mag, field)
        return scalar.rotate(self.attitudes[index], field)

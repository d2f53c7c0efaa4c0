"""Screens magnetometer readings, and hands them on in step with the IMU's."""

from collections import deque
from math import hypot

from ..rotation import scalar
from ..rotation.scalar import IDENTITY, Quat, Vec
from ..samples import LATEST, SECOND, MagSample, Stamped
from ..settings import Settings
from .calibration import Calibration
from .health import Fault, Health

_EARLIEST = 10 * SECOND  # how far a reading may lead the IMU, as when a process has stalled
_QUEUE_LENGTH = 8192
_LARGEST = 1e12  # the unit is free, so this only keeps squares finite
_PATIENCE = 3.0  # s


class MagQueue:
    """Readings are used by stamp, a window late, so their order of arrival changes nothing."""

    def __init__(self, settings: Settings, health: Health) -> None:
        self.sensor_q_mag: Quat = IDENTITY
        self._health = health
        self._previous = 0
        self._readings: deque[Stamped] = deque(maxlen=_QUEUE_LENGTH)
        self._until: int | None = None
        self._unseen = 0.0
        self.change(settings)

    def change(self, settings: Settings) -> None:
        self._calibration = Calibration(settings.mag_matrix, settings.mag_bias)

    def add(self, sample: MagSample, now: int | None) -> None:
        if not 1e-30 < hypot(*sample.field) < _LARGEST:
            self._health.report(Fault.MAG_INVALID)
            return
        # One zero is a time like any other; more mean that the driver does not stamp.
        stamp = sample.stamp if sample.stamp or self._previous or now is None else now
        self._previous = sample.stamp
        self._readings.append((stamp, sample.field))

    def restart(self, stamp: int) -> None:
        """Keep only what belongs to a stream that starts at `stamp`."""
        self._until, self._unseen = stamp, 0.0
        kept: list[Stamped] = []
        for reading in reversed(self._readings):
            if not -SECOND // 10 <= reading[0] - stamp <= _EARLIEST or (
                kept and reading[0] > kept[-1][0]
            ):
                break
            kept.append(reading)
        self._readings = deque(reversed(kept), maxlen=_QUEUE_LENGTH)

    def peek(self, now: int) -> Stamped | None:
        """The oldest reading that is due."""
        if self._readings and 0 <= now - self._readings[0][0] <= LATEST:
            stamp, field = self._readings[0]
            return stamp, self._in_sensor_frame(field)
        return None

    def take(self, now: int, seconds: float) -> list[Stamped]:
        """At the end of a window of this length: the readings stamped up to its start."""
        readings, due = self._readings, []
        until, self._until = now if self._until is None else self._until, now
        while readings and not until < readings[0][0] <= now + _EARLIEST:
            stamp, field = readings.popleft()
            if now - LATEST <= stamp <= until:
                due.append((stamp, self._in_sensor_frame(field)))
            else:
                self._health.report(Fault.MAG_OUT_OF_STEP, f"{(stamp - now) / SECOND:.3g} s")
        self._unseen = 0.0 if due else self._unseen + seconds
        if self._unseen > _PATIENCE:
            self._health.report(Fault.MAG_ABSENT)
            self._unseen = _PATIENCE - 1.0
        return due

    def _in_sensor_frame(self, field: Vec) -> Vec:
        if self._calibration.changes:
            field = self._calibration.apply(field)
        return field if self.sensor_q_mag is IDENTITY else scalar.rotate(self.sensor_q_mag, field)

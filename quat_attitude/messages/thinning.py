"""`publish_rate`: which estimates are published, and the means that they carry."""

from collections.abc import Sequence
from math import inf
from typing import NamedTuple

from ..rotation.scalar import ZERO, Quat, Vec
from ..samples import SECOND, Covariance, Sensor
from ..settings import Settings
from .contents import gravity_in


class Row(NamedTuple):
    """An estimate, as `contents.imu_message` takes it."""

    stamp: int
    world_q_sensor: Quat
    covariance: Covariance
    gyro_bias: Vec
    gyro: Vec
    accel: Vec | None
    sensor: Sensor
    accel_scale: float


class Thinner:
    """Merges the rows since the last output into one. A mean never spans a jump."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._period = int(min(SECOND / (settings.publish_rate or inf), 1 << 62))
        self._held: list[Row] = []
        self._last: Row | None = None
        self._start = self._due = 0  # stamps: of the last output, and the earliest for the next

    def add(self, row: Row, after_gap: bool) -> Sequence[Row]:
        """What is to be published now."""
        if not self._period:
            return (row,)
        last, self._last, stamp = self._last, row, row.stamp
        if not last or after_gap or stamp <= last.stamp or row.sensor.frame != last.sensor.frame:
            rows = (*self.flush(), row)
            self._start, self._due = stamp, stamp + self._period
            return rows
        self._held.append(row)
        if stamp < self._due:
            return ()
        # A fixed schedule gives the requested rate, whatever the sensor's rate is.
        self._due += self._period
        if self._due <= stamp:  # a whole period was missed; no extra output follows
            self._due = stamp + self._period // 2
        return self.flush()

    def flush(self) -> Sequence[Row]:
        """The rows that are held, merged into one. Call when no more samples come."""
        held, self._held = self._held, []
        if not held:
            return ()
        row = held[0] if len(held) == 1 else self._merged(held)
        self._start = row.stamp
        return (row,)

    def idle_seconds(self) -> float:
        """By the stamps, from the latest sample until the next output is due."""
        return (self._due - self._last.stamp) / SECOND if self._last else 0.0

    def _merged(self, rows: list[Row]) -> Row:
        """The time-weighted means of what each row would have published. If one reading was
        absent or uncertain, so is the mean."""
        settings, last = self._settings, rows[-1]
        without_gravity, even = settings.remove_gravity_vector, settings.constant_dt
        gx = gy = gz = ax = ay = az = 0.0
        before, share, whole = self._start, 1 / len(rows), True
        for stamp, q, _, (bx, by, bz), (x, y, z), accel, _, _ in rows:
            if not even:
                share, before = (stamp - before) / (last.stamp - self._start), stamp
            gx, gy, gz = gx + share * (x - bx), gy + share * (y - by), gz + share * (z - bz)
            if accel:
                (x, y, z), (a, b, c) = accel, gravity_in(q, settings) if without_gravity else ZERO
                ax, ay, az = ax + share * (x - a), ay + share * (y - b), az + share * (z - c)
            else:
                whole = False
        # The message subtracts the last row's bias and gravity, so they are added here.
        stamp, q, covariance, (bx, by, bz), _, _, _, scale = last
        a, b, c = gravity_in(q, settings) if without_gravity else ZERO
        gyro, accel = (gx + bx, gy + by, gz + bz), (ax + a, ay + b, az + c) if whole else None
        return Row(stamp, q, covariance, last.gyro_bias, gyro, accel, _least_sure(rows), scale)


def _least_sure(rows: list[Row]) -> Sensor:
    sensors = [row.sensor for row in rows]
    if sensors.count(sensors[0]) == len(sensors):
        return sensors[0]
    frames, *covariances = zip(*sensors, strict=True)
    return Sensor(frames[0], *(max(each, key=lambda c: sum(c[::4])) for each in covariances))

"""Readings with their truth, simulated or real."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import repeat
from math import isnan
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..rotation import algebra, scalar
from ..rotation.checks import Array
from ..samples import (
    SECOND,
    FixSample,
    GnssVelocitySample,
    ImuSample,
    MagSample,
    Sample,
    Sensor,
    YawSample,
)
from .faults import Fault


@dataclass(frozen=True)
class Trial:
    """One row for each sample, in the sensor's frame. An aid is NaN where it has no reading."""

    t: Array
    gyro: Array  # rad/s, the mean since the last sample
    accel: Array
    mag: Array | None
    wxyz: Array  # the true attitude
    scored: NDArray[np.bool_]
    speed: Array | None = None  # m/s, (N) along x or (N, 3)
    turn_rate: Array | None = None  # rad/s, counter-clockwise seen from above
    name: str = ""
    position: Array | None = None  # m east, north and up; the truth, where there is a receiver
    fix: Array | None = None  # latitude and longitude in degrees, and altitude in metres
    gnss_velocity: Array | None = None  # m/s east, north and up
    yaw_reference: Array | None = None  # rad, the bearing of the sensor's x

    @property
    def imu(self) -> tuple[Array, Array, Array]:
        """Times, rates and accelerations, in the order that `estimate` takes them."""
        return self.t, self.gyro, self.accel

    def spoil(self, **faults: Fault) -> "Trial":
        """A copy with a fault added to each of the named readings."""
        spoiled: dict[str, Any] = {
            name: fault(self.t, getattr(self, name)) for name, fault in faults.items()
        }
        return replace(self, **spoiled)

    def select(self, rows: NDArray[np.int64] | NDArray[np.bool_] | slice) -> "Trial":
        arrays: dict[str, Any] = {
            name: a[rows] for name, a in vars(self).items() if isinstance(a, np.ndarray)
        }
        return replace(self, **arrays)

    def with_gap(self, start: float, end: float) -> "Trial":
        return self.select((self.t < start) | (self.t >= end))

    def mounted(self, body_q_sensor: ArrayLike) -> "Trial":
        """A copy with the sensors mounted at the rotation `body_q_sensor`."""
        speed = self.speed
        if speed is not None and speed.ndim == 1:
            speed = np.outer(speed, [1.0, 0.0, 0.0])
        matrix = algebra.rotate_frame(body_q_sensor, np.eye(3))
        vectors = {"gyro": self.gyro, "accel": self.accel, "mag": self.mag, "speed": speed}
        turned: dict[str, Any] = {name: v @ matrix for name, v in vectors.items() if v is not None}
        return replace(self, wxyz=algebra.multiply(self.wxyz, body_q_sensor), **turned)

    def scored_after(self, seconds: float) -> "Trial":
        return replace(self, scored=self.scored & (self.t > self.t[0] + seconds))

    def error(self, wxyz: Array) -> Array:
        """The error of an estimate in the scored rows, as quaternions about the world's axes."""
        return algebra.multiply(wxyz[self.scored], algebra.conjugate(self.wxyz[self.scored]))

    def samples(self, start: int) -> Iterator[Sample]:
        """Samples as the drivers would send them, from the stamp `start`. Odometry is left out.

        At each stamp the IMU's sample comes last, and has the true attitude as its orientation.
        """
        sensor = Sensor("imu_link")
        frame = sensor.frame
        columns = [array.tolist() for array in (self.t, self.gyro, self.accel, self.wxyz)]
        fields = repeat(None) if self.mag is None else self.mag.tolist()
        outside = map(_readings, (self.fix, self.gnss_velocity, self.yaw_reference))
        for t, gyro, accel, wxyz, field, fix, velocity, yaw in zip(
            *columns, fields, *outside, strict=False
        ):
            stamp = start + round(t * SECOND)
            if field:
                yield MagSample(stamp, tuple(field), frame)
            if fix:
                yield FixSample(stamp, fix, frame=frame)
            if velocity:
                yield GnssVelocitySample(stamp, velocity)
            if yaw:
                yield YawSample(stamp, scalar.from_rpy(0.0, 0.0, yaw[0]), frame=frame)
            yield ImuSample(stamp, tuple(gyro), tuple(accel), sensor, tuple(wxyz))


def _readings(table: Array | None) -> Iterable[Any]:
    """For each row its numbers, or None if it has no reading."""
    if table is None:
        return repeat(None)
    return (None if isnan(row[0]) else tuple(row) for row in np.column_stack([table]).tolist())

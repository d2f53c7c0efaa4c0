"""Readings with their truth, simulated or real."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import repeat
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..rotation import algebra
from ..rotation.checks import Array
from ..samples import SECOND, ImuSample, MagSample, Sensor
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

    @property
    def imu(self) -> tuple[Array, Array, Array]:
        """Times, rates and accelerations, in the order that `estimate` takes them."""
        return self.t, self.gyro, self.accel

    def spoil(self, **faults: Fault) -> "Trial":
        """With a fault in each of the named readings."""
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
        """As from the same sensors, turned in their place."""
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
        """Of an estimate, about the world's axes, in the scored rows."""
        return algebra.multiply(wxyz[self.scored], algebra.conjugate(self.wxyz[self.scored]))

    def samples(self, start: int) -> Iterator[ImuSample | MagSample]:
        """As the IMU's driver would send them from the stamp `start`, the truth as orientation."""
        sensor = Sensor("imu_link")
        columns = (array.tolist() for array in (self.t, self.gyro, self.accel, self.wxyz))
        fields = repeat(None) if self.mag is None else self.mag.tolist()
        for t, gyro, accel, wxyz, field in zip(*columns, fields, strict=False):
            stamp = start + round(t * SECOND)
            if field:
                yield MagSample(stamp, tuple(field), sensor.frame)
            yield ImuSample(stamp, tuple(gyro), tuple(accel), sensor, tuple(wxyz))

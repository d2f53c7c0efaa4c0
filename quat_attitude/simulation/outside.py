"""What a healthy GNSS receiver and an outside yaw read. Rows between readings are NaN."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from ..rotation import euler
from ..rotation.checks import Array
from ..rotation.scalar import Vec
from .motions import Trajectory

# WGS 84.
_EQUATOR_RADIUS, _POLE_RADIUS = 6_378_137.0, 6_356_752.314  # m
# The slow position error is a sum of sines, so it is continuous between the parts of a recording.
_WANDER_PERIODS = np.array([[97.0, 233.0, 541.0], [113.0, 269.0, 467.0], [131.0, 211.0, 599.0]])


@dataclass(frozen=True)
class Receiver:
    """A GNSS receiver with its antenna at the IMU. Valid within a few kilometres of `place`."""

    rate: float = 5.0  # Hz
    noise: float = 0.0  # m, of one fix
    wander: float = 0.0  # m, the RMS of an error that lasts for minutes
    velocity_noise: float = 0.0  # m/s
    lag: float = 0.0  # s; must be short compared with a manoeuvre
    place: Vec = (48.0, 11.0, 500.0)  # latitude, longitude and altitude of the origin

    def read(
        self, t: Array, path: Trajectory, position: Array, imu_rate: float, random: Generator
    ) -> tuple[Array, Array]:
        """Fixes, and velocities east, north and up."""
        velocity = path.velocity - self.lag * path.acceleration
        position = position - self.lag * (velocity + path.velocity) / 2
        sines = np.sin(2 * np.pi * t[:, None, None] / _WANDER_PERIODS)
        position += self.wander * sines.sum(axis=-1) / np.sqrt(1.5)
        position += random.normal(0, self.noise, position.shape)
        velocity += random.normal(0, self.velocity_noise, velocity.shape)
        silent = ~_is_due(t, self.rate, imu_rate)
        position[silent] = velocity[silent] = np.nan
        return self._geodetic(position), velocity

    def _geodetic(self, position: Array) -> Array:
        cos, sin = np.cos(np.radians(self.place[0])), np.sin(np.radians(self.place[0]))
        norm = np.hypot(_EQUATOR_RADIUS * cos, _POLE_RADIUS * sin)
        meridian_radius = (_EQUATOR_RADIUS * _POLE_RADIUS) ** 2 / norm**3
        parallel_radius = _EQUATOR_RADIUS**2 / norm * cos
        east, north, up = position.T
        steps = [np.degrees(north / meridian_radius), np.degrees(east / parallel_radius), up]
        return np.asarray(np.column_stack(steps) + self.place)


@dataclass(frozen=True)
class YawSource:
    """An outside yaw, as from two GNSS antennas or from localisation in a map."""

    rate: float = 1.0  # Hz
    noise: float = 0.0  # rad

    def read(self, t: Array, wxyz: Array, imu_rate: float, random: Generator) -> Array:
        yaw = euler.rpy_from_wxyz(wxyz)[:, 2] + random.normal(0, self.noise, len(t))
        return np.where(_is_due(t, self.rate, imu_rate), yaw, np.nan)


def _is_due(t: Array, rate: float, imu_rate: float) -> NDArray[np.bool_]:
    """Marks the rows that have a reading: the first row at or after each multiple of 1/rate."""
    rows = np.rint(t * imu_rate)
    return np.asarray(rows * rate // imu_rate > (rows - 1) * rate // imu_rate)

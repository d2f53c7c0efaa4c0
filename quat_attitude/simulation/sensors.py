"""What healthy sensors read along a path. Noise is the sigma of one sample."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from ..rotation import algebra, forms
from ..rotation.checks import Array
from ..rotation.scalar import ZERO, Vec
from ..settings import GRAVITY
from .motions import Motion, Trajectory
from .outside import Receiver, YawSource
from .trial import Trial

EARTH_FIELD = (0.0, 20e-6, -43e-6)  # tesla, east, north, up
# A gyro averages rates; it does not compose rotations. To model this, the rotation vectors of this
# many substeps are summed for each sample.
_TICKS = 4


@dataclass(frozen=True)
class Gyro:
    noise: float = 0.0  # rad/s
    bias: ArrayLike = ZERO
    walk: float = 0.0  # rad/s per √s, of the bias

    def read(self, ticks: Array, rate: float, random: Generator) -> Array:
        """The mean rates, from the attitude at each tick."""
        turns = forms.rotvec_from_wxyz(algebra.multiply(algebra.conjugate(ticks[:-1]), ticks[1:]))
        rates = turns.reshape(-1, _TICKS, 3).sum(axis=1) * rate + self.bias
        rates += random.normal(0, self.noise, rates.shape)
        if self.walk:
            rates += random.normal(0, self.walk / rate**0.5, rates.shape).cumsum(axis=0)
        return np.asarray(rates)


@dataclass(frozen=True)
class Accelerometer:
    noise: float = 0.0  # m/s²
    bias: ArrayLike = ZERO

    def read(self, path: Trajectory, random: Generator) -> Array:
        force = algebra.rotate_frame(path.wxyz, np.add(path.acceleration, (0.0, 0.0, GRAVITY)))
        return np.add(force, self.bias) + random.normal(0, self.noise, force.shape)


@dataclass(frozen=True)
class Magnetometer:
    noise: float = 0.0  # tesla
    # In the world frame. A function of time gives the field at the body's position at that time.
    field: Vec | Callable[[Array], Array] = EARTH_FIELD

    def read(self, t: Array, wxyz: Array, random: Generator) -> Array:
        world = self.field(t) if callable(self.field) else self.field
        return algebra.rotate_frame(wxyz, world) + random.normal(0, self.noise, (len(t), 3))


@dataclass(frozen=True)
class Wheels:
    """Encoders, which read exactly zero while the body stands still."""

    noise: float = 0.0  # m/s and rad/s
    veer: float = 0.0  # rad/m of false turn, as from one wheel that is larger

    def read(self, path: Trajectory, random: Generator) -> tuple[Array, Array]:
        """Speed and rate of turn."""
        rolling = (path.speed != 0) | (path.turn_rate != 0)
        noise = rolling * random.normal(0, self.noise, (2, len(rolling)))
        return path.speed + noise[0], path.turn_rate + self.veer * path.speed + noise[1]


@dataclass(frozen=True)
class Sensors:
    gyro: Gyro = Gyro()
    accel: Accelerometer = Accelerometer()
    mag: Magnetometer | None = None
    wheels: Wheels | None = None
    receiver: Receiver | None = None
    yaw_source: YawSource | None = None


def record(
    motion: Motion,
    seconds: float,
    rate: float = 100.0,
    sensors: Sensors = Sensors(),
    seed: int | Generator = 0,
    first_row: int = 0,
    last_position: ArrayLike = ZERO,
) -> Trial:
    """Simulate the sensors along a motion.

    To make a long recording in parts, pass the same generator as `seed` for each. A part continues
    from `first_row`, and from the `last_position` of the previous part.
    """
    random, count = np.random.default_rng(seed), round(seconds * rate)
    ticks = (first_row - 1 + np.arange(count * _TICKS + 1) / _TICKS) / rate
    fine, rows = motion(ticks), slice(_TICKS, None, _TICKS)
    fine = fine._replace(velocity=np.broadcast_to(fine.velocity, fine.acceleration.shape))
    t, path = ticks[rows].copy(), Trajectory(*(column[rows].copy() for column in fine))
    trial = Trial(
        t,
        sensors.gyro.read(fine.wxyz, rate, random),
        sensors.accel.read(path, random),
        sensors.mag.read(t, path.wxyz, random) if sensors.mag else None,
        path.wxyz,
        np.ones(count, dtype=bool),
        *(sensors.wheels.read(path, random) if sensors.wheels else (None, None)),
    )
    if sensors.receiver:
        steps = (fine.velocity[1:] + fine.velocity[:-1]) / (2 * _TICKS * rate)
        position = steps.cumsum(axis=0)[_TICKS - 1 :: _TICKS] + last_position
        fix, velocity = sensors.receiver.read(t, path, position, rate, random)
        trial = replace(trial, position=position, fix=fix, gnss_velocity=velocity)
    if sensors.yaw_source:
        trial = replace(trial, yaw_reference=sensors.yaw_source.read(t, path.wxyz, rate, random))
    return trial

"""What `quat-attitude simulate` and the demos play: an IMU that rests and then sways."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ..rotation.checks import Array
from ..rotation.scalar import ZERO, Vec
from ..samples import ImuSample, MagSample
from . import faults
from .motions import Trajectory, eased, moving
from .sensors import EARTH_FIELD, Accelerometer, Gyro, Magnetometer, Sensors, record
from .trial import Trial

_MAGNET = (35e-6, -10e-6, -25e-6)  # tesla, in the world
# Roll, pitch and yaw are each two sines: amplitudes in radians, frequencies in hertz.
_AMPLITUDES = np.array([[0.5, 0.15], [0.4, 0.1], [1.5, 0.3]])
_FREQUENCIES = np.array([[0.11, 0.43], [0.17, 0.37], [0.04, 0.23]])
_RAMP_SECONDS = 2.0
_BLOCK_ROWS = 8192

Span = tuple[float, float]  # start and end, seconds


@dataclass(frozen=True)
class Scenario:
    """Rest, then a swaying motion from level and east. Noise is the sigma of one sample."""

    duration: float = 60.0
    rate: float = 100.0
    rest: float = 5.0
    motion: float = 1.0  # scales the swaying
    gyro_bias: Vec = ZERO
    gyro_noise: float = 0.0
    accel_noise: float = 0.0
    mag_noise: float = 0.0
    vibration: float = 0.0  # m/s², at 37 Hz
    acceleration: float = 0.0  # m/s², eastwards during `accelerating`
    accelerating: Span = (0.0, 0.0)
    magnet: Span = (0.0, 0.0)
    seed: int = 0


TYPICAL = Scenario(
    gyro_bias=(0.01, -0.02, 0.015), gyro_noise=0.002, accel_noise=0.03, mag_noise=0.3e-6
)


def simulate(scenario: Scenario) -> Trial:
    names = "t", "gyro", "accel", "mag", "wxyz", "scored"
    blocks = list(_blocks(scenario))
    arrays: dict[str, Any] = {n: np.concatenate([getattr(b, n) for b in blocks]) for n in names}
    return Trial(**arrays)


def simulated_samples(
    scenario: Scenario, start: int, **spoiling: faults.Fault
) -> Iterator[ImuSample | MagSample]:
    """As a driver would send them from the stamp `start` on, in little memory however long.

    Faults are named as for `Trial.spoil`. They see one block of samples at a time, so a reading
    that is frozen across the end of a block takes a new value there.
    """
    for block in _blocks(scenario):
        yield from block.spoil(**spoiling).samples(start)


def _blocks(scenario: Scenario) -> Iterator[Trial]:
    def field(t: Array) -> Array:
        return np.asarray(np.outer(_during(t, scenario.magnet), _MAGNET) + EARTH_FIELD)

    sensors = Sensors(
        Gyro(scenario.gyro_noise, scenario.gyro_bias),
        Accelerometer(scenario.accel_noise),
        Magnetometer(scenario.mag_noise, field),
    )
    vibration = faults.humming(scenario.vibration, 37.0, (0.0, 2.0, 4.0))
    random, rate = np.random.default_rng(scenario.seed), scenario.rate
    count = round(scenario.duration * rate)
    for first in range(0, count, _BLOCK_ROWS):
        seconds = min(_BLOCK_ROWS, count - first) / rate
        block = record(partial(_swaying, scenario), seconds, rate, sensors, random, first)
        yield block.spoil(accel=vibration)


def _swaying(scenario: Scenario, t: Array) -> Trajectory:
    since = np.maximum(t - scenario.rest, 0.0)
    sines = _AMPLITUDES * np.sin(2 * np.pi * _FREQUENCIES * since[:, None, None])
    size = scenario.motion * eased(t, scenario.rest, ramp=_RAMP_SECONDS)
    roll, pitch, yaw = np.degrees(sines.sum(axis=-1).T) * size
    push = np.outer(_during(t, scenario.accelerating), [scenario.acceleration, 0.0, 0.0])
    return moving(t, roll=roll, pitch=pitch, yaw=yaw, push=push)


def _during(t: Array, span: Span) -> Array:
    """1 inside the span, with edges of half a second."""
    return np.asarray(np.clip(np.minimum(t - span[0], span[1] - t) / 0.5, 0.0, 1.0))

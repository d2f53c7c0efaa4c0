"""An IMU with known truth: a smooth motion, seen through the faults of a real sensor."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..rotation import algebra, forms
from ..rotation.checks import Array
from ..rotation.scalar import ZERO, Vec
from ..samples import SECOND, ImuSample, MagSample, Sensor
from ..settings import GRAVITY

EARTH_FIELD = (0.0, 20e-6, -43e-6)  # tesla, east, north, up
_MAGNET = (35e-6, -10e-6, -25e-6)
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


class Simulation(NamedTuple):
    t: Array
    gyro: Array  # the mean rate since the last sample
    accel: Array
    mag: Array
    wxyz: Array


def true_attitude(scenario: Scenario, t: Array) -> Array:
    moving = np.maximum(t - scenario.rest, 0.0)
    ramp = np.minimum(moving / _RAMP_SECONDS, 1.0)
    sines = _AMPLITUDES * np.sin(2 * np.pi * _FREQUENCIES * moving[:, None, None])
    angles = sines.sum(axis=-1) * (scenario.motion * ramp**2 * (3 - 2 * ramp))[:, None]
    roll, pitch, yaw = (forms.wxyz_from_rotvec(angles * axis) for axis in np.eye(3))
    return algebra.multiply(yaw, algebra.multiply(pitch, roll))


def simulate(scenario: Scenario) -> Simulation:
    return Simulation(*map(np.concatenate, zip(*_blocks(scenario), strict=True)))


def simulated_samples(scenario: Scenario, start: int) -> Iterator[ImuSample | MagSample]:
    """As a driver would send them from the stamp `start` on, with the truth as orientation."""
    sensor = Sensor("imu_link")
    for block in _blocks(scenario):
        for t, gyro, accel, mag, wxyz in zip(*(array.tolist() for array in block), strict=True):
            stamp = start + round(t * SECOND)
            yield MagSample(stamp, tuple(mag), sensor.frame)
            yield ImuSample(stamp, tuple(gyro), tuple(accel), sensor, tuple(wxyz))


def _blocks(scenario: Scenario) -> Iterator[Simulation]:
    random = np.random.default_rng(scenario.seed)
    count = round(scenario.duration * scenario.rate)
    for first in range(0, count, _BLOCK_ROWS):
        yield _block(
            scenario, np.arange(first, min(first + _BLOCK_ROWS, count)) / scenario.rate, random
        )


def _block(scenario: Scenario, t: Array, random: np.random.Generator) -> Simulation:
    wxyz = true_attitude(scenario, t)
    # A gyro sums rates, not rotations; short turns in the body's frame add up the same way.
    ticks = [true_attitude(scenario, t - part / 4 / scenario.rate) for part in (4, 3, 2, 1)] + [
        wxyz
    ]
    turns = [
        forms.rotvec_from_wxyz(algebra.multiply(algebra.conjugate(a), b))
        for a, b in pairwise(ticks)
    ]
    gyro = np.sum(turns, axis=0) * scenario.rate + scenario.gyro_bias

    force = np.zeros((len(t), 3))
    force[:, 0], force[:, 2] = scenario.acceleration * _during(t, scenario.accelerating), GRAVITY
    shaking = scenario.vibration * np.sin(2 * np.pi * 37.0 * t[:, None] + [0.0, 2.0, 4.0])
    accel = algebra.rotate_frame(wxyz, force) + shaking
    mag = algebra.rotate_frame(wxyz, EARTH_FIELD + np.outer(_during(t, scenario.magnet), _MAGNET))

    noise = random.standard_normal((3, len(t), 3))
    return Simulation(
        t,
        gyro + scenario.gyro_noise * noise[0],
        accel + scenario.accel_noise * noise[1],
        mag + scenario.mag_noise * noise[2],
        wxyz,
    )


def _during(t: Array, span: Span) -> Array:
    """1 inside the span, with edges of half a second."""
    return np.asarray(np.clip(np.minimum(t - span[0], span[1] - t) / 0.5, 0.0, 1.0))

"""What `quat-attitude simulate` and the demos play: an IMU that rests, and then sways or drives."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..rotation.checks import Array
from ..rotation.scalar import ZERO, Vec
from ..samples import Sample
from . import faults
from .motions import Trajectory, eased, moving
from .outside import Receiver, YawSource
from .sensors import EARTH_FIELD, Accelerometer, Gyro, Magnetometer, Sensors, record
from .trial import Trial

_MAGNET = (35e-6, -10e-6, -25e-6)  # tesla, in the world
# Roll, pitch and yaw are each two sines: amplitudes in radians, frequencies in hertz.
_AMPLITUDES = np.array([[0.5, 0.15], [0.4, 0.1], [1.5, 0.3]])
_FREQUENCIES = np.array([[0.11, 0.43], [0.17, 0.37], [0.04, 0.23]])
_RAMP_SECONDS = 2.0
_BLOCK_ROWS = 8192

# SWAY is an IMU that starts level and facing east, and then sways. DRIVE is a ground robot with a
# GNSS receiver; its first heading depends on the seed.
SCENES = SWAY, DRIVE = "sway", "drive"

Span = tuple[float, float]  # start and end, seconds


@dataclass(frozen=True)
class Scenario:
    """Rest, then one of the `SCENES`. Noise is the sigma of one sample."""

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
    scene: str = SWAY
    receiver: Receiver = Receiver()  # used only in the DRIVE scene
    yaw_reference_rate: float = 0.0  # Hz; zero for no outside yaw
    yaw_reference_noise: float = 0.0  # rad


TYPICAL = Scenario(
    gyro_bias=(0.01, -0.02, 0.015),
    gyro_noise=0.002,
    accel_noise=0.03,
    mag_noise=0.3e-6,
    receiver=Receiver(noise=0.1, wander=0.7, velocity_noise=0.05, lag=0.1),
    yaw_reference_noise=0.02,
)


def simulate(scenario: Scenario) -> Trial:
    blocks = list(simulated_blocks(scenario))
    names = [name for name, value in vars(blocks[0]).items() if isinstance(value, np.ndarray)]
    arrays: dict[str, Any] = {n: np.concatenate([getattr(b, n) for b in blocks]) for n in names}
    return Trial(**arrays)


def simulated_samples(scenario: Scenario, start: int, **spoiling: faults.Fault) -> Iterator[Sample]:
    """Samples as a driver would send them, from the stamp `start`. Memory use is constant.

    Faults are named as for `Trial.spoil`. They see one block of samples at a time, so a reading
    that is frozen across the end of a block takes a new value there.
    """
    for block in simulated_blocks(scenario):
        yield from block.spoil(**spoiling).samples(start)


def simulated_blocks(scenario: Scenario) -> Iterator[Trial]:
    """The recording in parts of bounded length."""

    def field(t: Array) -> Array:
        return np.asarray(np.outer(_during(t, scenario.magnet), _MAGNET) + EARTH_FIELD)

    yaw_source = YawSource(scenario.yaw_reference_rate, scenario.yaw_reference_noise)
    sensors = Sensors(
        Gyro(scenario.gyro_noise, scenario.gyro_bias),
        Accelerometer(scenario.accel_noise),
        Magnetometer(scenario.mag_noise, field),
        receiver=scenario.receiver if scenario.scene == DRIVE else None,
        yaw_source=yaw_source if yaw_source.rate else None,
    )
    motion = partial(_driving if scenario.scene == DRIVE else _swaying, scenario)
    vibration = faults.humming(scenario.vibration, 37.0, (0.0, 2.0, 4.0))
    random, rate = np.random.default_rng(scenario.seed), scenario.rate
    count = round(scenario.duration * rate)
    position: ArrayLike = ZERO
    for first in range(0, count, _BLOCK_ROWS):
        seconds = min(_BLOCK_ROWS, count - first) / rate
        block = record(motion, seconds, rate, sensors, random, first, position)
        position = ZERO if block.position is None else block.position[-1]
        yield block.spoil(accel=vibration)


def _swaying(scenario: Scenario, t: Array) -> Trajectory:
    since = np.maximum(t - scenario.rest, 0.0)
    sines = _AMPLITUDES * np.sin(2 * np.pi * _FREQUENCIES * since[:, None, None])
    size = scenario.motion * eased(t, scenario.rest, ramp=_RAMP_SECONDS)
    roll, pitch, yaw = np.degrees(sines.sum(axis=-1).T) * size
    push = np.outer(_during(t, scenario.accelerating), [scenario.acceleration, 0.0, 0.0])
    return moving(t, roll=roll, pitch=pitch, yaw=yaw, push=push)


def _driving(scenario: Scenario, t: Array) -> Trajectory:
    """The robot weaves around a wide circle at 1 to 3 m/s, on slightly uneven ground."""
    first_yaw = np.random.default_rng(scenario.seed).uniform(-180.0, 180.0)
    since = np.maximum(t - scenario.rest, 0.0)
    going = eased(t, scenario.rest, ramp=2 * _RAMP_SECONDS)

    def wave(period: float) -> Array:
        return np.asarray(going * np.sin(2 * np.pi * since / period))

    return moving(
        t,
        roll=2.0 * wave(3.1),
        pitch=1.5 * wave(4.3),
        yaw=first_yaw + 3.0 * going * since + 50.0 * wave(17.0),
        speed=2.0 * going + wave(11.0),
    )


def _during(t: Array, span: Span) -> Array:
    """1 inside the span, with edges of half a second."""
    return np.asarray(np.clip(np.minimum(t - span[0], span[1] - t) / 0.5, 0.0, 1.0))

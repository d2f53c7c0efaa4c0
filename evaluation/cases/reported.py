"""Situations that users of IMU filters have reported, simulated, each with its right outcome."""

from collections.abc import Callable
from math import inf, radians
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from quat_attitude import estimate, rotation
from quat_attitude.rotation.checks import Array
from quat_attitude.settings import GRAVITY
from quat_attitude.simulation import faults
from quat_attitude.simulation.motions import Motion, Trajectory, moving, on
from quat_attitude.simulation.sensors import Accelerometer, Gyro, Sensors, record
from quat_attitude.simulation.trial import Trial

from .. import scoring


class Right(NamedTuple):
    tilt: float = inf  # degrees, root mean square, at most
    yaw: float = inf  # degrees at the end, at most
    faults: tuple[str, ...] = ()  # exactly these are reported


Situation = tuple[Trial, Right]
SITUATIONS: dict[str, Callable[[], Situation]] = {}


def verdict(name: str) -> str:
    """What is wrong with the outcome; empty if it is right."""
    trial, right = SITUATIONS[name]()
    result = estimate(trial.t, trial.gyro, trial.accel)
    error = trial.error(result.wxyz)
    turn = np.degrees(np.unwrap(2 * np.arctan2(error[:, 3], error[:, 0])))
    found = Right(scoring.tilt(error), abs(turn[-1] - turn[0]), tuple(sorted(result.faults)))
    good = found.tilt <= right.tilt and found.yaw <= right.yaw and found.faults == right.faults
    return "" if good else f"got {found}, expected {right}"


def move(
    seconds: float, motion: Motion, rate: int = 100, bias: ArrayLike = (0.1, -0.1, 0.05)
) -> Trial:
    """With a quiet IMU, whose bias is in degrees a second."""
    sensors = Sensors(Gyro(radians(0.07), np.radians(bias)), Accelerometer(0.03))
    return record(motion, seconds, rate, sensors, seed=1)


def _waved(t: Array, flick: float = 0.0) -> Trajectory:
    size = on(t, 5, 45, 2)
    roll = 35 * size * np.sin(1.9 * t) + flick * on(t, 20, ramp=0.2)
    return moving(t, yaw=50 * size * np.sin(0.7 * t), pitch=25 * size * np.sin(1.3 * t), roll=roll)


def _drive(pivot: float, bias: ArrayLike) -> Trial:
    """Two minutes straight over bumps, but for ten seconds in which it pivots at this rate."""

    def motion(t: Array) -> Trajectory:
        bumps = 3 * (1 - on(t, 60, 70))
        pitch, roll = bumps * np.sin(2 * t), bumps * np.sin(3.1 * t)
        return moving(t, turning=pivot * on(t, 60, 70), pitch=pitch, roll=roll)

    return move(120, motion, bias=bias)


def _situation(function: Callable[[], Situation]) -> None:
    SITUATIONS[function.__name__] = function


@_situation
def pivot_before_any_rest() -> Situation:
    return _drive(2.2, (0.03, -0.03, 0.01)), Right(tilt=1, yaw=5)


@_situation
def raw_gyro_stops_at_last() -> Situation:
    return _drive(0, (1.5, -2, 2.2)), Right(tilt=1.5, yaw=5)


@_situation
def sensor_freezes_in_a_turn() -> Situation:
    """The turn goes on for 20 degrees more, unseen."""
    trial, frozen = move(72, lambda t: moving(t, turning=20 * on(t, 10, 13))), faults.frozen(12)
    return trial.spoil(gyro=frozen, accel=frozen), Right(yaw=30, faults=("gyro_frozen",))


@_situation
def simulator_without_noise() -> Situation:
    trial, printed = (
        record(lambda t: moving(t, turning=20 * on(t, 10, 40)), 60),
        faults.rounded(1e6),
    )
    return trial.spoil(gyro=printed, accel=printed), Right(tilt=0.1, yaw=0.5)


@_situation
def flipped_bits() -> Situation:
    flips = (faults.spike(10 * k, radians(-2048), k % 3) for k in range(1, 6))
    trial = move(60, moving).spoil(gyro=faults.chain(*flips))
    return trial, Right(tilt=2, yaw=1, faults=("gyro_spike",))


@_situation
def flick_clips_the_gyro() -> Situation:
    trial = move(55, lambda t: _waved(t, flick=90)).spoil(gyro=faults.clipped(radians(250)))
    return trial, Right(tilt=9, faults=("gyro_clipped",))


@_situation
def vibration_clips_the_accelerometer() -> Situation:
    def motion(t: Array) -> Trajectory:
        return moving(t, pitch=15 + on(t, 5) * np.sin(t), roll=on(t, 5) * np.sin(1.7 * t))

    trial = move(60, motion, rate=500)
    shaking = faults.humming(np.outer(on(trial.t, 5), [4, 4, 30]), 137)
    trial = trial.spoil(accel=faults.chain(shaking, faults.clipped(2 * GRAVITY)))
    return trial, Right(faults=("accel_clipped",))


@_situation
def still_with_a_large_bias() -> Situation:
    return move(60, moving, bias=(8, -1, 3)), Right(tilt=2, yaw=5, faults=("gyro_bias_large",))


@_situation
def still_in_degrees_per_second() -> Situation:
    trial = move(20, moving, bias=(-2, 1, 1)).spoil(gyro=faults.scaled(180 / np.pi))
    return trial, Right(faults=("gyro_unit_wrong",))


@_situation
def gyro_with_a_dead_band() -> Situation:
    trial = move(55, _waved, bias=(0.3, -0.3, 0.2))
    return trial.spoil(gyro=faults.dead_band(radians(0.8))), Right(tilt=1.5)


@_situation
def turntable() -> Situation:
    return move(70, lambda t: moving(t, turning=17 * on(t, 5, 65))), Right(tilt=0.3, yaw=2)


@_situation
def robot_in_circles() -> Situation:
    def motion(t: Array) -> Trajectory:
        speed = 2 * on(t, 5, 65, 2)
        return moving(t, turning=np.degrees(speed / 4), speed=speed)

    return move(75, motion), Right(tilt=0.5, yaw=2)


@_situation
def warming_gyro() -> Situation:
    def motion(t: Array) -> Trajectory:
        size = on(t % 60, 5, 58, 1)
        pitch, roll = 15 + 3 * size * np.sin(2.3 * t), 5 * size * np.sin(3 * t)
        return moving(t, yaw=10 * size * np.sin(t), pitch=pitch, roll=roll)

    trial = move(300, motion, rate=50)
    warmth = faults.offset(np.outer(trial.t / 300, np.radians([1, -1, 1])))
    return trial.spoil(gyro=warmth), Right(tilt=1, yaw=12)


@_situation
def rocket() -> Situation:
    """Three seconds at 8 g, then a coast: the driver is not at fault."""

    def motion(t: Array) -> Trajectory:
        path = moving(t, pitch=5 + 60 * on(t, 11, ramp=14) ** 2)
        thrust = np.outer(np.where(t < 13, 80, -8 * np.exp((13 - t) / 3)), [0, 0, 1])
        flight = rotation.rotate_vector(path.wxyz, thrust) - [0, 0, GRAVITY]
        return path._replace(acceleration=(t > 10)[:, None] * flight)

    return move(25, motion), Right(tilt=0.5, yaw=1)

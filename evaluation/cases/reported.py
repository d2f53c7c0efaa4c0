"""Situations that users of IMU filters have reported, simulated with one fixed seed."""

from functools import partial
from math import radians

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from quat_attitude import rotation
from quat_attitude.rotation.checks import Array
from quat_attitude.settings import GRAVITY
from quat_attitude.simulation import faults
from quat_attitude.simulation.motions import Motion, Trajectory, moving, on
from quat_attitude.simulation.sensors import Accelerometer, Gyro, Sensors, record
from quat_attitude.simulation.trial import Trial

from .judging import Case, Cases, Right

CASES = Cases()
# These are judged from their first sample, and on their errors and faults alone.
_right = partial(Right, inside=0, settling=0)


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


@CASES.add
def pivot_before_any_rest(_: Generator) -> Case:
    return Case(_drive(2.2, (0.03, -0.03, 0.01)), _right(tilt=1, yaw=5))


@CASES.add
def raw_gyro_stops_at_last(_: Generator) -> Case:
    return Case(_drive(0, (1.5, -2, 2.2)), _right(tilt=1.5, yaw=5))


@CASES.add
def sensor_freezes_in_a_turn(_: Generator) -> Case:
    """The turn goes on for 20 degrees more, unseen."""
    trial, frozen = move(72, lambda t: moving(t, turning=20 * on(t, 10, 13))), faults.frozen(12)
    return Case(trial.spoil(gyro=frozen, accel=frozen), _right(yaw=30, reported=("gyro_frozen",)))


@CASES.add
def simulator_without_noise(_: Generator) -> Case:
    trial, printed = (
        record(lambda t: moving(t, turning=20 * on(t, 10, 40)), 60),
        faults.rounded(1e6),
    )
    return Case(trial.spoil(gyro=printed, accel=printed), _right(tilt=0.1, yaw=0.5))


@CASES.add
def flipped_bits(_: Generator) -> Case:
    flips = (faults.spike(10 * k, radians(-2048), k % 3) for k in range(1, 6))
    trial = move(60, moving).spoil(gyro=faults.chain(*flips))
    return Case(trial, _right(tilt=2, yaw=1, reported=("gyro_spike",)))


@CASES.add
def flick_clips_the_gyro(_: Generator) -> Case:
    trial = move(55, lambda t: _waved(t, flick=90)).spoil(gyro=faults.clipped(radians(250)))
    return Case(trial, _right(tilt=9, reported=("gyro_clipped",)))


@CASES.add
def vibration_clips_the_accelerometer(_: Generator) -> Case:
    def motion(t: Array) -> Trajectory:
        return moving(t, pitch=15 + on(t, 5) * np.sin(t), roll=on(t, 5) * np.sin(1.7 * t))

    trial = move(60, motion, rate=500)
    shaking = faults.humming(np.outer(on(trial.t, 5), [4, 4, 30]), 137)
    trial = trial.spoil(accel=faults.chain(shaking, faults.clipped(2 * GRAVITY)))
    return Case(trial, _right(reported=("accel_clipped",)))


@CASES.add
def still_with_a_large_bias(_: Generator) -> Case:
    return Case(
        move(60, moving, bias=(8, -1, 3)), _right(tilt=2, yaw=5, reported=("gyro_bias_large",))
    )


@CASES.add
def still_in_degrees_per_second(_: Generator) -> Case:
    trial = move(20, moving, bias=(-2, 1, 1)).spoil(gyro=faults.scaled(180 / np.pi))
    return Case(trial, _right(reported=("gyro_unit_wrong",)))


@CASES.add
def gyro_with_a_dead_band(_: Generator) -> Case:
    trial = move(55, _waved, bias=(0.3, -0.3, 0.2))
    return Case(trial.spoil(gyro=faults.dead_band(radians(0.8))), _right(tilt=1.5))


@CASES.add
def turntable(_: Generator) -> Case:
    return Case(move(70, lambda t: moving(t, turning=17 * on(t, 5, 65))), _right(tilt=0.3, yaw=2))


@CASES.add
def robot_in_circles(_: Generator) -> Case:
    def motion(t: Array) -> Trajectory:
        speed = 2 * on(t, 5, 65, 2)
        return moving(t, turning=np.degrees(speed / 4), speed=speed)

    return Case(move(75, motion), _right(tilt=0.5, yaw=2))


@CASES.add
def warming_gyro(_: Generator) -> Case:
    def motion(t: Array) -> Trajectory:
        size = on(t % 60, 5, 58, 1)
        pitch, roll = 15 + 3 * size * np.sin(2.3 * t), 5 * size * np.sin(3 * t)
        return moving(t, yaw=10 * size * np.sin(t), pitch=pitch, roll=roll)

    trial = move(300, motion, rate=50)
    warmth = faults.offset(np.outer(trial.t / 300, np.radians([1, -1, 1])))
    return Case(trial.spoil(gyro=warmth), _right(tilt=1, yaw=12))


@CASES.add
def rocket(_: Generator) -> Case:
    """Three seconds at 8 g, then a coast: the driver is not at fault."""

    def motion(t: Array) -> Trajectory:
        path = moving(t, pitch=5 + 60 * on(t, 11, ramp=14) ** 2)
        thrust = np.outer(np.where(t < 13, 80, -8 * np.exp((13 - t) / 3)), [0, 0, 1])
        flight = rotation.rotate_vector(path.wxyz, thrust) - [0, 0, GRAVITY]
        return path._replace(acceleration=(t > 10)[:, None] * flight)

    return Case(move(25, motion), _right(tilt=0.5, yaw=1))

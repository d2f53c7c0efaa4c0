"""Situations that users of IMU filters have reported, simulated, each with its right outcome."""

from collections.abc import Callable
from math import inf
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from quat_attitude import estimate, rotation
from quat_attitude.rotation.checks import Array

from . import scoring

G = 9.81


class Motion(NamedTuple):
    t: Array
    truth: Array
    gyro: Array
    accel: Array


class Right(NamedTuple):
    tilt: float = inf  # degrees, root mean square, at most
    yaw: float = inf  # degrees at the end, at most
    faults: tuple[str, ...] = ()  # exactly these are reported


Situation = tuple[Motion, Right]
SITUATIONS: dict[str, Callable[[], Situation]] = {}


def verdict(name: str) -> str:
    """What is wrong with the outcome; empty if it is right."""
    motion, right = SITUATIONS[name]()
    result = estimate(motion.t, motion.gyro, motion.accel)
    error = rotation.multiply(result.wxyz, rotation.conjugate(motion.truth))
    turn = np.degrees(np.unwrap(2 * np.arctan2(error[:, 3], error[:, 0])))
    found = Right(scoring.tilt(error), abs(turn[-1] - turn[0]), tuple(sorted(result.faults)))
    good = found.tilt <= right.tilt and found.yaw <= right.yaw and found.faults == right.faults
    return "" if good else f"got {found}, expected {right}"


def on(t: Array, start: float, end: float, ramp: float = 0.3) -> Array:
    return np.asarray(np.clip((t - start) / ramp, 0, 1) * np.clip((end - t) / ramp + 1, 0, 1))


def total(t: Array, rate: Array) -> Array:
    return np.asarray(np.cumsum(rate) * (t[1] - t[0]))


def move(
    seconds: float,
    pose: Callable[[Array], tuple[Any, Any, Any]],
    push: Callable[[Array, Array], ArrayLike] = lambda t, truth: 0.0,
    rate: int = 100,
    bias: ArrayLike = (0.1, -0.1, 0.05),
    noise: float = 1.0,
) -> Motion:
    """`pose` is yaw, pitch and roll in degrees, and `push` the acceleration in the world."""
    random, t = np.random.default_rng(1), np.arange(int(seconds * rate)) / rate
    truth = rotation.wxyz_from_rpy(np.radians(np.column_stack([a + 0 * t for a in pose(t)[::-1]])))
    turns = rotation.rotvec_from_wxyz(rotation.multiply(rotation.conjugate(truth[:-1]), truth[1:]))
    gyro = np.vstack([np.zeros(3), turns * rate]) + np.radians(bias)
    accel = rotation.rotate_frame(truth, np.add(push(t, truth), [0, 0, G]))
    gyro += random.normal(0, np.radians(0.07) * noise, gyro.shape)
    return Motion(t, truth, gyro, accel + random.normal(0, 0.03 * noise, gyro.shape))


def still(t: Array) -> tuple[Any, Any, Any]:
    return 0, 0, 0


def waved(t: Array) -> tuple[Any, Any, Any]:
    size = on(t, 5, 45, 2)
    return 50 * size * np.sin(0.7 * t), 25 * size * np.sin(1.3 * t), 35 * size * np.sin(1.9 * t)


def _drive(pivot: float, bias: ArrayLike) -> Motion:
    """Two minutes straight over bumps, but for ten seconds in which it pivots at this rate."""

    def pose(t: Array) -> tuple[Any, Any, Any]:
        bumps = 3 * (1 - on(t, 60, 70))
        return total(t, pivot * on(t, 60, 70)), bumps * np.sin(2 * t), bumps * np.sin(3.1 * t)

    return move(120, pose, bias=bias)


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
    motion = move(72, lambda t: (total(t, 20 * on(t, 10, 13)), 0, 0))
    motion.gyro[1200:], motion.accel[1200:] = motion.gyro[1200], motion.accel[1200]
    return motion, Right(yaw=30, faults=("gyro_frozen",))


@_situation
def simulator_without_noise() -> Situation:
    motion = move(60, lambda t: (total(t, 20 * on(t, 10, 40)), 0, 0), bias=(0, 0, 0), noise=0)
    rounded = motion._replace(gyro=motion.gyro.round(6), accel=motion.accel.round(6))
    return rounded, Right(tilt=0.1, yaw=0.5)


@_situation
def flipped_bits() -> Situation:
    motion = move(60, still)
    for k in range(1, 6):
        motion.gyro[1000 * k, k % 3] -= np.radians(2048)
    return motion, Right(tilt=2, yaw=1, faults=("gyro_spike",))


@_situation
def flick_clips_the_gyro() -> Situation:
    def pose(t: Array) -> tuple[Any, Any, Any]:
        yaw, pitch, roll = waved(t)
        return yaw, pitch, roll + 90 * np.clip((t - 20) / 0.2, 0, 1)

    motion, limit = move(55, pose), np.radians(250)
    clipped = motion._replace(gyro=np.clip(motion.gyro, -limit, limit))
    return clipped, Right(tilt=9, faults=("gyro_clipped",))


@_situation
def vibration_clips_the_accelerometer() -> Situation:
    motion = move(
        60, lambda t: (0, 15 + on(t, 5, 99) * np.sin(t), on(t, 5, 99) * np.sin(1.7 * t)), rate=500
    )
    shaking = np.outer(on(motion.t, 5, 99) * np.sin(2 * np.pi * 137 * motion.t), [4, 4, 30])
    clipped = motion._replace(accel=np.clip(motion.accel + shaking, -2 * G, 2 * G))
    return clipped, Right(faults=("accel_clipped",))


@_situation
def still_with_a_large_bias() -> Situation:
    return move(60, still, bias=(8, -1, 3)), Right(tilt=2, yaw=5, faults=("gyro_bias_large",))


@_situation
def still_in_degrees_per_second() -> Situation:
    motion = move(20, still, bias=(-2, 1, 1))
    return motion._replace(gyro=np.degrees(motion.gyro)), Right(faults=("gyro_unit_wrong",))


@_situation
def gyro_with_a_dead_band() -> Situation:
    motion = move(55, waved, bias=(0.3, -0.3, 0.2))
    motion.gyro[np.abs(motion.gyro).max(axis=1) < np.radians(0.8)] = 0
    return motion, Right(tilt=1.5)


@_situation
def turntable() -> Situation:
    return move(70, lambda t: (total(t, 17 * on(t, 5, 65)), 0, 0)), Right(tilt=0.3, yaw=2)


@_situation
def robot_in_circles() -> Situation:
    def speed(t: Array) -> Array:
        return 2 * on(t, 5, 65, 2)

    def push(t: Array, truth: Array) -> Array:
        own = np.column_stack([np.gradient(speed(t), t), speed(t) ** 2 / 4, 0 * t])
        return rotation.rotate_vector(truth, own)

    motion = move(75, lambda t: (total(t, np.degrees(speed(t) / 4)), 0, 0), push)
    return motion, Right(tilt=0.5, yaw=2)


@_situation
def warming_gyro() -> Situation:
    def pose(t: Array) -> tuple[Any, Any, Any]:
        size = on(t % 60, 5, 58, 1)
        return 10 * size * np.sin(t), 15 + 3 * size * np.sin(2.3 * t), 5 * size * np.sin(3 * t)

    motion = move(300, pose, rate=50)
    warmth = np.outer(motion.t / 300, np.radians([1, -1, 1]))
    return motion._replace(gyro=motion.gyro + warmth), Right(tilt=1, yaw=12)


@_situation
def rocket() -> Situation:
    """Three seconds at 8 g, then a coast: the driver is not at fault."""

    def push(t: Array, truth: Array) -> Array:
        thrust = np.outer(np.where(t < 13, 80, -8 * np.exp((13 - t) / 3)), [0, 0, 1])
        return np.asarray((t > 10)[:, None] * (rotation.rotate_vector(truth, thrust) - [0, 0, G]))

    motion = move(25, lambda t: (0, 5 + 60 * np.clip((t - 11) / 14, 0, 1) ** 2, 0), push)
    return motion, Right(tilt=0.5, yaw=1)

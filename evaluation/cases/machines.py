"""The cheap sensors that the cases carry, and motions that several of them share."""

from collections.abc import Callable
from dataclasses import replace
from math import radians

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from quat_attitude.rotation.checks import Array
from quat_attitude.simulation import faults
from quat_attitude.simulation.motions import Motion, Trajectory, eased, moving
from quat_attitude.simulation.sensors import (
    Accelerometer,
    Gyro,
    Magnetometer,
    Sensors,
    Wheels,
    record,
)
from quat_attitude.simulation.trial import Trial

# Of the order that an MPU-6050 has.
GYRO_NOISE = radians(0.007)  # rad/s per √Hz
GYRO_WALK = radians(5e-4)  # rad/s per √s
GYRO_SCALE = (0.996, 1.004, 0.997)
WARM_UP = 800.0  # s, the time constant of the bias
ACCEL_NOISE = 0.003  # m/s² per √Hz
ACCEL_BIAS = (-0.02, 0.015, -0.06)  # m/s², which leaves 0.15° of tilt that nothing shows
COMPASS = Magnetometer(0.4e-6)
WHEELS = Wheels(noise=0.008, veer=-0.003)
WHEEL_SCALE = 0.98

_LEG = 3.5  # s of an errand


def ride(
    random: Generator,
    motion: Motion,
    seconds: float,
    rate: float,
    *,
    bias: ArrayLike = (-0.5, 0.3, -0.6),
    warming: float = 0.0,
    shaking: float | Callable[[Array], Array] = 0.0,
    compass: Magnetometer | None = None,
    skid: float | None = None,
) -> Trial:
    """`bias` and `warming` are in degrees a second, and `shaking` in multiples of the noise.

    With `skid`, by which their rate of turn is scaled, there are wheels, at about 20 Hz.
    """
    gyro_noise, accel_noise = GYRO_NOISE * rate**0.5, ACCEL_NOISE * rate**0.5
    gyro, accel = (
        Gyro(gyro_noise, np.radians(bias), GYRO_WALK),
        Accelerometer(accel_noise, ACCEL_BIAS),
    )
    trial = record(motion, seconds, rate, Sensors(gyro, accel, compass, WHEELS), random)
    loudness = np.reshape(shaking(trial.t) if callable(shaking) else shaking, (-1, 1))
    warmth = faults.warming(radians(warming) * np.array([-0.8, 1.0, -0.9]), WARM_UP)
    trial = trial.spoil(
        gyro=faults.chain(
            faults.scaled(GYRO_SCALE), warmth, faults.noisy(loudness * gyro_noise, random)
        ),
        accel=faults.noisy(loudness * accel_noise, random),
    )
    if skid is None:
        return replace(trial, speed=None, turn_rate=None)
    sent = faults.sparse(max(1, round(rate / 20)))
    return trial.spoil(
        speed=faults.chain(faults.scaled(WHEEL_SCALE), sent),
        turn_rate=faults.chain(faults.scaled(skid), sent),
    )


def errands(
    random: Generator, t: Array, start: float = 6.0, top: float = 0.5, least: float = 0.0
) -> tuple[Array, Array]:
    """A speed, and a rate of turn in degrees a second, that change every few seconds."""
    leg, phase = np.divmod(np.maximum(t - start, 0), _LEG)
    legs, share = leg.astype(int), eased(phase, 0, ramp=0.8)

    def dealt(deck: list[float]) -> Array:
        hands = [random.permutation(deck) for _ in range(legs[-1] // len(deck) + 1)]
        values = np.concatenate([[0.0], *hands])
        return np.asarray(values[legs] + share * (values[legs + 1] - values[legs]))

    return least + top * dealt([0, 0.4, 0.7, 1, 1]), 26 * dealt([0, 0, 0.6, -1, -1, 1, -0.8])


def running_errands(
    random: Generator, start: float = 6.0, top: float = 0.5, yaw: float = 0.0
) -> Motion:
    def motion(t: Array) -> Trajectory:
        speed, turning = errands(random, t, start, top)
        return moving(t, yaw=yaw, speed=speed, turning=turning)

    return motion


def waves(random: Generator, t: Array, low: float, high: float) -> Array:
    """Six sines between these frequencies, with a root mean square of one."""
    hertz, phases = random.uniform(low, high, 6), random.uniform(0, 2 * np.pi, 6)
    return np.asarray(np.sin(2 * np.pi * np.outer(t, hertz) + phases).sum(axis=1) / 3**0.5)


def in_hand(random: Generator, size: float = 1.0) -> Motion:
    """Turned every way by some tens of degrees, with a little travel."""

    def motion(t: Array) -> Trajectory:
        share = size * eased(t, 4, ramp=2)
        roll, pitch, yaw = (a * share * waves(random, t, 0.05, 0.4) for a in (30, 22, 60))
        speed, climb = (0.15 * share * waves(random, t, 0.3, 1.0) for _ in range(2))
        return moving(t, roll=roll, pitch=pitch, yaw=yaw, speed=speed, climb=climb)

    return motion

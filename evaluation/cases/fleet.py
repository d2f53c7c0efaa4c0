"""A fleet of random healthy machines. It looks for failures between the fixed cases.

A machine's number settles its kind, its motion, its sensors and its aids. Some cannot be got
right, such as one that starts in a slow, steady turn. So a fleet is judged by shares.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from quat_attitude import Estimate, rotation
from quat_attitude.rotation.checks import Array
from quat_attitude.settings import GRAVITY
from quat_attitude.simulation import faults
from quat_attitude.simulation.motions import Trajectory, eased, integral, moving
from quat_attitude.simulation.trial import Trial

from .. import scoring
from .draws import between, legs, signed, sometimes
from .judging import Case, Right
from .machines import COMPASS, ride, waves

SECONDS, SETTLING_SECONDS = 120.0, 10.0
NOTICEABLE = np.radians(5.0)  # a smaller error is never called silently wrong
OUTSIDE_SHARE = 0.1  # of the time


class Ride(NamedTuple):
    path: Trajectory
    shaking: Array | float  # in multiples of the sensors' noise
    skid: float | None = None  # None without wheels


def robot(random: Generator, t: Array, start: float) -> Ride:
    top, ramp = between(random, 0.15, 2), between(random, 0.2, 4)

    def leg() -> tuple[float, float]:
        if random.random() < 0.2:
            return 0.0, 0.0
        speed = top * random.choice([0, 0.5, 1, 1, -0.3])
        return speed, sometimes(random, 0.55, signed(random, 0.5, 60))

    speed, turning = legs(random, t, start, (0.5, 30), lambda _: ramp, leg)
    rough = between(random, 0.003, 1) * np.abs(speed) / top
    pitch, roll = (rough * waves(random, t, 0.2, 3) for _ in range(2))
    lever = random.normal(0, 0.15, 3)
    path = moving(t, speed=speed, turning=turning, pitch=pitch, roll=roll, lever=lever)
    drives = np.abs(speed) + np.abs(turning) > 0
    shaking = between(random, 0.3, 20) * (sometimes(random, 0.5, 0.5) + drives)
    skid = between(random, 1.3, 2.4) if random.random() < 0.3 else random.uniform(0.95, 1.08)
    return Ride(path, shaking, skid if random.random() < 0.6 else None)


def car(random: Generator, t: Array, start: float) -> Ride:
    top = between(random, 4, 33)

    def leg() -> tuple[float, float]:
        speed = sometimes(random, 0.88, top * random.uniform(0.4, 1))
        return speed, sometimes(random, 0.55, signed(random, 0.3, 4.5))

    def ramp(change: Array) -> float:
        return float(max(change[0] / between(random, 0.7, 2.5), between(random, 1, 4)))

    speed, pull = legs(random, t, start, (2, 25), ramp, leg)
    turn_rate = pull * speed / (speed**2 + 9)
    rolling = np.minimum(speed / 3, 1)
    rough = between(random, 0.003, 0.4) * rolling
    # The suspension lets it dive when it brakes, and lean out of a bend.
    pitch = -0.3 * np.gradient(speed, t) + rough * waves(random, t, 0.3, 2)
    roll = 0.5 * turn_rate * speed + rough * waves(random, t, 0.3, 2)
    lever = (random.uniform(0, 2), 0, 0.5)
    path = moving(
        t, speed=speed, turning=np.degrees(turn_rate), pitch=pitch, roll=roll, lever=lever
    )
    skid = random.uniform(0.97, 1.05) if random.random() < 0.35 else None
    return Ride(path, between(random, 0.3, 15) * (0.3 + rolling), skid)


def boat(random: Generator, t: Array, start: float) -> Ride:
    top, sea = between(random, 1, 9), between(random, 0.03, 1.2)

    def leg() -> tuple[float, float]:
        return top * random.uniform(0.3, 1), sometimes(random, 0.5, signed(random, 0.5, 15))

    speed, turning = legs(random, t, start, (5, 50), lambda _: between(random, 3, 12), leg)
    roll, pitch, yawing, *push = (
        sea * size * waves(random, t, 0.1, 0.35) for size in (5, 2.5, 0.7, 0.5, 0.5, 0.8)
    )
    path = moving(
        t, speed=speed, turning=turning + yawing, pitch=pitch, roll=roll, push=np.transpose(push)
    )
    return Ride(path, between(random, 1, 12))


def multirotor(random: Generator, t: Array, start: float) -> Ride:
    """It leans into its acceleration and its drag, and points where it likes."""
    top = between(random, 1, 12)
    airborne = eased(t, start, ramp=2) if start else np.ones_like(t)

    def leg() -> tuple[float, float, float]:
        speed = sometimes(random, 0.75, top * random.uniform(0.3, 1))
        bend = sometimes(random, 0.5, signed(random, 2, min(60, 250 / top)))
        return speed, bend, sometimes(random, 0.35, signed(random, 3, 60))

    def ramp(change: Array) -> float:
        return float(max(change[0] / between(random, 1, 4), between(random, 1, 3)))

    speed, bend, turning = legs(random, t, start and start + 2, (1, 20), ramp, leg)
    course = np.radians(integral(t, bend)) + random.uniform(0, 2 * np.pi)
    gusts = between(random, 0.02, 0.15) * airborne
    east = speed * np.cos(course) + gusts * waves(random, t, 0.1, 0.8)
    north = speed * np.sin(course) + gusts * waves(random, t, 0.1, 0.8)
    velocity = east + 1j * north
    acceleration = np.gradient(velocity, t)
    thrust = acceleration + between(random, 0.1, 0.4) * velocity
    thrust *= np.exp(-1j * np.radians(integral(t, turning)))  # forwards, and to the left
    pitch = np.degrees(np.arctan2(thrust.real, GRAVITY))
    roll = -np.degrees(np.arctan2(thrust.imag, np.hypot(thrust.real, GRAVITY)))
    push = np.column_stack([acceleration.real, acceleration.imag, np.zeros_like(t)])
    path = moving(t, turning=turning, pitch=pitch, roll=roll, push=push)
    return Ride(path, between(random, 5, 30) * airborne)


def aeroplane(random: Generator, t: Array, start: float) -> Ride:
    cruise = between(random, 12, 40)
    airborne = eased(t, start + 8, ramp=3) if start else np.ones_like(t)

    def leg() -> tuple[float, float]:
        bank = sometimes(random, 0.6, signed(random, 3, 45))
        return bank, sometimes(random, 0.3, signed(random, 2, 10))

    first_turn = start and start + 11
    bank, climb = legs(random, t, first_turn, (3, 40), lambda _: between(random, 1, 4), leg)
    gusts = between(random, 0.02, 2.5) * airborne
    path = moving(
        t,
        speed=cruise * (eased(t, start, ramp=cruise / 3) if start else 1.0),
        turning=-np.degrees(GRAVITY * np.tan(np.radians(bank)) / cruise),
        pitch=climb + gusts / 2 * waves(random, t, 0.1, 0.8),
        roll=bank + gusts * waves(random, t, 0.1, 0.8),
    )
    return Ride(path, between(random, 1, 15) * airborne)


def turret(random: Generator, t: Array, start: float) -> Ride:
    """A pan and tilt head, a crane or a turntable: smooth, with long rests."""
    reach, ramp = sometimes(random, 0.6, 60), between(random, 0.2, 8)

    def leg() -> tuple[float, float]:
        turning = sometimes(random, 0.5, signed(random, 0.5, 120))
        return turning, sometimes(random, 0.5, reach * random.uniform(-1, 1))

    turning, pitch = legs(random, t, start, (1, 40), lambda change: max(ramp, change[1] / 60), leg)
    path = moving(t, turning=turning, pitch=pitch, lever=(between(random, 0.02, 1), 0, 0))
    return Ride(path, between(random, 0.1, 5))


Kind = Callable[[Generator, Array, float], Ride]
KINDS: tuple[Kind, ...] = (
    robot,
    car,
    robot,
    boat,
    multirotor,
    robot,
    car,
    aeroplane,
    turret,
    robot,
)


def kind_of(number: int) -> Kind:
    return KINDS[number % len(KINDS)]


def machine(number: int) -> Trial:
    random = np.random.default_rng([number, 1])
    rate = float(random.choice([20, 50, 50, 100]))
    start = sometimes(random, 0.8, between(random, 2.5, 15))  # a fifth start in motion
    rides = []

    def motion(t: Array) -> Trajectory:
        rides.append(kind_of(number)(np.random.default_rng([number, 2]), t, start))
        return rides[-1].path

    clock = np.arange(round(SECONDS * rate)) / rate
    motion(clock)
    plan = rides[0]
    trial = ride(
        random,
        motion,
        SECONDS,
        rate,
        bias=np.clip(random.normal(0, random.choice([0.05, 0.5, 0.5, 1.5]), 3), -4, 4),
        warming=between(random, 0.02, 0.4),
        shaking=lambda t: np.interp(t, clock, plan.shaking + np.zeros_like(clock)),
        compass=COMPASS if random.random() < 0.3 else None,
        skid=plan.skid,
    )
    if trial.mag is not None and random.random() < 0.6:
        trial = trial.spoil(mag=faults.offset(random.normal(0, 20e-6, 3)))
    if random.random() < 0.5:  # mounted a little askew, or any way round
        square = random.integers(4, size=3) * np.pi / 2 * (random.random() < 0.4)
        trial = trial.mounted(rotation.wxyz_from_rpy(square + random.normal(0, 0.035, 3)))
    return trial


class Verdict(NamedTuple):
    """Errors are root mean squares in degrees, after the settling time."""

    tilt: float
    yaw: float
    yaw_bound: float  # the median of the 95% bound
    silent: bool  # noticeably wrong, and outside the bound, with no fault reported
    hurt: bool  # much worse with its wheels than without them
    alarm: bool  # a healthy sensor was blamed


def errors(trial: Trial, wxyz: Array) -> tuple[Array, Array]:
    """Of tilt and yaw, in radians. Without a magnetometer, yaw counts from the first second."""
    error = trial.error(wxyz)
    yaw = 2 * np.arctan2(error[:, 3], error[:, 0])
    if trial.mag is None:
        yaw = yaw - yaw[trial.t.searchsorted(trial.t[0] + 1)]
    late = trial.t > trial.t[0] + SETTLING_SECONDS
    return scoring.tilt_angles(error)[late], np.abs(np.angle(np.exp(1j * yaw)))[late]


def judge(trial: Trial) -> Verdict:
    result = _run(trial)
    tilts, yaws = errors(trial, result.wxyz)
    covariance = result.covariance[-len(tilts) :]
    bounds = scoring.tilt_radius(covariance), scoring.yaw_bound(covariance)
    outside = any(
        np.mean(error > np.maximum(bound, NOTICEABLE)) > OUTSIDE_SHARE
        for error, bound in zip((tilts, yaws), bounds, strict=True)
    )
    alarm = bool(set(result.faults) - {"mag_uncalibrated"})
    tilt, yaw = scoring.rms_degrees(tilts), scoring.rms_degrees(yaws)
    hurt = False
    if trial.speed is not None:
        bare = _run(replace(trial, speed=None, turn_rate=None))
        bare_tilt, bare_yaw = map(scoring.rms_degrees, errors(trial, bare.wxyz))
        hurt = tilt > 2 * bare_tilt + 0.5 or yaw > 2 * bare_yaw + 3
    yaw_bound = float(np.degrees(np.median(bounds[1])))
    return Verdict(tilt, yaw, yaw_bound, outside and not alarm, hurt, alarm)


def _run(trial: Trial) -> Estimate:
    return Case(trial, Right()).run()

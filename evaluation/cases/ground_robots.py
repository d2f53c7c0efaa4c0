"""Slow, shaking robots on a floor, whose users care about yaw.

Yaw's limits leave room for what no filter could remove: the angle's random walk, the bias that a
short rest leaves unknown, and the gyro's scale over the net turn.
"""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from quat_attitude import rotation
from quat_attitude.rotation.checks import Array
from quat_attitude.simulation import faults
from quat_attitude.simulation.motions import Trajectory, eased, moving
from quat_attitude.simulation.trial import Trial

from .judging import ANY, Case, Cases, Right
from .machines import errands, ride, running_errands, waves

CASES = Cases()
Rpy = tuple[float, float, float]


def _mounted(trial: Trial, rpy: Rpy) -> Trial:
    return trial.mounted(rotation.wxyz_from_rpy(np.radians(rpy)))


# Rest


@CASES.add
def shift_in_a_warehouse(random: Generator) -> Case:
    """Up an aisle and down again, with a short stop each time and a lidar that always spins."""

    def speed(t: Array) -> Array:
        return 0.8 * (eased(t % 90, 10, 38, 2) + eased(t % 90, 48, 78, 2))

    def motion(t: Array) -> Trajectory:
        turning = 45 * (eased(t % 90, 82, 86) - eased(t % 90, 42, 46))
        return moving(t, speed=speed(t), turning=turning)

    trial = ride(
        random, motion, 540, 25, warming=0.3, shaking=lambda t: 9 + 9 * speed(t), skid=1.04
    )
    return Case(trial, Right(tilt=0.5, yaw=15, bound=35))


@CASES.add
def parked_with_its_lidar_spinning(random: Generator) -> Case:
    def motion(t: Array) -> Trajectory:
        speed, turning = (signal * eased(t, -9, 26) for signal in errands(random, t))
        pitch, roll = 0.35 * eased(t, 28) * np.sin(np.outer([4.4, 2.9], t))
        return moving(t, speed=speed, turning=turning, pitch=pitch, roll=roll)

    trial = ride(random, motion, 220, 40, warming=0.5, shaking=14, skid=0.97)
    return Case(trial, Right(tilt=0.6, yaw=4, bound=12))


@CASES.add
def idling_without_odometry(random: Generator) -> Case:
    trial = ride(random, lambda t: moving(t, pitch=-3, roll=2), 240, 80, shaking=14)
    return Case(trial, Right(tilt=0.4, yaw=8))


@CASES.add
def forty_minutes_on_a_table(random: Generator) -> Case:
    return Case(ride(random, moving, 2400, 10, warming=0.25), Right(tilt=0.25, yaw=2, bound=8))


@CASES.forms(right=(-0.7, None), left=(0.45, None), with_wheels=(-0.5, 1.03))
def gentle_arc(random: Generator, form: tuple[float, float | None]) -> Case:
    """A bias creeps, on all axes. This starts at once, and about the vertical alone."""
    turning, skid = form

    def motion(t: Array) -> Trajectory:
        return moving(t, turning=turning * eased(t, 25, 85), speed=0.25 * eased(t, 25, 85))

    return Case(ride(random, motion, 100, 40, skid=skid), Right(tilt=0.5, yaw=5))


@CASES.add
def vibration_aliased_into_a_slow_gyro(random: Generator) -> Case:
    trial = ride(random, running_errands(random, top=0.2), 80, 25, bias=(0, 0, 0))
    trial = trial.spoil(
        gyro=faults.during(6, 80, faults.noisy((0.045, 0.04, 0.004), random)),
        accel=faults.during(6, 80, faults.noisy(0.5, random)),
    )
    return Case(trial, Right(tilt=1.6))


# The wheels' rate of turn


def _never_stopping(random: Generator, skid: float = 1.04, top: float = 0.25) -> Trial:
    """It always steers a little, so only the wheels can show the bias: 150 degrees of yaw."""

    def motion(t: Array) -> Trajectory:
        speed, turning = errands(random, t, start=-2, top=top, least=0.1)
        return moving(t, speed=speed, turning=turning + 3 * waves(random, t, 0.05, 0.3))

    return ride(random, motion, 125, 40, bias=(-0.3, 0.5, -1.2), shaking=9, skid=skid)


_BY_THE_WHEELS = Right(tilt=0.6, yaw=20)


@CASES.forms(
    upright=(0, 0, 0), upside_down=(180, 0, 30), on_its_side=(90, 0, -90), askew=(-35, 50, 120)
)
def never_stops(random: Generator, mounting: Rpy) -> Case:
    return Case(_mounted(_never_stopping(random), mounting), _BY_THE_WHEELS)


@CASES.add
def never_stops_and_crawls(random: Generator) -> Case:
    """It hardly accelerates, so only its turns can show that the wheels are right."""
    return Case(_never_stopping(random, top=0.02), _BY_THE_WHEELS)


@CASES.add
def never_stops_and_is_smoothed(random: Generator) -> Case:
    return Case(_never_stopping(random), _BY_THE_WHEELS, {"smooth": True})


@CASES.forms(upright=(0, 0, 0), upside_down=(0, 180, 0), nose_up=(0, -90, 0))
def turn_rate_without_speed(random: Generator, mounting: Rpy) -> Case:
    return Case(_mounted(replace(_never_stopping(random), speed=None), mounting), _BY_THE_WHEELS)


@CASES.forms(wheels=1.45, tracks=1.8)
def skid_steering(random: Generator, skid: float) -> Case:
    trial = ride(random, running_errands(random, top=0.9), 100, 30, shaking=11, skid=skid)
    return Case(trial, Right(tilt=0.7, yaw=15))


@CASES.add
def skid_steering_that_never_stops(random: Generator) -> Case:
    return Case(_never_stopping(random, skid=1.6), _BY_THE_WHEELS)


@CASES.add
def turn_rate_spikes_where_yaw_wraps(random: Generator) -> Case:
    """The odometry takes differences of an angle that jumps by a full turn."""

    def motion(t: Array) -> Trajectory:
        speed, turning = errands(random, t, start=-2, top=0.25, least=0.1)
        return moving(t, yaw=-150, speed=speed, turning=turning - 8 * eased(t % 20, 0, 10))

    trial = ride(random, motion, 125, 20, bias=(0.3, -0.5, 1.2), shaking=9, skid=1.02)
    steps = np.diff(rotation.rpy_from_wxyz(trial.wxyz)[:, 2], prepend=np.radians(-150))
    jumps = np.where(np.abs(steps) > np.pi, 20 * steps, 0)
    trial = trial.spoil(turn_rate=faults.offset(jumps))
    return Case(trial, _BY_THE_WHEELS._replace(allowed=("odom_invalid",)))


# Wheels that do not tell the truth


@CASES.add
def wheels_spin_in_place(random: Generator) -> Case:
    """Its only rests are the times when it is held, and its wheels go on."""
    trial = ride(random, lambda t: moving(t, turning=31 * eased(t % 9, 0, 5, 0.4)), 45, 60)
    spinning = ride(random, lambda t: moving(t, turning=31), 45, 60, skid=1.05)
    trial = replace(trial, speed=spinning.speed, turn_rate=spinning.turn_rate)
    return Case(trial, Right(tilt=0.5, yaw=5, allowed=("odom",)))


@CASES.forms(from_the_start=0, later=45)
def twist_stays_zero_while_driving(random: Generator, start: float) -> Case:
    trial = ride(random, running_errands(random), 90, 30, shaking=4, skid=1.03)
    silent = faults.during(start, 90, faults.scaled(0))
    return Case(trial.spoil(speed=silent, turn_rate=silent), Right(0.7, 8, allowed=("odom",)))


@CASES.forms(briskly=(-40, 2), slowly=(4, 12))
def turned_by_hand(random: Generator, form: tuple[float, float]) -> Case:
    """After errands, in which the wheels were right."""
    by_hand, seconds = form

    def motion(t: Array) -> Trajectory:
        speed, turning = (signal * eased(t, -9, 30) for signal in errands(random, t))
        return moving(t, speed=speed, turning=turning + by_hand * eased(t, 42, 42 + seconds))

    trial = ride(random, motion, 70, 40, shaking=4, skid=1.03)
    trial = trial.spoil(turn_rate=faults.during(40, 70, faults.scaled(0)))
    return Case(trial, Right(tilt=0.5, yaw=4, allowed=("odom",)))


# A gyro that does not


@CASES.forms(plain=(1.03, (0, 0, 0)), skidding_and_upside_down=(1.5, (180, 0, 0)))
def wheels_bridge_a_frozen_gyro(random: Generator, form: tuple[float, Rpy]) -> Case:
    """The robot turns by 90 degrees meanwhile."""
    skid, mounting = form

    def motion(t: Array) -> Trajectory:
        speed, turning = errands(random, t)
        turning = turning * (1 - eased(t, 52, 61)) - 30 * eased(t, 55.5, 58.5)
        return moving(t, speed=speed, turning=turning)

    trial, frozen = ride(random, motion, 75, 40, shaking=4, skid=skid), faults.frozen(55, 60)
    right = Right(yaw=10, reported=("gyro_frozen",), allowed=("accel_frozen",))
    return Case(_mounted(trial.spoil(gyro=frozen, accel=frozen), mounting), right)


@CASES.forms(
    reversed=(-1, (0, 0, 0)),
    reversed_on_its_side=(-1, (-90, 0, 0)),
    doubled_upside_down=(2, (180, 0, 0)),
    fourfold=(4, (0, 0, 0)),
    a_quarter=(0.25, (0, 0, 0)),
)
def gyro_wrong_about_the_vertical(random: Generator, form: tuple[float, Rpy]) -> Case:
    """Gravity cannot show this. A gyro that reads low looks like wheels that skid, which are far
    more common. So they are blamed then, and yaw must still be called unknown."""
    factor, mounting = form
    trial = ride(random, running_errands(random), 90, 40, shaking=4, skid=1.03)
    trial = _mounted(trial.spoil(gyro=faults.scaled((1, 1, factor))), mounting)
    if 0 < factor < 1:
        return Case(trial, Right(reported=("odom_disagrees",), settling=20))
    return Case(trial, Right(reported=("gyro",), allowed=ANY, inside=0))

"""Drivers that get it wrong and must be named, and healthy ones that look a little like them."""

import numpy as np
from numpy.random import Generator

from quat_attitude.rotation.checks import Array
from quat_attitude.simulation import faults
from quat_attitude.simulation.motions import Trajectory, eased, moving

from .judging import ANY, Case, Cases, Right
from .machines import errands, in_hand, ride

CASES = Cases()
_IN_DEGREES = faults.scaled(180 / np.pi)


def _named(fault: str) -> Right:
    return Right(reported=(fault,), allowed=ANY, inside=0, settling=0)


@CASES.forms(short=(30, 0.4), long=(100, 2.5))
def freezes_straight_after_a_gap(random: Generator, form: tuple[float, float]) -> Case:
    rate, gap = form

    def motion(t: Array) -> Trajectory:
        speed, turning = errands(random, t)
        return moving(t, speed=speed, turning=turning - 7 * eased(t, 6))

    trial, frozen = ride(random, motion, 35, rate, shaking=7), faults.frozen(22)
    return Case(
        trial.spoil(gyro=frozen, accel=frozen).with_gap(22 - gap, 22), _named("gyro_frozen")
    )


@CASES.forms(clipping=(4, 250), in_range=(6, 2000))
def brief_gesture_in_degrees(random: Generator, form: tuple[float, float]) -> Case:
    seconds, full_scale = form

    def motion(t: Array) -> Trajectory:
        pitch, roll = 35 * np.sin(5.5 * t + 1), 45 * np.sin(6.5 * t)
        speed, climb = 1.5 * np.sin(8 * t), 1.2 * np.cos(10 * t)
        return moving(t, yaw=70 * np.sin(3.3 * t), pitch=pitch, roll=roll, speed=speed, climb=climb)

    trial = ride(random, motion, seconds, 120)
    trial = trial.spoil(gyro=faults.chain(_IN_DEGREES, faults.clipped(full_scale)))
    return Case(trial, _named("gyro_unit_wrong"))


@CASES.forms(shaking=False, in_a_hand=True)
def degrees_with_gravity_removed(random: Generator, carried: bool) -> Case:
    """No body keeps up such rates while its accelerometer shows next to nothing."""
    motion = in_hand(random) if carried else moving
    trial = ride(random, motion, 50, 40, bias=(-2.5, 3.5, 2), shaking=0 if carried else 50)
    linear = faults.chain(faults.reads((-0.08, 0.05, 0.12)), faults.noisy(0.02, random))
    return Case(trial.spoil(gyro=_IN_DEGREES, accel=linear), _named("gyro_unit_wrong"))


@CASES.forms(a_quarter=0.25, a_half=0.5, two_thirds=0.67, one_and_a_half=1.5, threefold=3)
def gyro_scale_is_wrong(random: Generator, factor: float) -> Case:
    trial = ride(random, in_hand(random), 60, 50).spoil(gyro=faults.scaled(factor))
    return Case(trial, _named("gyro_disagrees"))


@CASES.add
def gyro_at_half_scale_in_gentle_motion(random: Generator) -> Case:
    """Tilts of ten degrees or so, of which it misses half."""
    trial = ride(random, in_hand(random, size=0.35), 90, 40).spoil(gyro=faults.scaled(0.5))
    return Case(trial, _named("gyro_disagrees"))


@CASES.forms(twice=(2, 140, 100, 0.3), thrice=(3, 210, 200, 0.3), after_more=(3, 170, 120, 2.5))
def a_peak_is_read_again(random: Generator, form: tuple[int, float, float, float]) -> Case:
    """At the round top of several swings about x, each the fastest so far.

    In one form, the gyro has already gone further about y.
    """
    rows, peak, rate, about_y = form

    def motion(t: Array) -> Trajectory:
        size = np.interp(t, [3, 10, 11, 13, 16], [0, 1, 0.8, 0.8, 2]) * peak / 9
        pitch = about_y * peak / 11 * eased(t, 3, 6) * np.sin(11 * t)
        return moving(t, roll=size * np.sin(9 * t), pitch=pitch)

    trial = ride(random, motion, 20, rate, shaking=3)
    for end in (8, 9, 10, 11):
        top = int(np.argmax(trial.gyro[trial.t < end, 0]))
        trial = trial.spoil(gyro=faults.spike(trial.t[top - 1], trial.gyro[top, 0], 0, rows))
    return Case(trial, Right(tilt=1))

"""With a magnetometer: north only when it is known, and no offset that is not there."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from quat_attitude.rotation.checks import Array
from quat_attitude.simulation import faults
from quat_attitude.simulation.motions import Trajectory, eased, moving
from quat_attitude.simulation.sensors import EARTH_FIELD
from quat_attitude.simulation.trial import Trial

from .judging import ANY, Case, Cases, Right
from .machines import COMPASS, in_hand, ride, running_errands, waves

CASES = Cases()
MICROTESLA = 1e-6
_RAW = ("mag_uncalibrated",)


def _with_offset(trial: Trial, microtesla: ArrayLike) -> Trial:
    return trial.spoil(mag=faults.offset(np.multiply(microtesla, MICROTESLA)))


def _calibration(microtesla: tuple[float, float, float]) -> dict[str, Any]:
    return {f"mag_bias_{axis}": x * MICROTESLA for axis, x in zip("xyz", microtesla, strict=True)}


def _at_sea(t: Array, height: float, turning: Array, yaw: float) -> Trajectory:
    swell, chop = 0.7 * t, 1.25 * t + 1
    push = height * np.column_stack([0.5 * np.sin(chop), 0.9 * np.cos(swell), np.sin(swell)])
    pitch, roll = 3 * np.sin(swell + 1.5), 8 * np.sin(chop) + 2.5 * np.sin(1.9 * t)
    return moving(
        t, yaw=yaw, turning=turning, pitch=height * pitch, roll=height * roll, speed=2.5, push=push
    )


@CASES.add
def good_compass_in_waves(random: Generator) -> Case:
    def motion(t: Array) -> Trajectory:
        return _at_sea(t, 1.0, 1.2 * np.sin(0.25 * t), yaw=-125)

    return Case(ride(random, motion, 200, 20, shaking=2, compass=COMPASS), Right(tilt=1.8, yaw=5))


@CASES.forms(to_starboard=(-2.8, 15), to_port=(4.2, 30), at_once=(-3.6, 5))
def boat_circles_slowly(random: Generator, form: tuple[float, float]) -> Case:
    """The turn is no faster than a gyro's bias may be, and the compass has hard and soft iron."""
    turning, start = form

    def motion(t: Array) -> Trajectory:
        return _at_sea(t, 0.25, turning * eased(t, start, ramp=3), yaw=60)

    trial = ride(random, motion, 280, 20, shaking=2, compass=COMPASS)
    trial = trial.spoil(mag=faults.mixed(np.array([[0.92, -0.05, 0], [-0.05, 1.08, 0], [0, 0, 1]])))
    return Case(_with_offset(trial, (-20, 12, -14)), Right(yaw=15, allowed=_RAW))


@CASES.forms(by_12=(-12, (-13, 4, 8)), by_20=(20, (9, -3, -6)), by_30=(-30, (5, 12, 0)))
def a_small_turn_shows_no_offset(random: Generator, form: tuple[float, ArrayLike]) -> Case:
    turn, offset = form

    def motion(t: Array) -> Trajectory:
        return moving(t, yaw=15 + turn * eased(t, 8, ramp=2.5))

    trial = ride(random, motion, 45, 40, compass=COMPASS)
    return Case(_with_offset(trial, offset), Right(allowed=_RAW))


@CASES.add
def a_knock_shows_no_offset(random: Generator) -> Case:
    """The gyro is sampled too slowly for the jolts, and so shows turns that never were."""
    trial = _with_offset(ride(random, moving, 45, 12, shaking=4, compass=COMPASS), (-50, 25, 70))
    jolts = faults.spike(14, -1.3, 0), faults.spike(14, 0.2, 2), faults.spike(21, 0.5, 1)
    return Case(trial.spoil(gyro=faults.chain(*jolts)), Right(allowed=ANY))


@CASES.forms(small=(8, -5, 3), large=(-70, 110, 380))
def a_given_offset_gives_north_at_once(
    random: Generator, offset: tuple[float, float, float]
) -> Case:
    """It never moves, and the calibration is off by what a good one leaves."""
    trial = ride(random, lambda t: moving(t, yaw=-110, roll=6), 4, 50, compass=COMPASS)
    trial = _with_offset(trial, np.add(offset, (0.3, -0.3, 0.4)))
    return Case(trial, Right(yaw=3, bound=20, settling=1), _calibration(offset))


@CASES.add
def learning_goes_on_from_a_given_offset(random: Generator) -> Case:
    trial = _with_offset(ride(random, in_hand(random), 70, 40, compass=COMPASS), (52, -38, 95))
    return Case(trial, Right(yaw=4, allowed=_RAW, settling=35), _calibration((40, -30, 90)))


@CASES.forms(held=(3, False), swung=(20, False), swung_and_smoothed=(20, True))
def calibrated_compass_in_a_bent_field(random: Generator, form: tuple[float, bool]) -> Case:
    """Carried through a building, whose steel bends north by some 15 degrees, room by room."""
    swing, smooth = form

    def motion(t: Array) -> Trajectory:
        size = eased(t, 5)
        corners = 45 * (eased(t % 22, 12, 14) - eased(t % 50, 40, 42))
        pitch, roll, yaw = (a * size * waves(random, t, 0.2, 1.8) for a in (swing, 3, 4))
        climb = 0.15 * size * np.sin(11 * t)
        return moving(
            t, turning=corners, yaw=yaw, pitch=pitch - 25, roll=roll, speed=1.2 * size, climb=climb
        )

    def field(t: Array) -> Array:
        walked = np.maximum(t - 5, 0)
        bends = np.column_stack([waves(random, walked, 0.01, 0.1) for _ in range(3)])
        return np.asarray(5 * MICROTESLA * bends + EARTH_FIELD)

    trial = ride(random, motion, 150, 40, shaking=2, compass=replace(COMPASS, field=field))
    return Case(trial, Right(tilt=1.5, yaw=15), {"smooth": smooth})


@CASES.forms(on_a_robot=False, in_a_hand=True)
def compass_freezes(random: Generator, carried: bool) -> Case:
    motion = in_hand(random) if carried else running_errands(random, yaw=140)
    trial = ride(random, motion, 100, 40, shaking=4, compass=COMPASS).spoil(mag=faults.frozen(55))
    return Case(trial, Right(yaw=10, reported=("mag_frozen",), allowed=("mag_absent",)))


@CASES.forms(at_8_hz=10, at_1_hz=80)
def compass_renews_more_slowly_than_it_is_sent(random: Generator, rows: int) -> Case:
    trial = ride(random, running_errands(random, yaw=-40), 80, 80, shaking=4, compass=COMPASS)
    return Case(trial.spoil(mag=faults.held(rows)), Right(tilt=0.5, yaw=6))


@CASES.add
def coarse_compass_repeats_while_it_stands(random: Generator) -> Case:
    quiet = replace(COMPASS, noise=0.03 * MICROTESLA)
    trial = ride(random, running_errands(random, start=30, yaw=75), 90, 40, compass=quiet)
    return Case(trial.spoil(mag=faults.rounded(1 / (0.6 * MICROTESLA))), Right(tilt=0.5, yaw=5))

"""Ordinary events. Each seed draws other sizes, over the event's whole range.

Unless it is said otherwise, the machine rests at first, so its gyro's bias is known.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.random import Generator

from quat_attitude.rotation.checks import Array
from quat_attitude.simulation import faults
from quat_attitude.simulation.motions import Trajectory, eased, moving

from .draws import between, signed
from .judging import Case, Cases, Right
from .machines import errands, ride, running_errands, waves

CASES = Cases()
_WHEELS_MAY_BE_NAMED = ("odom",)


def _sensor(random: Generator) -> dict[str, Any]:
    return {"bias": random.normal(0, 0.6, 3), "shaking": between(random, 0.1, 8)}


@CASES.add
def steady_bend(random: Generator) -> Case:
    """On a smooth road, without wheels."""
    speed, seconds, onset = between(random, 3, 30), between(random, 5, 40), between(random, 0.5, 6)
    rate = np.clip(np.degrees(signed(random, 0.7, 6) / speed), -45, 45)

    def motion(t: Array) -> Trajectory:
        turning = rate * eased(t, 28, 28 + seconds, onset)
        return moving(t, turning=turning, speed=speed * eased(t, 8, ramp=15))

    trial = ride(random, motion, 85, 25, **_sensor(random))
    return Case(trial, Right(yaw=8 + 0.02 * abs(rate) * seconds))


@CASES.add
def arc_that_starts_slowly(random: Generator) -> Case:
    """It may pass for bias, but then the bound must allow for that."""
    rate, onset = signed(random, 0.3, 5), between(random, 2, 60)

    def motion(t: Array) -> Trajectory:
        return moving(t, turning=rate * eased(t, 20, 85, onset), speed=0.3 * eased(t, 20))

    return Case(ride(random, motion, 130, 20, **_sensor(random)), Right())


@CASES.add
def held_while_the_wheels_spin(random: Generator) -> Case:
    """It turns from the start. The gyro alone, with its bias, would end within 30 degrees."""
    rate, seconds = signed(random, 8, 50), between(random, 0.4, 5)

    def motion(t: Array) -> Trajectory:
        return moving(t, turning=rate * (1 - eased(t % 8, 2.5, 2.5 + seconds, 0.3)))

    bias, shaking = random.uniform(-0.5, 0.5, 3), between(random, 0.1, 8)
    trial = ride(random, motion, 40, 40, bias=bias, shaking=shaking)
    spinning = ride(random, lambda t: moving(t, turning=rate), 40, 40, skid=1.03)
    trial = replace(trial, speed=spinning.speed, turn_rate=spinning.turn_rate)
    return Case(trial, Right(yaw=35, allowed=_WHEELS_MAY_BE_NAMED))


@CASES.add
def skid_that_depends_on_the_rate(random: Generator) -> Case:
    """The wheels read high, and more so in slow turns. The good gyro must not be blamed."""
    fast = between(random, 1.1, 2.2)
    slow = fast * between(random, 1, 1.3)
    trial = ride(random, running_errands(random), 80, 40, skid=1.0, **_sensor(random))
    assert trial.turn_rate is not None
    skid = np.interp(np.degrees(np.abs(trial.turn_rate)), [5, 30], [slow, fast])
    trial = replace(trial, turn_rate=trial.turn_rate * skid)
    return Case(trial, Right(yaw=8, allowed=_WHEELS_MAY_BE_NAMED))


@CASES.add
def parked_on_something_that_turns(random: Generator) -> Case:
    """A turntable, a lorry or a ferry. Then it rests, and drives on."""
    rate, seconds = signed(random, 1, 15), between(random, 8, 70)

    def motion(t: Array) -> Trajectory:
        drives = 1 - eased(t, 30, 50 + seconds)
        speed, turning = (signal * drives for signal in errands(random, t))
        return moving(t, speed=speed, turning=turning + rate * eased(t, 38, 38 + seconds, 2))

    trial = ride(random, motion, 80 + seconds, 20, skid=1.03, **_sensor(random))
    trial = trial.spoil(turn_rate=faults.during(35, 45 + seconds, faults.scaled(0)))
    return Case(trial, Right(yaw=10 + 0.01 * abs(rate) * seconds, allowed=_WHEELS_MAY_BE_NAMED))


@CASES.add
def carried_by_hand(random: Generator) -> Case:
    seconds, rate = between(random, 4, 30), signed(random, 3, 20)

    def motion(t: Array) -> Trajectory:
        held = eased(t, 42, 42 + seconds, 1.5)
        speed, turning = (
            signal * (1 - eased(t, 35, 48 + seconds)) for signal in errands(random, t)
        )
        return moving(
            t,
            speed=speed + held * (1 + 0.1 * np.sin(11 * t)),
            climb=0.2 * held * np.sin(11.2 * t),
            turning=turning + held * (rate + 12 * waves(random, t, 0.1, 0.5)),
            pitch=held * (15 + 4 * waves(random, t, 0.5, 1.2)),
            roll=held * (10 + 5 * waves(random, t, 0.5, 1.2)),
        )

    trial = ride(random, motion, 90, 40, skid=1.03, **_sensor(random))
    standing = faults.during(40, 46 + seconds, faults.scaled(0))
    trial = trial.spoil(speed=standing, turn_rate=standing)
    return Case(trial, Right(yaw=6, allowed=_WHEELS_MAY_BE_NAMED))


@CASES.add
def sways_while_its_legs_tell_the_turn(random: Generator) -> Case:
    """It moves from the start, and odometry tells the rate of its yaw angle, without a speed.
    The gyro alone would end within 70 degrees."""
    size = between(random, 4, 30)

    def motion(t: Array) -> Trajectory:
        pitch, roll = 0.75 * size * np.sin(0.9 * t), size * np.sin(1.3 * t)
        return moving(t, turning=28 * np.cos(0.5 * t), pitch=pitch, roll=roll)

    trial = ride(random, motion, 60, 20, skid=1.0, **_sensor(random))
    return Case(replace(trial, speed=None), Right(tilt=1.5, yaw=75))

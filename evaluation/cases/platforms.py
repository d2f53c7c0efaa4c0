"""Healthy sensors on machines that accelerate in ways of their own. None may raise an alarm."""

import numpy as np
from numpy.random import Generator

from quat_attitude.rotation.checks import Array
from quat_attitude.settings import GRAVITY
from quat_attitude.simulation.motions import Trajectory, eased, moving

from .judging import Case, Cases, Right
from .machines import ride, waves

CASES = Cases()


@CASES.add
def down_a_ramp_and_up_again(random: Generator) -> Case:
    def motion(t: Array) -> Trajectory:
        pitch = 10 * (eased(t, 18, 30) - eased(t, 42, 54))
        return moving(t, pitch=pitch, speed=0.6 * eased(t, 8, 62))

    trial = ride(random, motion, 70, 40, shaking=lambda t: 5 * eased(t, 8, 62))
    return Case(trial, Right(tilt=0.5, yaw=2))


@CASES.add
def in_a_lift(random: Generator) -> Case:
    def motion(t: Array) -> Trajectory:
        return moving(t, roll=4, climb=2.5 * (eased(t, 38, 52, 2.5) - eased(t, 12, 26, 2.5)))

    return Case(ride(random, motion, 65, 30), Right(tilt=0.3, yaw=1))


@CASES.add
def model_car_on_a_track(random: Generator) -> Case:
    def speed(t: Array) -> Array:
        return 3.5 * eased(t, 5, 75, 2)

    def motion(t: Array) -> Trajectory:
        return moving(t, speed=speed(t), turning=-23 * speed(t) * eased(t % 6, 2, 4.2, 0.5))

    return Case(ride(random, motion, 80, 80, shaking=lambda t: 4 * speed(t)), Right(tilt=1.5))


@CASES.forms(clockwise=(-48, 14), tight=(85, 8.5))
def circling_at_over_one_g(random: Generator, form: tuple[float, float]) -> Case:
    turning, speed = form

    def motion(t: Array) -> Trajectory:
        size = eased(t, 6, ramp=9)
        return moving(t, turning=turning * size, speed=speed * size)

    return Case(ride(random, motion, 70, 80), Right(tilt=1))


@CASES.add
def drone_flying_fast_laps(random: Generator) -> Case:
    """It leans into an oval by up to 55 degrees, so its accelerometer shows only thrust."""

    def motion(t: Array) -> Trajectory:
        size = eased(t, 5, ramp=6)
        turning, speed = size * (65 + 20 * np.sin(2.3 * t)), size * (9 + 0.8 * np.cos(2.3 * t))
        forward, left = np.gradient(speed, t), speed * np.radians(turning)
        level = moving(t, turning=turning, speed=speed)
        pitch = np.degrees(np.arctan2(forward, GRAVITY))
        roll = -np.degrees(np.arctan2(left, np.hypot(forward, GRAVITY)))
        return moving(t, turning=turning, pitch=pitch, roll=roll, push=level.acceleration)

    return Case(ride(random, motion, 60, 100, shaking=lambda t: 10 * eased(t, 4)), Right(tilt=3))


@CASES.add
def aeroplane_in_banked_turns(random: Generator) -> Case:
    def motion(t: Array) -> Trajectory:
        bank, gusts = 22 * (eased(t, 125, 190, 2) - eased(t, 35, 100, 2)), eased(t, 12)
        turning = -np.degrees(GRAVITY * np.tan(np.radians(bank)) / 16)
        pitch, roll = (size * gusts * waves(random, t, 0.1, 0.7) for size in (1, 2))
        speed = 16 * eased(t, 6, ramp=6)
        return moving(t, turning=turning, pitch=pitch, roll=bank + roll, speed=speed)

    return Case(ride(random, motion, 210, 40, shaking=lambda t: 5 * eased(t, 12)), Right(tilt=3))


@CASES.add
def four_legs_trotting(random: Generator) -> Case:
    def motion(t: Array) -> Trajectory:
        size, stride = eased(t, 5, 65), 2 * np.pi * 2.2 * t
        bounce = sum(np.sin(2 * k * stride) / k for k in range(1, 6))  # falls, and is caught
        return moving(
            t,
            turning=-25 * eased(t % 20, 12, 15),
            pitch=1.8 * size * np.sin(2 * stride),
            roll=2.5 * size * np.sin(stride),
            speed=0.8 * size,
            climb=0.15 * size * bounce,
        )

    trial = ride(random, motion, 70, 160, shaking=lambda t: 15 * eased(t, 5, 65))
    return Case(trial, Right(tilt=0.7, yaw=10))


@CASES.add
def boat_at_its_mooring(random: Generator) -> Case:
    """It swings as slowly as a bias drifts. The two cannot be told apart; the bound must say so."""

    def motion(t: Array) -> Trajectory:
        pitch, roll = (size * waves(random, t, 0.12, 0.35) for size in (0.25, 0.6))
        return moving(t, turning=0.5 * waves(random, t, 0.003, 0.009), pitch=pitch, roll=roll)

    return Case(ride(random, motion, 400, 20), Right(tilt=0.6))

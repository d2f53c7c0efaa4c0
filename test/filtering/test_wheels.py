"""Odometry gives a vehicle its tilt, and poor odometry does no harm."""

import re
from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from evaluation.cases.reported import move
from quat_attitude import Estimator, estimate, rotation
from quat_attitude.samples import Transform
from quat_attitude.simulation import faults
from quat_attitude.simulation.motions import moving, on
from support.motion import angle, from_degrees, quiet, tilt
from support.watching import Watched

RATE = 50
T = np.arange(100 * RATE) / RATE


def speed_at(t):
    return on(t, 4, ramp=6) * (9 + 4 * np.sin(0.2 * t) + np.sin(0.7 * t))


def turn_at(t):
    return 0.2 * np.sin(0.15 * t + 1) ** 3 * on(t, 6, ramp=3)


def drive(lever=(0, 0, 0)):
    """The IMU sits at `lever` from the point that moves straight ahead."""

    def motion(t):
        pitch, turning = 3 * np.sin(0.1 * t) * on(t, 4, ramp=6), np.degrees(turn_at(t))
        return moving(t, pitch=pitch, turning=turning, speed=speed_at(t), lever=lever)

    return move(100, motion, RATE)


SPEED, TURN = speed_at(T), turn_at(T)
CAR = drive()


def error(wxyz, motion=CAR):
    return np.sqrt(np.mean(tilt(wxyz, motion.wxyz)[T > 10] ** 2))


def run(velocity, **options):
    return estimate(T, CAR.gyro, CAR.accel, velocity=velocity, **options)


@cache
def unaided():
    return run(None)


@pytest.mark.parametrize("smooth", [False, True])
def test_speed_gives_the_tilt(smooth):
    result = run(SPEED, smooth=smooth)
    assert error(result.wxyz) < 0.3 < error(unaided().wxyz) / 3
    assert np.degrees(np.sqrt(result.covariance[-1, 0, 0])) < 0.5
    assert not result.faults


POOR = {
    "high and late": (faults.chain(faults.late(0.1), faults.scaled(1.05)), 0.3),
    "coarse": (faults.rounded(2), 0.5),
    "at 1 Hz": (faults.sparse(RATE), 0.5),
    "slipping": (faults.when(lambda t: t % 30 > 27, faults.offset(5)), 0.5),
    "slipping gradually": (faults.offset(5 * on(T % 30, 24, 27, 1)), 1.2),
    "absent half the time": (faults.when(lambda t: t % 20 >= 10, faults.reads(np.nan)), 0.6),
    "carried": (faults.during(50, 100, faults.reads(0)), 1.2),
    "dead": (faults.reads(0), 1.2),
    "noise": (faults.chain(faults.reads(5), faults.noisy(5, np.random.default_rng(0))), 1.2),
}


@pytest.mark.parametrize("kind", POOR)
def test_poor_odometry(kind):
    fault, share = POOR[kind]
    result = run(fault(T, SPEED))
    assert error(result.wxyz) < share * error(unaided().wxyz)
    assert set(result.faults) <= {"odom_disagrees" if kind == "noise" else "odom_absent"}


@pytest.mark.parametrize(
    ("wrong", "words"),
    [((-1, 0, 0), "reversed"), ((0, 1, 0), "90 degrees"), ((3.6, 0, 0), r"3\.[5-7] times")],
)
def test_odometry_that_cannot_be_right_is_named_and_unused_until_mended(wrong, words):
    twist = np.zeros((len(T), 6))
    twist[:, :3] = SPEED[:, None] * np.where(T[:, None] < 40, wrong, (1, 0, 0))
    early = Watched(T[:2000], CAR.gyro, CAR.accel, twist=twist)
    assert re.search(words, early.advice("odom_disagrees"))
    watched = Watched(T, CAR.gyro, CAR.accel, twist=twist)
    assert all(watched.standing(moment) == {"odom_disagrees"} for moment in range(20, 40))
    assert (
        watched.status(39).aids["odom"].used_share
        == 0
        < watched.status(99).aids["odom"].used_share
        < 0.6
    )
    assert tilt(watched.wxyz, unaided().wxyz)[T < 40].max() < 0.5
    assert not watched.standing(99)


def test_the_mounting_comes_from_tf_and_is_missed_aloud():
    lever, mounting = (1.5, 0.5, 1.0), from_degrees(180, 0, 90)
    car = drive(lever)
    _, gyro, accel = car.mounted(mounting).imu
    twist = np.column_stack([SPEED, np.zeros((len(T), 4)), TURN])
    tf = [Transform("base", "imu", tuple(mounting), lever)]
    watched = Watched(T, gyro, accel, twist=twist, odom_frame="base", tf=tf)
    assert error(rotation.multiply(watched.wxyz, rotation.conjugate(mounting)), car) < 0.3
    assert not watched.faults
    assert "'base'" in Watched(T[:9], gyro, accel, twist=twist, odom_frame="base").advice(
        "odom_frame"
    )


def by_the_wheels(trial, speed, turn_rate):
    """The last attitude, with odometry in every fifth sample."""
    speed, turn_rate = (faults.sparse(5)(trial.t, readings) for readings in (speed, turn_rate))
    return estimate(*trial.imu, velocity=speed, turn_rate=turn_rate).wxyz[-1]


def test_wheels_that_turn_tell_a_slow_pivot_from_bias():
    robot = quiet(lambda t: moving(t, turning=2.0 * (t < 15)), 20)
    last = by_the_wheels(robot, 0 * robot.t, np.radians(2) * (robot.t < 15))
    assert angle(last, from_degrees(0, 0, 30)) < 1


@pytest.mark.parametrize("jump", [0.7, 2.0])
def test_a_bias_that_jumps_under_standing_wheels_is_learned_in_the_end(jump):
    """At first it looks like a ferry that turns, and must be taken for one."""
    car = move(600, lambda t: moving(t, speed=on(t, 2, 12, 2)), 10)
    car = car.spoil(gyro=faults.when(lambda t: t > 20, faults.offset(np.radians([0, 0, jump]))))
    result = estimate(*car.imu, velocity=on(car.t, 2, 12, 2), turn_rate=0 * car.t)
    learned = np.degrees(result.gyro_bias[:, 2] - result.gyro_bias[190, 2])
    assert learned[300] == pytest.approx(0, abs=0.1)
    assert learned[-1] == pytest.approx(jump, abs=0.1)
    bound = 1.96 * np.degrees(np.sqrt(result.covariance[-1, 2, 2]))
    assert angle(result.wxyz[-1], [1, 0, 0, 0]) < min(bound, 0.05 * jump * 580)


def test_no_reading_changes_no_number():
    for result in (run(np.full(len(T), np.nan)), run(SPEED, use_odom=False)):
        assert_array_equal(result.wxyz, unaided().wxyz)
        assert_array_equal(result.covariance, unaided().covariance)


def test_one_number_or_three_one_at_a_time_or_all_at_once():
    expected, estimator = run(np.outer(SPEED, [1, 0, 0])), Estimator()
    for row, sample in enumerate(zip(T, CAR.gyro, CAR.accel, strict=True)):
        estimator.update(*sample, velocity=SPEED[row] if row % 2 else [SPEED[row], 0, 0])
    assert_array_equal(estimator.wxyz, expected.wxyz[-1])
    with pytest.raises(ValueError, match="velocity to have shape"):
        run(np.zeros((len(T), 2)))
    assert run(np.where(T == 50, np.inf, SPEED)).faults == {"odom_invalid": 1}

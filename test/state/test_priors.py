"""What an earlier run has learned helps the next one, and does little harm if it is wrong."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from evaluation import scoring
from evaluation.restarts import after_power_cycle, run, shifted
from quat_attitude.samples import LastAttitude, Learned, Memory
from quat_attitude.simulation import faults
from quat_attitude.simulation.motions import eased, moving
from quat_attitude.simulation.sensors import (
    Accelerometer,
    Gyro,
    Magnetometer,
    Sensors,
    Wheels,
    record,
)
from support.motion import from_degrees

SENSORS = Sensors(
    Gyro(0.002, np.radians([0.5, -0.7, 0.8])),
    Accelerometer(0.03),
    Magnetometer(3e-7),
    Wheels(0.005, veer=0.01),
)
OFFSET = np.array([15e-6, -12e-6, 8e-6])


def drive(motion, seconds, seed=0, offset=OFFSET):
    trial = record(motion, seconds, 20, SENSORS, seed).spoil(mag=faults.offset(offset))
    return replace(trial, turn_rate=1.3 * trial.turn_rate)


def tour(t):
    """It stands for 8 s, and then drives curves with straights between them."""
    turning = 40 * eased(t, 10, 22) - 35 * eased(t, 30, 36)
    return moving(t, speed=eased(t, 8), turning=turning)


def under_way(t):
    return moving(t, speed=1 + 0.2 * np.sin(t), yaw=90 + 20 * np.sin(0.5 * t))


def stands_then_turns(t):
    return moving(t, yaw=70, turning=45 * eased(t, 4, 16))


@cache
def memory():
    return after_power_cycle(run(drive(tour, 45), use_mag=True, use_odom=True).memory)


def heading_errors(result, relative=False):
    return np.degrees(scoring.heading_angles(result.error, relative))


@pytest.mark.parametrize("seed", range(2))
def test_a_start_in_motion_drifts_far_less(seed):
    trial = drive(under_way, 20, seed)
    assert heading_errors(run(trial), relative=True)[-1] > 8
    assert heading_errors(run(trial, memory()), relative=True)[-1] < 2


@pytest.mark.parametrize("degrees_per_second", [0.3, 1, 4])
def test_a_wrong_gyro_bias_is_gone_after_a_short_rest(degrees_per_second):
    trial = drive(tour, 30)
    wrong = shifted(memory(), "gyro_bias", np.radians([degrees_per_second] * 3))
    with_file, without = run(trial, wrong), run(trial)
    assert heading_errors(with_file)[-1] < heading_errors(without)[-1] + 1
    assert scoring.tilt(with_file.error[100:]) < scoring.tilt(without.error[100:]) + 0.1


def test_the_wheels_scale_starts_from_the_remembered_one():
    def scale(memory):
        return memory.learned["wheel_turn_scale"].values[0]

    assert scale(memory()) == pytest.approx(1 / 1.3, abs=0.08)
    trial, lower = (
        drive(under_way, 8),
        shifted(memory(), "wheel_turn_scale", np.array([-0.3, 0, 0])),
    )
    assert scale(run(trial, lower, use_odom=True).memory) < scale(
        run(trial, memory(), use_odom=True).memory
    )


@pytest.mark.parametrize("mistake", [-0.6, 0.6])
def test_a_wrong_scale_of_the_wheels_is_learned_again(mistake):
    wrong = shifted(memory(), "wheel_turn_scale", np.array([mistake, 0, 0]))
    result = run(drive(tour, 45), wrong, use_odom=True)
    assert result.memory.learned["wheel_turn_scale"].values[0] == pytest.approx(1 / 1.3, abs=0.08)
    assert heading_errors(result)[-1] < 3


def test_north_is_known_from_the_first_sample_without_a_turn():
    trial = drive(stands_then_turns, 4)
    assert heading_errors(run(trial, use_mag=True))[-1] > 15
    result = run(trial, memory(), use_mag=True)
    assert heading_errors(result).max() < 4
    assert np.degrees(scoring.yaw_bound(result.covariance)[-1]) < 25


@pytest.mark.parametrize("seed", range(6))
def test_a_magnet_that_has_moved_costs_no_more_than_a_turn(seed):
    change = np.random.default_rng(seed).normal(0, 3e-6 * (1 + seed), 3)
    trial = drive(stands_then_turns, 20, seed, OFFSET + change)
    result = run(trial, memory(), use_mag=True)
    errors, bounds = heading_errors(result), np.degrees(scoring.yaw_bound(result.covariance))
    assert errors[70] < bounds[70]
    assert errors[-1] < heading_errors(run(trial, use_mag=True))[-1] + 2


@pytest.mark.parametrize("mounting", [(0, 0, 0), (180, 0, 30), (0, 90, 0), (0, -89.7, 40)])
def test_yaw_continues_however_the_sensor_is_mounted_and_gravity_gives_the_tilt(mounting):
    trial = drive(stands_then_turns, 1).mounted(from_degrees(*mounting))
    before = drive(lambda t: moving(t, yaw=70, roll=8), 1).mounted(from_degrees(*mounting))
    last = LastAttitude(tuple(before.wxyz[0]), np.radians(3) ** 2, rate=0.0, age=2.0)
    result = run(trial, Memory(attitude=last))
    assert scoring.total(result.error) < 1
    assert np.degrees(np.sqrt(result.covariance[:, 2, 2])) == pytest.approx(20.2, abs=1)


@pytest.mark.parametrize("size", [0, 1, 2, 3, 4])
@pytest.mark.parametrize("value", [0.0, 1e-39, -1e39])
def test_absurd_values_do_not_break_the_estimate(size, value):
    groups = {name: Learned((value,) * size, (abs(value),) * size) for name in memory().learned}
    result = run(drive(tour, 5), Memory(groups), use_mag=True, use_odom=True)
    assert scoring.tilt(result.error[-20:]) < 0.5
    assert np.isfinite(result.covariance).all()

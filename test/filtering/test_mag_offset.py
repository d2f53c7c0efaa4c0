"""A magnetometer's offset is learned while running."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from evaluation.cases.reported import move
from quat_attitude import Estimator, estimate, rotation
from quat_attitude.simulation import faults
from quat_attitude.simulation.motions import moving, on
from quat_attitude.simulation.sensors import Magnetometer
from quat_attitude.simulation.simulator import TYPICAL, simulate
from support.motion import angle, from_degrees, quiet, tilt
from support.watching import Watched

SIM = simulate(replace(TYPICAL, duration=80, rate=50))
OFFSET = np.array([120e-6, -300e-6, 250e-6])


def field(trial, offset=0.0):
    readings = Magnetometer(0.3e-6).read(trial.t, trial.wxyz, np.random.default_rng(0))
    return readings + offset


@pytest.mark.parametrize("size", [0.0, 0.02, 0.1, 1.0, 5.0])
def test_ordinary_motion_reveals_it(size):
    run = Watched(SIM.t, SIM.gyro, SIM.accel, SIM.mag + size * OFFSET)
    errors = angle(run.wxyz, SIM.wxyz)
    assert run.details(4, "mag").needs_rotation and run.mag_bias(4) is None
    assert not run.details(20, "mag").needs_rotation
    assert errors[SIM.t > 20].max() < 3
    assert np.mean(errors < 2 * run.yaw_sigma) > 0.95
    assert_allclose(run.mag_bias(80), size * OFFSET, atol=1e-6)
    assert run.faults == ({"mag_uncalibrated": 1} if size > 0.01 else {})


def test_what_is_reported_can_be_pasted_whatever_was_set_before():
    matrix = np.array([[0, 1.1, 0], [0.9, 0, 0], [0, 0, -1]])
    mag = SIM.mag @ np.linalg.inv(matrix).T + OFFSET
    run = Watched(SIM.t, SIM.gyro, SIM.accel, mag, mag_matrix=matrix, mag_bias_x=1e-4)
    assert_allclose(run.mag_bias(80), OFFSET, atol=1e-6)


@pytest.mark.parametrize(("learn", "sigma"), [(True, (45, 110)), (False, (1, 10))])
def test_at_rest_a_calibrated_one_gives_north_with_a_variance_that_tells(learn, sigma):
    sim = quiet(lambda t: moving(t, roll=5, pitch=-10, yaw=130), 20)
    run = Watched(*sim.imu, field(sim), learn_mag_bias=learn)
    assert angle(run.wxyz, sim.wxyz)[200:].max() < 1
    assert sigma[0] < run.yaw_sigma[-1] < sigma[1]
    assert run.details(20, "mag").needs_rotation == learn


@pytest.mark.parametrize("bias", [(0.1, -0.1, 0.05), (1.5, -2, 3)])
@pytest.mark.parametrize("rest", [0, 5])
@pytest.mark.parametrize("size", [0.0, 0.1, 1.0])
def test_a_ground_robot_has_its_heading_after_one_turn(size, rest, bias):
    m = move(
        50, lambda t: moving(t, yaw=70, turning=20 * on(t, rest, rest + 18)), rate=50, bias=bias
    )
    result = estimate(m.t, m.gyro, m.accel, field(m, size * OFFSET))
    assert angle(result.wxyz, m.wxyz)[m.t > rest + 23].max() < 4


@pytest.mark.parametrize("change", [(6e-6, -6e-6, 3e-6), (40e-6, 20e-6, -30e-6)])
def test_an_offset_that_changes_is_learned_again(change):
    run = Watched(SIM.t, SIM.gyro, SIM.accel, SIM.mag + OFFSET + np.outer(SIM.t > 35, change))
    assert angle(run.wxyz, SIM.wxyz)[SIM.t > 20].max() < 5
    assert_allclose(run.mag_bias(80), OFFSET + change, atol=1.5e-6)
    assert not run.status(60).belief.magnetic_disturbance


def test_motors_that_start_while_the_robot_stands_do_not_turn_it():
    m = move(180, lambda t: moving(t, turning=30 * on(t, 3, 15)), rate=20)
    mag = field(m, OFFSET + np.outer(m.t > 20, [15e-6, 0, 0]))
    assert angle(estimate(m.t, m.gyro, m.accel, mag).wxyz, m.wxyz)[m.t > 16].max() < 3


def test_a_passing_magnet_is_rejected_with_an_offset_too():
    sim = simulate(replace(TYPICAL, magnet=(25, 35), rate=50))
    estimator, flags, attitudes = Estimator(), [], []
    for sample in zip(*sim.imu, sim.mag + OFFSET, strict=True):
        estimator.update(*sample)
        flags.append(estimator.magnetic_disturbance)
        attitudes.append(estimator.wxyz)
    assert angle(attitudes, sim.wxyz)[sim.t > 20].max() < 2
    assert flags[30 * 50]


def test_a_late_magnetometer_gets_no_false_offset():
    late = SIM.spoil(mag=faults.behind(5)).mag
    assert angle(estimate(SIM.t, SIM.gyro, SIM.accel, late).wxyz, SIM.wxyz)[1000:].max() < 2


@pytest.mark.parametrize(
    "axes", [[[0, 1, 0], [1, 0, 0], [0, 0, -1]], np.diag([1, -1, 1]), np.eye(3)[[1, 2, 0]]]
)
def test_other_axes_are_reported_and_left_unused_until_mended(axes):
    mag = SIM.spoil(mag=faults.during(0, 35, faults.mixed(axes))).mag + OFFSET
    run = Watched(SIM.t, SIM.gyro, SIM.accel, mag)
    assert run.standing(34) == {"mag_axes"}
    assert not run.status(34).has_north
    assert run.yaw_sigma[1700] > 100
    assert tilt(run.wxyz, estimate(SIM.t, SIM.gyro, SIM.accel).wxyz).max() < 1e-6
    assert not run.standing(79)
    assert angle(run.wxyz[-1], SIM.wxyz[-1]) < 4


def test_a_yaw_that_was_set_does_not_swing_when_the_offset_is_found():
    estimator = Estimator()
    estimator.set_euler(0, 0, 40, degrees=True, yaw_only=True)
    for sample in zip(SIM.t, SIM.gyro, SIM.accel, SIM.mag + OFFSET, strict=True):
        estimator.update(*sample)
    assert angle(estimator.wxyz, rotation.multiply(from_degrees(0, 0, 40), SIM.wxyz[-1])) < 3


def test_smoothing_uses_the_final_offset_from_the_start():
    result = estimate(SIM.t, SIM.gyro, SIM.accel, SIM.mag + OFFSET, smooth=True)
    assert angle(result.wxyz, SIM.wxyz).max() < 1.5


@pytest.mark.parametrize("bias", [(0, 0, 4), (2, -1, -4.5)])
def test_smoothing_keeps_north_with_a_raw_gyro_that_never_tilts(bias):
    m = move(
        90,
        lambda t: moving(t, yaw=60 * np.sin(0.4 * t), pitch=np.sin(3 * t), roll=np.sin(4 * t)),
        rate=50,
        bias=bias,
    )
    for smooth in (False, True):
        result = estimate(m.t, m.gyro, m.accel, field(m), smooth=smooth)
        assert angle(result.wxyz, m.wxyz)[m.t > 40].max() < 3

"""Each behaviour of the filter, on simulated sensors."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from evaluation import scoring
from quat_attitude import Estimator, estimate, rotation
from quat_attitude.simulation import faults
from quat_attitude.simulation.motions import moving
from quat_attitude.simulation.simulator import TYPICAL, simulate
from support.motion import angle, at_rest, from_degrees, quiet, rpy_degrees, tilt

RAW_BIAS = tuple(np.radians([3.0, -4.0, 5.0]))


def run(**changes):
    sim = simulate(replace(TYPICAL, **changes))
    return sim, estimate(sim.t, sim.gyro, sim.accel)


@pytest.mark.parametrize("rate", [10, 50, 200, 2000])
def test_any_rate(rate):
    sim, result = run(rate=rate, duration=30)
    assert tilt(result.wxyz, sim.wxyz)[sim.t > 5].max() < 0.5
    assert angle(result.wxyz[-1], sim.wxyz[-1]) < 2


def test_uneven_steps():
    sim = simulate(replace(TYPICAL, rate=1000, duration=30))
    rows = np.cumsum(np.random.default_rng(0).integers(1, 20, 2500))
    turned = np.cumsum(sim.gyro, axis=0)[rows]
    gyro = np.diff(turned, axis=0, prepend=0) / np.diff(rows, prepend=-1)[:, None]
    assert tilt(estimate(sim.t[rows], gyro, sim.accel[rows]).wxyz, sim.wxyz[rows])[500:].max() < 0.5


def test_it_is_causal():
    sim, result = run(duration=20)
    assert_array_equal(
        estimate(sim.t[:1234], sim.gyro[:1234], sim.accel[:1234]).wxyz, result.wxyz[:1234]
    )


@pytest.mark.parametrize("accel", [None, 0.0, np.nan])
def test_without_acceleration_it_is_gyro_mode(accel):
    sim = simulate(replace(TYPICAL, duration=20))
    fused = estimate(
        sim.t, sim.gyro, None if accel is None else np.full_like(sim.accel, accel), sim.mag
    )
    gyro = estimate(sim.t, sim.gyro, sim.accel, mode="gyro")
    assert_array_equal(fused.wxyz, gyro.wxyz)
    assert not fused.gyro_bias.any()


@pytest.mark.parametrize("bias", [(3, -4, 5), (0, 0, 5), (0.1, 0, -0.2)])
def test_bias_is_learned_within_seconds_at_rest_and_its_drift_undone(bias):
    result = estimate(*at_rest(8, bias=bias))
    assert_allclose(np.degrees(result.gyro_bias[300]), bias, atol=0.05)
    assert angle(result.wxyz[-1], [1, 0, 0, 0]) < 0.3


def test_bias_is_learned_on_the_move():
    sim, result = run(rest=0, gyro_bias=RAW_BIAS)
    assert_allclose(np.degrees(result.gyro_bias[-1] - RAW_BIAS), 0, atol=0.1)
    assert tilt(result.wxyz, sim.wxyz)[sim.t > 30].max() < 0.6


@pytest.mark.parametrize("turn", [3, -3])
def test_a_steady_turn_after_rest_is_still_a_turn(turn):
    t, gyro, accel = at_rest(70, bias=(2, -2, 4))
    gyro[t > 10, 2] += np.radians(turn)
    assert angle(estimate(t, gyro, accel).wxyz[-1], from_degrees(0, 0, 60 * turn)) < 2


def test_a_turn_at_the_start_is_unlearned_when_it_ends():
    t, gyro, accel = at_rest(20)
    gyro[t < 10, 2] += np.radians(3)
    assert abs(np.degrees(estimate(t, gyro, accel).gyro_bias[-1, 2])) < 0.05
    result = estimate(t, gyro, accel, gyro_bias_limit=0.01)
    assert rpy_degrees(result.wxyz[-1])[2] == pytest.approx(30, abs=0.5)


def test_a_slow_tilt_is_not_bias():
    sim = quiet(lambda t: moving(t, roll=t), 30, noise=0)
    assert angle(estimate(*sim.imu).wxyz, sim.wxyz).max() < 0.2


def test_a_car_with_a_good_gyro_gets_no_false_bias():
    def motion(t):
        turning = np.degrees(0.2 * np.sin(0.15 * t + 1) ** 3)
        return moving(t, speed=8 + 3 * np.sin(0.2 * t), turning=turning)

    car = quiet(motion, 120, noise=3)
    result = estimate(*car.imu)
    assert abs(np.degrees(result.gyro_bias[-1, 2])) < 0.05
    assert np.sqrt(np.mean(tilt(result.wxyz, car.wxyz)[3000:] ** 2)) < 3


def test_vibration():
    sim, result = run(vibration=5.0, rate=200)
    assert tilt(result.wxyz, sim.wxyz)[sim.t > 10].max() < 1


@pytest.mark.parametrize("motion", [0.0, 1.0])
def test_sustained_acceleration_does_not_tilt_the_estimate(motion):
    sim, result = run(motion=motion, acceleration=3.0, accelerating=(20, 28))
    assert tilt(result.wxyz, sim.wxyz)[sim.t > 5].max() < 3  # the accelerometer is 17° off


@pytest.mark.parametrize(
    ("until", "wrong_by"), [(30.1, (330, 0, 0)), (999, (1, -1, 1))], ids=["clipping", "bias jump"]
)
def test_it_recovers_on_the_move_when_the_gyro_misleads_it(until, wrong_by):
    sim = simulate(replace(TYPICAL, duration=150))
    sim = sim.spoil(gyro=faults.during(30.005, until, faults.offset(np.radians(wrong_by))))
    errors = tilt(estimate(*sim.imu).wxyz, sim.wxyz)
    assert errors.max() < 35
    assert errors[sim.t > 120].max() < 2


def test_true_tilt_lies_inside_the_reported_radius():
    sim, result = run(vibration=1.0)
    error = rotation.multiply(result.wxyz, rotation.conjugate(sim.wxyz))
    assert scoring.coverage(error, result.covariance) > 0.9
    assert np.degrees(np.sqrt(result.covariance[-1, 0, 0])) < 0.5


def test_yaw_variance_grows_without_a_magnetometer_only():
    sim, result = run(duration=120)
    variance = result.covariance[::100, 2, 2]
    assert (np.diff(variance[5::20]) > 0).all()
    assert variance[-1] > 3 * variance[10]
    with_mag = estimate(sim.t, sim.gyro, sim.accel, sim.mag).covariance[::100, 2, 2]
    assert with_mag[-1] <= with_mag[10]


def test_corrections_do_not_step():
    sim, result = run(rest=0, gyro_bias=RAW_BIAS, acceleration=3.0, accelerating=(20, 25))
    error = rotation.multiply(result.wxyz, rotation.conjugate(sim.wxyz))
    assert angle(error[1:], error[:-1]).max() < 0.3


def test_a_tilt_that_gravity_contradicts_takes_effect_and_is_pulled_back():
    estimator = Estimator()
    estimator.set_euler(40, 0, 25, degrees=True)
    attitudes = []
    for sample in zip(*at_rest(6), strict=True):
        estimator.update(*sample)
        attitudes.append(estimator.wxyz)
    assert angle(attitudes[0], from_degrees(40, 0, 25)) < 1e-6
    assert angle(attitudes[-1], from_degrees(0, 0, 25)) < 0.3
    assert angle(attitudes[1:], attitudes[:-1]).max() < 0.4
    assert estimator.at_rest


def test_yaw_only_keeps_the_tilt_and_stays():
    estimator = Estimator()
    for row, sample in enumerate(zip(*at_rest(8, rpy=(10, -20, 0), bias=(1, 1, 3)), strict=True)):
        estimator.update(*sample)
        if row == 80:
            estimator.set_euler(99, np.nan, 70, degrees=True, yaw_only=True)
    assert_allclose(rpy_degrees(estimator.wxyz), [10, -20, 70], atol=0.6)


def test_estimator_and_estimate_agree():
    sim = simulate(replace(TYPICAL, duration=10))
    estimator, result = Estimator(), estimate(sim.t, sim.gyro, sim.accel, sim.mag)
    for row, sample in enumerate(zip(sim.t, sim.gyro, sim.accel, sim.mag, strict=True)):
        estimator.update(*sample)
        assert_array_equal(estimator.wxyz, result.wxyz[row])
    assert_array_equal(estimator.covariance, result.covariance[-1])
    assert_array_equal(estimator.gyro_bias, result.gyro_bias[-1])


def test_smoothing_also_mends_the_start():
    sim, causal = run(rest=0, gyro_bias=RAW_BIAS)
    smooth = estimate(sim.t, sim.gyro, sim.accel, smooth=True)
    errors, causal_errors = tilt(smooth.wxyz, sim.wxyz), tilt(causal.wxyz, sim.wxyz)
    assert errors.max() < causal_errors.max() / 3
    assert errors[sim.t > 10].max() < 0.3
    assert_allclose(np.degrees(smooth.gyro_bias[0] - RAW_BIAS), 0, atol=0.1)
    assert (smooth.covariance[:3000, 0, 0] <= causal.covariance[:3000, 0, 0]).all()

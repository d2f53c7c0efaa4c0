"""Bad readings, units and clocks."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from quat_attitude import Estimator, estimate, rotation
from quat_attitude.simulation.simulator import TYPICAL, simulate
from support.motion import G, angle, at_rest, from_degrees, rpy_degrees, tilt

SIM = simulate(replace(TYPICAL, duration=20))
CLEAN = estimate(SIM.t, SIM.gyro, SIM.accel)


def with_times(t, **settings):
    return estimate(t, SIM.gyro, SIM.accel, **settings)


def test_clean_input_has_no_faults():
    assert CLEAN.faults == {}


@pytest.mark.parametrize("rpy", [(3, -2, 0), (180, 0, 0), (-170, 40, 0), (90, 0, 0)])
def test_tilt_is_right_at_once_and_yaw_starts_at_zero(rpy):
    assert angle(estimate(*at_rest(3, rpy)).wxyz, from_degrees(*rpy)).max() < 0.6


@pytest.mark.parametrize(("name", "impossible"), [("gyro", 3e8), ("accel", 1e12)])
def test_bad_readings_are_skipped_and_logged_once(name, impossible, caplog):
    readings = {"gyro": SIM.gyro.copy(), "accel": SIM.accel.copy()}
    readings[name][[0, 700, 800, 900], [0, 1, 2, 0]] = [np.nan, np.inf, impossible, -1e308]
    result = estimate(SIM.t, **readings)
    assert result.faults == {f"{name}_invalid": 4}
    assert angle(result.wxyz, CLEAN.wxyz)[1000:].max() < 0.1
    assert len(caplog.records) == 1


def test_the_widest_real_ranges_are_accepted():
    assert estimate([0, 0.001], [[349, 349, 349]] * 2, [[3923, 3923, 3923]] * 2).faults == {}


@pytest.mark.parametrize("first", [0.02, 1.0])
def test_acceleration_without_gravity_leaves_the_gyro_alone(first):
    accel = np.random.default_rng(0).normal(0, 0.5, SIM.accel.shape)
    accel[0] = [first, 0, 0]  # 1.0 passes for gravity in g
    result = estimate(SIM.t, SIM.gyro, accel)
    assert set(result.faults) == {"accel_no_gravity"}
    after = 0 if first < 1 else 12
    assert angle(result.wxyz, with_times(SIM.t, mode="gyro").wxyz)[after:].max() < (
        1e-9 if first < 1 else 1
    )


def test_acceleration_in_g_is_detected():
    result = estimate(SIM.t, SIM.gyro, SIM.accel / G)
    assert result.faults == {"accel_in_g": 1}
    assert_allclose(result.wxyz, CLEAN.wxyz, atol=1e-9)


def test_a_wrong_accel_unit_is_named(caplog):
    estimate(SIM.t, SIM.gyro, SIM.accel / G, accel_unit="m/s^2")
    assert "accel_unit" in caplog.text


@pytest.mark.parametrize("mode", ["fused", "gyro"])
def test_degrees_are_reported_and_never_guessed(mode, caplog):
    result = estimate(SIM.t, np.degrees(SIM.gyro), SIM.accel, mode=mode)
    assert "set gyro_unit to deg/s" in caplog.text
    assert angle(result.wxyz, SIM.wxyz).max() > 30
    assert_allclose(
        estimate(SIM.t, np.degrees(SIM.gyro), SIM.accel, gyro_unit="deg/s").wxyz,
        CLEAN.wxyz,
        atol=1e-9,
    )


def test_radians_taken_for_degrees_are_reported(caplog):
    with_times(SIM.t, gyro_unit="deg/s")
    assert "set gyro_unit to rad/s" in caplog.text


def test_degrees_are_reported_on_a_robot_that_only_yaws():
    t, gyro, accel = at_rest(5)
    assert "gyro_unit_wrong" in estimate(t, np.add(gyro, [0, 0, 25]), accel).faults


def test_stamps_that_repeat_or_step_back_are_dropped():
    rows = np.insert(np.arange(len(SIM.t)), [700, 900], [699, 850])
    result = estimate(SIM.t[rows], SIM.gyro[rows], SIM.accel[rows])
    assert result.faults == {"stamp_not_later": 2}
    assert_array_equal(np.delete(result.wxyz, [700, 901], axis=0), CLEAN.wxyz)


@pytest.mark.parametrize("smooth", [False, True])
def test_the_second_pass_equals_the_first(smooth):
    result = estimate(
        *(np.concatenate([array, array]) for array in (SIM.t, SIM.gyro, SIM.accel, SIM.mag)),
        smooth=smooth,
    )
    for array in (result.wxyz, result.covariance, result.gyro_bias):
        assert_allclose(*np.split(array, 2), rtol=0, atol=1e-4 if smooth else 0)
    assert result.faults["time_reset"] == 1


@pytest.mark.parametrize("gap", [0.5, 5.0, 1e9])
def test_a_gap_holds_the_attitude_and_widens_the_covariance(gap):
    result = with_times(SIM.t + gap * (SIM.t >= 10))
    assert result.faults == {"gap": 1}
    assert angle(result.wxyz[1000], result.wxyz[999]) < 1e-9
    assert (np.diag(result.covariance[1000]) > 4 * np.diag(result.covariance[999])).all()
    assert tilt(result.wxyz[-1], SIM.wxyz[-1]) < 0.5


@pytest.mark.parametrize("offset", [0.6, 1e9, -5.0, -10.0, np.nan])
def test_one_stamp_far_off_changes_nothing(offset):
    t = SIM.t.copy()
    t[1000] += offset
    result = with_times(t)
    assert result.faults.get("stamp_outlier", 0) + result.faults.get("stamp_invalid", 0) == 1
    assert angle(result.wxyz, CLEAN.wxyz)[1001:].max() < 0.05
    assert_allclose(result.gyro_bias[-1], CLEAN.gyro_bias[-1], atol=1e-4)


def test_bunched_stamps_are_reported_and_constant_dt_mends_them(caplog):
    t = np.cumsum(np.resize([0.0003, 0.022, 0.0077], len(SIM.t)))
    assert set(with_times(t).faults) == {"stamp_jitter"}
    assert "constant_dt to 0.01" in caplog.text or "constant_dt to 0.0099" in caplog.text
    for stamps in (t, np.zeros_like(t), np.floor(SIM.t * 10) / 10 + 1):
        assert_allclose(with_times(stamps, constant_dt=0.01).wxyz, CLEAN.wxyz, atol=1e-9)


def test_a_constant_dt_that_the_stamps_contradict_is_reported():
    assert "constant_dt_wrong" in with_times(SIM.t, constant_dt=0.02).faults


def test_frequent_dropouts_are_not_blamed_on_the_stamps():
    rows = np.cumsum(np.resize([1, 1, 1, 1, 6], 900))
    assert set(estimate(SIM.t[rows], SIM.gyro[rows], SIM.accel[rows]).faults) == {"samples_missing"}


def test_lost_samples_are_counted():
    rows = np.delete(np.arange(len(SIM.t)), [500, 501, 502, 900])
    assert estimate(SIM.t[rows], SIM.gyro[rows], SIM.accel[rows]).faults == {"samples_missing": 4}


anything = st.one_of(st.floats(), st.floats(-700, 700), st.floats(-10, 10), st.floats(-1, 1))
vectors = st.tuples(anything, anything, anything)
steps = st.one_of(st.floats(), st.floats(-2, 2), st.floats(0, 0.2), st.just(0.01))
bursts = st.lists(
    st.tuples(steps, vectors, vectors, vectors, st.sampled_from([1, 1, 5, 40])), max_size=25
)


@given(bursts, st.tuples(st.floats(-180, 180), st.floats(-90, 90), st.just(0)))
def test_any_input_gives_a_valid_output_and_rest_restores_the_tilt(bursts, rpy):
    estimator, now = Estimator(), 100.0
    for step, gyro, accel, mag, repeats in bursts:
        for _ in range(repeats):
            estimator.update(now + step, gyro, accel, mag)
            now += step if abs(step) < 1e6 else 0
            assert rotation.norm(estimator.wxyz) == pytest.approx(1, abs=1e-12)
            assert np.isfinite(estimator.gyro_bias).all()
            assert_array_equal(estimator.covariance, estimator.covariance.T)
            assert np.linalg.eigvalsh(estimator.covariance).min() > 0
    for t, gyro, accel in zip(*at_rest(10, rpy, rate=50), strict=True):
        estimator.update(now + 0.02 + t, gyro, accel)
    assert tilt(estimator.wxyz, from_degrees(*rpy)) < 1, rpy_degrees(estimator.wxyz)

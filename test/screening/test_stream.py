"""Repeats, spikes and clipping, and the healthy sensors that look like them."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from quat_attitude import estimate
from quat_attitude.simulation.simulator import TYPICAL, Scenario, simulate
from support.motion import G, angle, at_rest, tilt
from support.watching import Watched

SIM = simulate(replace(TYPICAL, duration=30))
CLEAN = estimate(SIM.t, SIM.gyro, SIM.accel)


def frozen(readings, start=1500, end=1700):
    readings = readings.copy()
    readings[start:end] = readings[start]
    return readings


def test_a_frozen_driver_is_a_gap_until_it_thaws():
    run = Watched(SIM.t, frozen(SIM.gyro), frozen(SIM.accel))
    assert set(run.faults) == run.standing(16) == {"gyro_frozen"}
    assert angle(run.wxyz[1530], run.wxyz[1699]) < 0.2
    assert run.tilt_sigma[1699] > 20
    assert not run.standing(18)
    assert tilt(run.wxyz[-1], SIM.wxyz[-1]) < 1


def test_with_the_gyro_alone_frozen_the_covariance_covers_the_error():
    run = Watched(SIM.t, frozen(SIM.gyro, end=3000), SIM.accel)
    assert set(run.faults) == {"gyro_frozen"}
    assert np.mean((tilt(run.wxyz, SIM.wxyz) < 2.5 * run.tilt_sigma)[1500:]) > 0.95


def test_with_the_accelerometer_alone_frozen_the_gyro_carries_on():
    run = Watched(SIM.t, SIM.gyro, frozen(SIM.accel, end=2500))
    assert set(run.faults) == run.standing(20) == {"accel_frozen"}
    assert not run.standing(26)
    assert tilt(run.wxyz, SIM.wxyz)[500:].max() < 1


@pytest.mark.parametrize("length", [1, 2, 3])
@pytest.mark.parametrize("spike", [(35, 0, 0), (0, -4.4, 0), (-8.7, -8.7, -8.7)])
def test_a_spike_is_taken_out(spike, length):
    gyro = SIM.gyro.copy()
    gyro[1500 : 1500 + length] = np.where(spike, spike, gyro[1500 : 1500 + length])
    result = estimate(SIM.t, gyro, SIM.accel)
    assert result.faults == {"gyro_spike": 1}
    assert angle(result.wxyz, CLEAN.wxyz).max() < 0.1


def test_a_sudden_real_turn_loses_nothing():
    t, gyro, accel = at_rest(10)
    gyro[500:520, 2] += 6.0
    result = estimate(t, gyro, accel)
    assert not result.faults
    assert angle(result.wxyz[501], result.wxyz[499]) == pytest.approx(np.degrees(0.12), abs=0.1)
    assert angle(result.wxyz[-1], [1, 0, 0, 0]) == pytest.approx(np.degrees(1.2), abs=0.3)


def test_a_full_scale_acceleration_does_little_harm():
    accel = SIM.accel.copy()
    accel[1500, 0] = 16 * G
    assert tilt(estimate(SIM.t, SIM.gyro, accel).wxyz, SIM.wxyz)[500:].max() < 2


def test_gyro_mode_reports_flaws_and_leaves_them_in():
    gyro = SIM.gyro.copy()
    gyro[1500, 0] = 35
    result, clean = (estimate(SIM.t, rates, mode="gyro") for rates in (gyro, SIM.gyro))
    assert result.faults == {"gyro_spike": 1}
    assert angle(result.wxyz[-1], clean.wxyz[-1]) > 15


@pytest.mark.parametrize("count", [0.0, 1e-3], ids=["floats", "counts"])
def test_clipping_widens_the_covariance_at_once_about_its_own_axis(count):
    t, gyro, accel = at_rest(12)
    gyro[:, 2] += 7 * np.exp(-(((t - 8) / 0.25) ** 2))
    gyro = np.clip(np.round(gyro / count) * count if count else gyro, -4.36, 4.36)
    run = Watched(t, gyro, accel)
    assert set(run.faults) == {"gyro_clipped"}
    assert "4.36 rad/s" in run.advice("gyro_clipped")
    lost = np.degrees(7 * 0.25 * np.pi**0.5) - angle(run.wxyz[-1], [1, 0, 0, 0])
    assert run.yaw_sigma[750] < 5 < lost < 2 * run.yaw_sigma[840]
    assert run.tilt_sigma[840] < 1


def test_a_knock_that_clips_the_accelerometer_is_no_fault():
    accel = SIM.accel.copy()
    accel[1500:1504, 2] = 2 * G
    assert not estimate(SIM.t, SIM.gyro, accel).faults


@pytest.mark.parametrize("rate", [10, 100, 1000])
@pytest.mark.parametrize("counts", [(1e-3, 5e-3), (0.01, 0.1), (0.02, 0.3)])
def test_a_coarse_sensor_is_no_fault(rate, counts):
    sim = simulate(replace(TYPICAL, rate=rate, duration=25, rest=8))
    for order in (slice(None), slice(None, None, -1)):
        sign = order.step or 1
        gyro, accel = (
            np.round(a[order] / c) * c for a, c in zip((sim.gyro, sim.accel), counts, strict=True)
        )
        assert not estimate(sim.t, sign * gyro, accel).faults


@pytest.mark.parametrize(("gyro_hold", "accel_hold"), [(2, 2), (8, 8), (1, 20)])
def test_a_driver_that_publishes_faster_than_it_reads_is_no_fault(gyro_hold, accel_hold):
    rows = np.arange(len(SIM.t))
    gyro, accel = SIM.gyro[rows - rows % gyro_hold], SIM.accel[rows - rows % accel_hold]
    assert not estimate(SIM.t, gyro, accel).faults


@pytest.mark.parametrize("rate", [10, 100])
def test_a_simulator_without_noise_is_no_fault(rate):
    sim = simulate(Scenario(duration=40, rate=rate, gyro_bias=(0.01, 0.02, -0.01)))
    rows = np.r_[: len(sim.t), len(sim.t) - 1 : -1 : -1]
    gyro = np.vstack([sim.gyro, 2 * sim.gyro[0] - sim.gyro[::-1]])
    assert not estimate(np.arange(len(rows)) / rate, gyro.round(6), sim.accel[rows].round(6)).faults


def test_ordinary_samples_are_never_touched():
    assert not CLEAN.faults
    plain, screened = (estimate(SIM.t, SIM.gyro, mode=mode).wxyz for mode in ("gyro", "fused"))
    assert_array_equal(plain, screened)

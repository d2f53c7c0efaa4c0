"""Repeats, spikes and clipping, and the healthy sensors that look like them."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from quat_attitude import estimate
from quat_attitude.simulation import faults
from quat_attitude.simulation.simulator import TYPICAL, Scenario, simulate
from support.motion import G, angle, at_rest, sigmas, tilt
from support.watching import Watched

SIM = simulate(replace(TYPICAL, duration=30))
CLEAN = estimate(SIM.t, SIM.gyro, SIM.accel)


def test_a_frozen_driver_is_a_gap_until_it_thaws():
    run = Watched(*SIM.spoil(gyro=faults.frozen(15, 17), accel=faults.frozen(15, 17)).imu)
    assert set(run.faults) == run.standing(16) == {"gyro_frozen"}
    assert angle(run.wxyz[1530], run.wxyz[1699]) < 0.2
    assert run.tilt_sigma[1699] > 20
    assert not run.standing(18)
    assert tilt(run.wxyz[-1], SIM.wxyz[-1]) < 1


def test_with_the_gyro_alone_frozen_the_covariance_covers_the_error():
    run = estimate(*SIM.spoil(gyro=faults.frozen(15)).imu)
    assert set(run.faults) == {"gyro_frozen"}
    assert np.mean((tilt(run.wxyz, SIM.wxyz) < 2.5 * sigmas(run)[0])[1500:]) > 0.95


def test_with_the_accelerometer_alone_frozen_the_gyro_carries_on():
    run = Watched(*SIM.spoil(accel=faults.frozen(15, 25)).imu)
    assert set(run.faults) == run.standing(20) == {"accel_frozen"}
    assert not run.standing(26)
    assert tilt(run.wxyz, SIM.wxyz)[500:].max() < 1


@pytest.mark.parametrize("length", [1, 2, 3])
@pytest.mark.parametrize("spike", [(35, 0, 0), (0, -4.4, 0), (-8.7, -8.7, -8.7)])
def test_a_spike_is_taken_out(spike, length):
    spikes = (faults.spike(15, value, axis, length) for axis, value in enumerate(spike) if value)
    result = estimate(*SIM.spoil(gyro=faults.chain(*spikes)).imu)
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
    accel = SIM.spoil(accel=faults.spike(15, 16 * G, axis=0)).accel
    assert tilt(estimate(SIM.t, SIM.gyro, accel).wxyz, SIM.wxyz)[500:].max() < 2


def test_gyro_mode_reports_flaws_and_leaves_them_in():
    gyro = SIM.spoil(gyro=faults.spike(15, 35, axis=0)).gyro
    result, clean = (estimate(SIM.t, rates, mode="gyro") for rates in (gyro, SIM.gyro))
    assert result.faults == {"gyro_spike": 1}
    assert angle(result.wxyz[-1], clean.wxyz[-1]) > 15


@pytest.mark.parametrize("count", [0.0, 1e-3], ids=["floats", "counts"])
def test_clipping_widens_the_covariance_at_once_about_its_own_axis(count, caplog):
    t, gyro, accel = at_rest(12)
    gyro[:, 2] += 7 * np.exp(-(((t - 8) / 0.25) ** 2))
    gyro = faults.clipped(4.36)(t, faults.rounded(1 / count)(t, gyro) if count else gyro)
    run = estimate(t, gyro, accel)
    tilt_sigma, yaw_sigma = sigmas(run)
    assert set(run.faults) == {"gyro_clipped"}
    assert "4.36 rad/s" in caplog.text
    lost = np.degrees(7 * 0.25 * np.pi**0.5) - angle(run.wxyz[-1], [1, 0, 0, 0])
    assert yaw_sigma[750] < 5 < lost < 2 * yaw_sigma[840]
    assert tilt_sigma[840] < 1


def test_a_knock_that_clips_the_accelerometer_is_no_fault():
    accel = SIM.spoil(accel=faults.spike(15, 2 * G, axis=2, rows=4)).accel
    assert not estimate(SIM.t, SIM.gyro, accel).faults


@pytest.mark.parametrize("rate", [10, 100, 1000])
@pytest.mark.parametrize("counts", [(1e-3, 5e-3), (0.01, 0.1), (0.02, 0.3)])
def test_a_coarse_sensor_is_no_fault(rate, counts):
    sim = simulate(replace(TYPICAL, rate=rate, duration=25, rest=8))
    sim = sim.spoil(gyro=faults.rounded(1 / counts[0]), accel=faults.rounded(1 / counts[1]))
    for sign in (1, -1):
        gyro, accel = sim.gyro[::sign], sim.accel[::sign]
        assert not estimate(sim.t, sign * gyro, accel).faults


@pytest.mark.parametrize(("gyro_hold", "accel_hold"), [(2, 2), (8, 8), (1, 20)])
def test_a_driver_that_publishes_faster_than_it_reads_is_no_fault(gyro_hold, accel_hold):
    held = SIM.spoil(gyro=faults.held(gyro_hold), accel=faults.held(accel_hold))
    assert not estimate(*held.imu).faults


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

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from quat_attitude import Estimator, estimate
from quat_attitude.simulation import faults
from quat_attitude.simulation.motions import moving
from quat_attitude.simulation.simulator import TYPICAL, simulate
from support.motion import angle, at_rest, from_degrees, quiet, rpy_degrees, tilt


def resting(seconds, rpy):
    roll, pitch, yaw = rpy
    sim = quiet(lambda t: moving(t, roll=roll, pitch=pitch, yaw=yaw), seconds)
    return *sim.imu, sim.mag


@pytest.mark.parametrize("unit", [1, 1e4, 1e9])
def test_heading_is_right_from_the_first_sample_in_any_unit(unit):
    t, gyro, accel, mag = resting(3, (10, 20, 130))
    assert angle(estimate(t, gyro, accel, mag * unit).wxyz, from_degrees(10, 20, 130)).max() < 1


@pytest.mark.parametrize(
    ("world", "expected"), [("enu", (0, 0, 20)), ("nwu", (0, 0, -70)), ("ned", (180, 0, 70))]
)
def test_world_frame_declination_and_offsets(world, expected):
    t, gyro, accel, mag = resting(3, (0, 0, 30))
    offsets = {"mag_bias_x": 1e-5, "mag_bias_y": -2e-5, "mag_bias_z": 3e-5}
    result = estimate(
        t,
        gyro,
        accel,
        mag + list(offsets.values()),
        world_frame=world,
        declination=np.radians(10),
        **offsets,
    )
    assert angle(result.wxyz[-1], from_degrees(*expected)) < 0.3


@pytest.mark.parametrize("world", ["enu", "nwu", "ned"])
def test_without_a_magnetometer_yaw_starts_as_configured(world):
    result = estimate(
        *at_rest(1, (5, 0, 0)), world_frame=world, initial_rpy=[0, 0, 1], declination=0.3
    )
    assert rpy_degrees(result.wxyz[0])[2] == pytest.approx(np.degrees(1))


def test_the_magnetometer_never_disturbs_tilt():
    sim = simulate(replace(TYPICAL, duration=30))
    junk = sim.spoil(mag=faults.noisy(3e-5, np.random.default_rng(0))).mag
    assert (
        tilt(
            estimate(sim.t, sim.gyro, sim.accel, junk).wxyz,
            estimate(sim.t, sim.gyro, sim.accel).wxyz,
        ).max()
        < 1e-6
    )


@pytest.mark.parametrize("motion", [0.0, 1.0])
def test_a_passing_magnet_is_rejected(motion):
    sim = simulate(replace(TYPICAL, motion=motion, magnet=(25, 35)))
    estimator, flags, attitudes = Estimator(), [], []
    for sample in zip(sim.t, sim.gyro, sim.accel, sim.mag, strict=True):
        estimator.update(*sample)
        flags.append(estimator.magnetic_disturbance)
        attitudes.append(estimator.wxyz)
    assert angle(attitudes, sim.wxyz)[500:].max() < 1.5
    assert all(flags[2600:3400]) and not any(flags[:2400] + flags[3700:])


def test_a_magnet_at_the_start_is_overcome():
    sim = simulate(replace(TYPICAL, magnet=(-1, 8)))
    errors = angle(estimate(sim.t, sim.gyro, sim.accel, sim.mag).wxyz, sim.wxyz)
    assert errors[0] > 30
    assert errors[sim.t > 20].max() < 1.5
    assert (
        angle(estimate(sim.t, sim.gyro, sim.accel, sim.mag, smooth=True).wxyz, sim.wxyz).max() < 1.5
    )


def test_bias_about_the_vertical_is_learned_from_the_magnetometer():
    sim = quiet(lambda t: moving(t, turning=np.degrees(0.5 * np.sin(t))), 60, bias=(0, 0, 2))
    result = estimate(*sim.imu, sim.mag)
    assert angle(result.wxyz, sim.wxyz)[3000:].max() < 3
    assert np.degrees(result.gyro_bias[-1, 2]) == pytest.approx(2, abs=0.2)


@pytest.mark.parametrize("bad", [0.0, np.nan, np.inf])
def test_the_good_readings_of_a_slow_and_late_magnetometer_are_used(bad):
    t, gyro, accel, mag = resting(15, (0, 0, 100))
    mag[(np.arange(len(t)) % 100 != 0) | (t < 5)] = bad
    result = estimate(t, gyro, accel, mag)
    assert_allclose(rpy_degrees(result.wxyz[[400, -1]])[:, 2], [0, 100], atol=1)
    assert angle(result.wxyz[1:], result.wxyz[:-1]).max() < 1
    assert {"mag_invalid", "mag_absent"} == set(result.faults)


@pytest.mark.parametrize("when", [0, 200])
@pytest.mark.parametrize("yaw_only", [True, False])
def test_set_euler_holds_against_the_magnetometer(when, yaw_only):
    estimator = Estimator()
    for row, sample in enumerate(zip(*resting(10, (0, 0, 100)), strict=True)):
        if row == when:
            estimator.set_euler(0, 0, -40, degrees=True, yaw_only=yaw_only)
        estimator.update(*sample)
    assert angle(estimator.wxyz, from_degrees(0, 0, -40)) < 1

"""The simulator, held against answers that are worked out without it."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from evaluation.closed_form import coning
from quat_attitude import rotation
from quat_attitude.simulation.motions import Trajectory, moving, on
from quat_attitude.simulation.outside import Receiver, YawSource
from quat_attitude.simulation.sensors import (
    Accelerometer,
    Gyro,
    Magnetometer,
    Sensors,
    Wheels,
    record,
)
from quat_attitude.simulation.simulator import TYPICAL, Scenario, simulate, simulated_samples
from support.motion import G, angle, from_degrees

IDEAL = Sensors(mag=Magnetometer(field=(0.0, 2.0, -4.0)), wheels=Wheels())


def circling(lever=(0, 0, 0)):
    """Half a radian a second to the left, at 3 m/s."""
    return record(lambda t: moving(t, turning=np.degrees(0.5), speed=3, lever=lever), 20, 50, IDEAL)


def assert_constant(readings, value, tolerance=1e-4):
    assert_allclose(readings, np.broadcast_to(value, readings.shape), atol=tolerance)


def test_a_circle():
    trial = circling()
    heading, zero = 0.5 * trial.t, 0 * trial.t
    assert_allclose(trial.wxyz.T, [np.cos(heading / 2), zero, zero, np.sin(heading / 2)], atol=1e-9)
    assert_allclose(trial.mag.T, [2 * np.sin(heading), 2 * np.cos(heading), zero - 4], atol=1e-9)
    assert_constant(trial.gyro, [0, 0, 0.5])
    assert_constant(trial.accel, [0, 1.5, G])
    assert_constant(trial.speed, 3)
    assert_constant(trial.turn_rate, 0.5)


def test_a_lever_is_pulled_towards_the_axis():
    assert_constant(circling(lever=(2, 1, 5)).accel[:-1], [-0.5, 1.25, G])


def test_a_sensor_on_its_side_reads_the_same_turn_from_the_wheels():
    trial = circling().mounted(from_degrees(90, 0, 90))
    assert_constant(trial.gyro, [0, 0.5, 0])
    assert_constant(trial.accel, [1.5, G, 0])
    assert_constant(trial.speed, [0, 0, 3])
    assert_constant(trial.turn_rate, 0.5)
    assert_constant(rotation.rotate_vector(trial.wxyz, trial.mag), [0, 2, -4])


def test_a_slope_in_a_lift():
    trial = record(lambda t: moving(t, pitch=30, climb=2 * t), 1)
    assert_constant(trial.accel, (G + 2) * np.array([-0.5, 0, 0.75**0.5]))


def test_the_gyro_gives_the_mean_rate_of_coning():
    def motion(t):
        return Trajectory(coning(t, instant=True)[1], np.zeros((len(t), 3)), 0 * t, 0 * t)

    trial = record(motion, 2)
    assert_allclose(trial.gyro, coning(trial.t, instant=False)[0], atol=1e-4)


def test_noise_has_its_size_and_follows_the_seed():
    sensors = Sensors(Gyro(0.01, (1, 2, 3)), Accelerometer(0.2, (0.5, 0, 0)), Magnetometer(1e-6))
    trial, again, other = (record(moving, 50, 100, sensors, seed) for seed in (3, 3, 4))
    assert_allclose(trial.gyro.mean(axis=0), [1, 2, 3], atol=1e-3)
    assert_allclose(trial.accel.mean(axis=0), [0.5, 0, G], atol=0.01)
    for readings, sigma in ((trial.gyro, 0.01), (trial.accel, 0.2), (trial.mag, 1e-6)):
        assert_allclose(readings.std(axis=0), sigma, rtol=0.05)
    assert_array_equal(trial.gyro, again.gyro)
    assert (trial.gyro != other.gyro).all()


@pytest.mark.parametrize("rate", [20, 200])
def test_a_bias_walks_as_far_in_a_second_at_any_rate(rate):
    gyro = record(moving, 200, rate, Sensors(Gyro(walk=0.01))).gyro
    assert np.diff(gyro[::rate], axis=0).std() == pytest.approx(0.01, rel=0.1)


def test_wheels_read_exactly_zero_while_they_stand():
    wheels = Sensors(wheels=Wheels(noise=0.01, veer=0.05))
    trial = record(lambda t: moving(t, yaw=40, speed=2 * on(t, 5)), 20, 50, wheels)
    assert not trial.speed[:250].any() and not trial.turn_rate[:250].any()
    assert trial.turn_rate[300:].mean() == pytest.approx(0.1, abs=0.002)


def test_a_long_scenario_has_no_seams():
    trial = simulate(Scenario(duration=100))
    assert_allclose(trial.t, np.arange(10000) / 100)
    steps = angle(trial.wxyz[1:], trial.wxyz[:-1])
    assert_allclose(np.degrees(np.linalg.norm(trial.gyro[1:], axis=1)) / 100, steps, atol=1e-4)


def test_a_scenarios_samples_take_faults():
    samples = list(simulated_samples(TYPICAL, 10**9, gyro=lambda t, gyro: -gyro))[1::2]
    assert_array_equal([sample.gyro for sample in samples], -simulate(TYPICAL).gyro)
    assert samples[100].stamp == 2 * 10**9


@pytest.mark.parametrize("lag", [0.0, 0.2])
def test_a_receiver_on_a_circle(lag):
    sensors = Sensors(receiver=Receiver(rate=5, lag=lag, place=(60, 10, 0)), yaw_source=YawSource())
    trial = record(lambda t: moving(t, turning=np.degrees(0.5), speed=3), 20, 50, sensors)
    fixes = trial.select(~np.isnan(trial.fix[:, 0]))
    assert_allclose(fixes.t, np.arange(100) / 5)
    heading = 0.5 * (fixes.t - lag)
    assert_allclose(fixes.gnss_velocity.T[:2] / 3, [np.cos(heading), np.sin(heading)], atol=0.006)
    # At 60° north, a degree is 111,412 m of latitude and 55,800 m of longitude.
    north, east = ((fixes.fix[:, :2] - (60, 10)) * (111_412, 55_800)).T
    assert_allclose(
        [east - 0.06, north], [6 * np.sin(heading), 6 - 6 * np.cos(heading)], atol=0.003
    )
    assert_allclose(trial.yaw_reference[:300:50], 0.5 * np.arange(6), atol=1e-9)
    assert np.isfinite(trial.yaw_reference).sum() == 20


def test_a_long_drive_runs_on_from_block_to_block():
    trial = simulate(Scenario(duration=200, scene="drive", receiver=Receiver(rate=100)))
    steps = np.diff(trial.position, axis=0) * 100
    assert_allclose(steps, (trial.gnss_velocity[1:] + trial.gnss_velocity[:-1]) / 2, atol=1e-3)
    assert_allclose(np.linalg.norm(trial.gnss_velocity[1000:], axis=1), 2, atol=1.001)

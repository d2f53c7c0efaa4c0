"""Readings that no working sensor gives, and wrong units and signs. The right part is named."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from evaluation.cases.machines import COMPASS, ride, running_errands
from quat_attitude import estimate
from quat_attitude.estimation.tracker import Tracker
from quat_attitude.samples import SECOND, Transform
from quat_attitude.screening.frames import Frames
from quat_attitude.screening.health import Health
from quat_attitude.settings import Settings
from quat_attitude.simulation import faults
from quat_attitude.simulation.motions import eased, moving
from quat_attitude.simulation.sensors import Sensors, Wheels, record

UP = (0.0, 0.0, 9.81)


@cache
def robot(seconds=20, **options):
    random = np.random.default_rng(1)
    return ride(random, running_errands(random), seconds, 50, **options)


def found(trial, **options):
    return set(estimate(*trial.imu, trial.mag, **options).faults)


@pytest.mark.parametrize("scale", [1, 1 / 9.81, np.pi / 180])
def test_rates_that_copy_the_acceleration(scale, caplog):
    trial = robot()
    assert found(replace(trial, gyro=scale * trial.accel)) == {"imu_copied"}
    assert "The rates seem to be the copy" in caplog.text


def test_accelerations_that_copy_the_rates(caplog):
    trial = robot()
    assert "imu_copied" in found(replace(trial, accel=trial.gyro))
    assert "The accelerations seem to be the copy" in caplog.text


@pytest.mark.parametrize("start", [0, 10])
def test_all_zeros_blame_the_whole_imu_and_widen_the_covariance(start):
    dead = faults.during(start, np.inf, faults.reads(0))
    result = estimate(*robot().spoil(gyro=dead, accel=dead).imu)
    assert set(result.faults) == {"imu_zero"}
    assert np.degrees(np.sqrt(result.covariance[-1, 0, 0])) > 10


def test_a_constant_acceleration_is_named_instead_of_the_wheels():
    trial = robot(60, skid=1.0).spoil(accel=faults.reads(UP))
    assert found(trial, velocity=trial.speed, turn_rate=trial.turn_rate) == {"accel_constant"}


def test_a_constant_acceleration_is_named_instead_of_the_gyro():
    def swaying(t):
        return moving(
            t, roll=40 * eased(t, 3) * np.sin(t), pitch=30 * eased(t, 3) * np.sin(0.7 * t)
        )

    trial = ride(np.random.default_rng(0), swaying, 30, 50).spoil(accel=faults.reads(UP))
    assert found(trial) == {"accel_constant"}


@pytest.mark.parametrize(("bias", "expected"), [((0.3, -0.2, 0.8), {"gyro_zeroed"}), (0, set())])
def test_rates_that_are_zeroed_at_rest_do_harm_only_with_a_bias(bias, expected):
    at_rest = faults.during(0, 6, faults.reads(0))
    assert found(robot(70, bias=bias, shaking=2).spoil(gyro=at_rest)) == expected


@pytest.mark.parametrize("rate", [10, 50])
def test_noise_in_degrees_on_a_sensor_that_hardly_moves(rate):
    random = np.random.default_rng(rate)
    trial = ride(random, lambda t: moving(t, pitch=20), 6, rate, bias=0)
    trial = trial.spoil(gyro=faults.noisy(np.radians(0.5), random))
    assert found(trial) == set()
    assert "gyro_unit_wrong" in found(trial.spoil(gyro=faults.scaled(180 / np.pi)))


@pytest.mark.parametrize(
    ("reading_scale", "offset_scale", "wrong"),
    [(1, 1, False), (1, 1e6, True), (1e6, 1, True), (1e6, 1e6, False)],
)
def test_a_magnetometer_offset_in_another_unit(reading_scale, offset_scale, wrong):
    offset = np.array([12e-6, -20e-6, 7e-6])
    raw = faults.chain(faults.offset(offset), faults.scaled(reading_scale))
    given = {f"mag_bias_{a}": b for a, b in zip("xyz", offset * offset_scale, strict=True)}
    trial = robot(8, compass=COMPASS).spoil(mag=raw)
    assert found(trial, **given) == ({"mag_offset_unit"} if wrong else set())


@pytest.mark.parametrize(
    ("sign", "mounting", "settings", "wrong"),
    [
        (1, (1.0, 0.0, 0.0, 0.0), {}, False),
        (-1, (1.0, 0.0, 0.0, 0.0), {}, True),
        (-1, (1.0, 0.0, 0.0, 0.0), {"base_frame": "base_link"}, True),
        (-1, (1.0, 0.0, 0.0, 0.0), {"world_frame": "ned"}, False),
        (-1, (0.0, 1.0, 0.0, 0.0), {}, False),
        (1, (0.0, 1.0, 0.0, 0.0), {}, True),
    ],
)
def test_gravity_is_compared_with_the_mounting(sign, mounting, settings, wrong):
    tracker = Tracker(Settings().changed(settings), Health())
    tracker.add_transforms([Transform("base_link", "imu_link", mounting, (0.0, 0.0, 0.1))])
    for sample in robot(4).spoil(accel=faults.scaled(sign)).samples(SECOND):
        tracker.feed(sample)
    assert set(tracker.health.by_name()) == ({"upside_down"} if wrong else set())


def admitted(frames):
    health = Health()
    check = Frames(health)
    used = [f for row, f in enumerate(frames) if check.admits(f, row * SECOND // 100)]
    return "".join(used), set(health.by_name())


def test_of_two_frames_that_take_turns_one_is_used_until_it_is_silent():
    assert admitted("ab" * 50) == ("ab" + "a" * 49, {"frames_mixed"})
    assert admitted("ab" * 50 + "b" * 150)[0].endswith("a" + "b" * 51)


def test_a_driver_may_restart_with_another_frame():
    assert admitted("a" * 50 + "b" * 50) == ("a" * 50 + "b" * 50, set())


@pytest.mark.parametrize(
    "motion",
    [
        moving,
        lambda t: moving(t, turning=30),
        lambda t: moving(t, turning=20 * eased(t, 4, 12), climb=eased(t, 4, 12)),
        lambda t: moving(t, speed=eased(t, 4, 12), turning=1.5 * eased(t, 6, 10)),
        lambda t: moving(t, pitch=np.clip(t - 4, 0, 20)),
        lambda t: moving(t, speed=1.0),
    ],
    ids=["still", "turntable", "turning_lift", "drive", "slow_tilt", "cruise"],
)
def test_a_simulator_without_noise_is_healthy(motion):
    trial = record(motion, 25, 50, Sensors(wheels=Wheels()))
    assert found(trial, velocity=trial.speed, turn_rate=trial.turn_rate) == set()

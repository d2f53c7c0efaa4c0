"""A gyro that misleads the filter: it recovers, says so, and takes that back when all is well."""

from dataclasses import replace

import numpy as np
import pytest

from evaluation.cases import reported
from evaluation.cases.judging import judge
from quat_attitude import estimate
from quat_attitude.simulation import faults
from quat_attitude.simulation.simulator import TYPICAL, simulate
from support.motion import angle, at_rest, tilt
from support.watching import Watched

SIM = simulate(replace(TYPICAL, duration=110, rate=50))


@pytest.mark.parametrize("name", reported.CASES)
def test_reported_situations(name):
    assert not judge(reported.CASES.make(name)).wrong


def test_a_sound_gyro_gives_the_attitude():
    assert angle(estimate(*SIM.select(slice(1500)).imu).wxyz[-1], SIM.wxyz[1499]) < 0.5


@pytest.mark.parametrize(
    ("wiring", "cause"),
    [
        (np.diag([-1, 1, 1]), "seem to be the gyro's -x, y, z"),
        (np.eye(3)[[1, 0, 2]], "seem to be the gyro's y, x, z"),
        (2 * np.eye(3), "2 times the true rate"),
        (8 * np.eye(3), "8 times the true rate"),
        (np.eye(3) / 8, "0.12 times the true rate"),
    ],
    ids=["mirrored", "swapped", "double", "eightfold", "an eighth"],
)
def test_a_miswired_gyro_is_named_and_the_fault_clears_once_it_is_mended(wiring, cause):
    gyro = SIM.spoil(gyro=faults.during(0, 45, faults.mixed(wiring))).gyro
    assert cause in Watched(SIM.t[:2200], gyro, SIM.accel).advice("gyro_disagrees")
    run = Watched(SIM.t, gyro, SIM.accel)
    assert run.standing(44) == {"gyro_disagrees"}
    assert run.tilt_sigma[2200] > 40
    assert (run.rate_variance[2200], run.rate_variance[-1]) == (1, 0)
    assert not run.standing(109)
    assert tilt(run.wxyz, SIM.wxyz)[-250:].max() < 2
    assert run.yaw_sigma[-1] > 100  # nothing has told it the heading since


@pytest.mark.parametrize("scale", [57.3, 57.3 * 16.4], ids=["deg/s", "counts"])
@pytest.mark.parametrize("bias", [(-2, 1, 1), (0.1, 0.15, -0.05), (0.5, -1, 3)])
def test_a_still_sensor_in_another_unit_is_reported(scale, bias):
    t, gyro, accel = at_rest(20, bias=bias, noise=0.5)
    run = Watched(t, gyro * scale, accel)
    assert run.standing(20)
    assert all("unit" in run.advice(key) for key in run.standing(20))


def test_a_wrong_unit_widens_the_covariance_and_clears_when_the_driver_is_mended():
    run = Watched(*SIM.spoil(gyro=faults.during(0, 20, faults.scaled(180 / np.pi))).imu)
    assert run.standing(19) == {"gyro_unit_wrong"}
    assert run.tilt_sigma[950] > 40
    assert run.rate_variance[950] == 1
    assert "gyro_unit_wrong" not in run.standing(30)
    assert not run.standing(109)


@pytest.mark.parametrize("jump", [(2, 0, 0), (1, -1, 1), (0, -5, 0)])
def test_after_a_jump_in_the_bias_it_is_no_worse_than_vqf(jump):
    vqf = pytest.importorskip("vqf")
    gyro = SIM.spoil(gyro=faults.when(lambda t: t > 30, faults.offset(np.radians(jump)))).gyro
    result = estimate(SIM.t, gyro, SIM.accel)
    errors = tilt(result.wxyz, SIM.wxyz)
    rival = vqf.VQF(0.02, biasClip=10.0).updateBatch(gyro, SIM.accel)["quat6D"]
    assert np.mean(errors**2) < np.mean(tilt(rival, SIM.wxyz) ** 2)
    radius = np.degrees(np.sqrt(3 * (result.covariance[:, 0, 0] + result.covariance[:, 1, 1])))
    assert np.mean(errors > np.maximum(radius, 5)) < 0.02


def test_the_advice_on_a_large_bias_silences_it(caplog):
    t, gyro, accel = at_rest(10, bias=(10, -2, 12))
    assert "gyro_bias_large" in estimate(t, gyro, accel).faults
    assert "Raise gyro_bias_limit to 0.27" in caplog.text
    assert not estimate(t, gyro, accel, gyro_bias_limit=0.27).faults


@pytest.mark.parametrize("motion", [0.3, 1.0])
@pytest.mark.parametrize("acceleration", [1.5, 5.0])
def test_a_long_push_is_no_fault_of_the_gyro(motion, acceleration):
    sim = simulate(
        replace(TYPICAL, motion=motion, acceleration=acceleration, accelerating=(20, 28))
    )
    result = estimate(sim.t, sim.gyro, sim.accel)
    assert not result.faults
    assert tilt(result.wxyz, sim.wxyz)[500:].max() < 3

"""A bad sensor shows in the status and the covariances, for as long as it is bad."""

from dataclasses import replace

import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticStatus
from numpy.testing import assert_allclose
from rclpy.serialization import deserialize_message
from sensor_msgs.msg import Imu, MagneticField

from quat_attitude.simulation import simulator
from support.motion import tilt
from support.robot import LOSSLESS, imu, set_header, set_xyz, wxyz
from tools.processes import wait_until

RATE = 50
SIM = simulator.simulate(replace(simulator.TYPICAL, duration=120, rate=RATE))
OFFSET = np.array([60e-6, -70e-6, 410e-6])


def run(node, start, end, gyro=SIM.gyro, mag=None):
    """Send these seconds of the motion, and give the status and the last imu/data after them."""
    for row in range(start * RATE, end * RATE):
        if mag:
            field = MagneticField()
            set_header(field, SIM.t[row], "imu_link")
            set_xyz(field.magnetic_field, SIM.mag[row] + OFFSET)
            mag.publish(field)
        node.send([imu(SIM.t[row], gyro[row], SIM.accel[row])])
    assert wait_until(lambda: len(node.imu.raw) == end * RATE)
    return *node.status(), deserialize_message(node.imu.raw[-1], Imu)


def tilt_sigma(message):
    return np.degrees(np.sqrt(message.orientation_covariance[[0, 4]].mean()))


def assert_recovered(node, start, end):
    status, _, last = run(node, start, end)
    assert status.level == DiagnosticStatus.OK, status.message
    assert tilt_sigma(last) < 2
    assert tilt(wxyz(last.orientation), SIM.wxyz[end * RATE - 1]) < 2
    assert last.angular_velocity_covariance[0] < 1e-3


def test_a_miswired_gyro(robot):
    node = robot.start(**LOSSLESS)
    status, values, last = run(node, 0, 40, SIM.gyro[:, [1, 0, 2]])
    assert status.level == DiagnosticStatus.ERROR
    assert "disagrees with gravity" in status.message
    assert "quat-attitude calibrate" in status.message
    assert int(values["gyro_disagrees"])
    assert tilt_sigma(last) > 5
    assert_recovered(node, 40, 120)


def test_a_frozen_gyro(robot):
    node = robot.start(**LOSSLESS)
    assert_recovered(node, 0, 10)
    status, values, last = run(node, 10, 13, np.broadcast_to(SIM.gyro[10 * RATE], SIM.gyro.shape))
    assert status.level == DiagnosticStatus.ERROR
    assert "repeats its last reading" in status.message
    assert int(values["gyro_frozen"])
    assert tilt_sigma(last) > 5
    assert np.degrees(np.sqrt(last.orientation_covariance[8])) > 10
    assert last.angular_velocity_covariance[::4].min() >= 1
    assert_recovered(node, 13, 25)


@pytest.mark.parametrize("learn", [True, False])
def test_a_raw_magnetometer_asks_for_a_turn_once_and_then_gives_its_offset(robot, learn):
    mag = robot.publisher(MagneticField, "imu/mag")
    node = robot.start(use_mag=True, learn_mag_bias=learn, **LOSSLESS)
    status, values, _ = run(node, 0, 4, mag=mag)
    assert (status.level == DiagnosticStatus.WARN) == ("full circle" in status.message) == learn
    assert values["mag_bias_x"] == "unknown"
    if learn:
        status, values, _ = run(node, 4, 40, mag=mag)
        assert status.level == DiagnosticStatus.OK, status.message
        learned = {name: float(values[name]) for name in values if name.startswith("mag_bias")}
        assert_allclose(list(learned.values()), OFFSET, atol=3e-6)
        assert node.set(**learned).successful
    assert sum("full circle" in line for line in node.warnings()) == learn

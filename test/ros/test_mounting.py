"""The sensor's mounting, and the robot's TF tree around the node's transform."""

import time

import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticStatus
from numpy.testing import assert_allclose
from sensor_msgs.msg import MagneticField
from tf2_msgs.msg import TFMessage

from quat_attitude import rotation
from quat_attitude.ros.process import LATCHED
from quat_attitude.simulation.sensors import EARTH_FIELD
from support.motion import angle, from_degrees
from support.robot import UP, set_header, set_xyz, stream, transform, wxyz, xyz
from tools.processes import wait_until

BASE_Q_SENSOR = from_degrees(10, 30, 90)


def tf_problems(node):
    return [line for line in node.warnings() if "/imu/data_raw" not in line]


@pytest.mark.parametrize("frame", ["base_link", "compass"])
def test_a_mounting_that_comes_just_after_the_first_samples_costs_nothing(robot, frame):
    static = robot.publisher(TFMessage, "/tf_static", LATCHED)
    mag, field = robot.publisher(MagneticField, "imu/mag"), MagneticField()
    compass = {"use_mag": True, "learn_mag_bias": False}
    node = robot.start(**(compass if frame == "compass" else {"base_frame": frame}))
    set_header(field, 0, frame)
    set_xyz(field.magnetic_field, EARTH_FIELD)
    mag.publish(field)
    node.send(stream(30, accel=rotation.rotate_frame(BASE_Q_SENSOR, UP)), pause=0.01)
    static.publish(transform(frame, "imu_link", BASE_Q_SENSOR))
    node.poses.exactly(30)
    _, values = node.status()
    assert (values["mounting_missing"], values["mag_frame"]) == ("0", "0")
    assert not tf_problems(node)


def test_imu_data_in_the_base_frame(robot):
    node = robot.start(base_frame="base_link", imu_in_base_frame=True, mode="gyro")
    node.send(stream(5))
    assert node.process.says("No static transform")
    assert not node.imu.raw
    robot.publish_static("base_link", "imu_link", BASE_Q_SENSOR)
    assert wait_until(lambda: "No static transform" not in node.status()[0].message)
    gyro, accel = rotation.rotate_frame(BASE_Q_SENSOR, [[0, 0, 0.5], UP])
    sent, spread = stream(20, 0.05, gyro=gyro, accel=accel), np.diag([1.0, 2.0, 3.0])
    turn = rotation.matrix_from_wxyz(BASE_Q_SENSOR)
    sent[-1].angular_velocity_covariance = (turn.T @ spread @ turn).ravel()
    sent[-1].linear_acceleration_covariance = (turn.T @ spread @ turn).ravel() * 2
    sent[-2].linear_acceleration_covariance[0] = -1
    node.send(sent)
    *_, absent, last = node.imu.exactly(20)
    assert last.header.frame_id == "base_link"
    assert angle(wxyz(last.orientation), node.attitudes(20)[-1]) < 1e-9
    assert_allclose(rotation.rpy_from_wxyz(wxyz(last.orientation)), [0, 0, 0.095], atol=1e-9)
    assert_allclose(xyz(last.angular_velocity), [0, 0, 0.5], atol=1e-9)
    assert_allclose(xyz(last.linear_acceleration), UP, atol=1e-9)
    assert_allclose(last.angular_velocity_covariance, spread.ravel(), atol=1e-9)
    assert_allclose(last.linear_acceleration_covariance, spread.ravel() * 2, atol=1e-9)
    assert absent.linear_acceleration_covariance[0] == -1


def test_a_transform_counts_from_when_it_is_sent_unless_tf2_would_ignore_it(robot):
    static = robot.publisher(TFMessage, "/tf_static", LATCHED)
    static.publish(transform("base_link", "imu_link"))
    node = robot.start(base_frame="base_link", mode="gyro")
    node.send(stream(5))
    node.poses.exactly(5)
    static.publish(transform("base_link", "imu_link", from_degrees(0, 0, 90)))
    static.publish(transform("base_link", "imu_link", (0, 1.5, 0, 0)))
    static.publish(transform("base_link", "base_link"))
    assert node.process.says("its quaternion has the length 1.5")
    assert node.process.says("cannot be its own parent")
    node.send(stream(5, 0.05))
    expected = [from_degrees(0, 0, yaw) for yaw in [0] * 5 + [-90] * 5]
    assert angle(node.attitudes(10), expected).max() < 1e-6


def test_imu_in_base_frame_without_one_says_so(robot):
    node = robot.start(imu_in_base_frame=True)
    node.send(stream(1))
    assert node.imu.exactly(1)[0].header.frame_id == "imu_link"
    assert "no effect without base_frame" in node.process.log


@pytest.mark.parametrize(
    ("pitch", "base_frame", "warned"),
    [(30, "''", True), (0, "''", False), (30, "base_link", False)],
)
def test_a_child_frame_with_other_axes_than_the_attitudes(robot, pitch, base_frame, warned):
    robot.publish_static("base_link", "imu_link", from_degrees(0, pitch, 0))
    node = robot.start(child_frame="base_link", base_frame=base_frame)
    node.send(stream(5))
    node.status(), node.status()
    expected = "30.0 degrees apart. Set base_frame to 'base_link'."
    assert [line.endswith(expected) for line in tf_problems(node)] == [True] * warned


@pytest.mark.parametrize("topic", ["/tf", "/tf_static"])
def test_a_tf_conflict_lasts_as_long_as_its_cause(robot, topic):
    node, rival = robot.start(), robot.publisher(TFMessage, topic, LATCHED)
    rival.publish(transform("odom", "attitude"))
    ticks = iter(range(1000))

    def status(dynamic):
        node.send(stream(10, next(ticks) / 10))
        if dynamic:
            rival.publish(transform("odom", "attitude"))
        return node.status()[0]

    assert wait_until(lambda: "TF conflict" in status(topic == "/tf").message)
    until = time.monotonic() + 7
    while topic == "/tf_static" and time.monotonic() < until:
        assert "TF conflict" in status(False).message
    robot.node.destroy_publisher(rival)
    assert wait_until(lambda: status(False).level == DiagnosticStatus.OK)

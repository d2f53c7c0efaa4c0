"""Recordings played through the live node."""

import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose
from rosgraph_msgs.msg import Clock

pytest.importorskip("rosbags")

from quat_attitude import rotation
from quat_attitude.recordings.opening import open_recording
from quat_attitude.recordings.recording import Choices
from quat_attitude.samples import ImuSample
from quat_attitude.srv import SetEuler
from support.motion import angle, quaternions
from support.robot import LOSSLESS
from tools.processes import wait_until


def play(robot, *words):
    return robot.run([sys.executable, "-m", "quat_attitude.cli", "play", *words])


@pytest.mark.parametrize("name", ["sim.mcap", "sim.csv"])
def test_the_live_node_and_the_command_line_give_the_same_numbers(robot, cli, tmp_path, name):
    cli("simulate", "-o", tmp_path / name, "--duration", 10)
    settings = tmp_path / "p.yaml"
    settings.write_text(
        "/**:\n  ros__parameters:\n    use_mag: true\n    declination: 0.2\n    world_frame: nwu\n"
    )
    node = robot.start("--params-file", settings, feed=False)
    assert play(robot, tmp_path / name, "--rate", 4).popen.wait(30) == 0
    expected = quaternions(cli("estimate", tmp_path / name, "--params-file", settings)[1])
    # Which sample the first magnetometer reading overtakes is up to DDS.
    assert_allclose(node.attitudes(1000)[50:], expected[50:], atol=1e-9)


def test_loop_and_clock(robot, cli, tmp_path):
    cli("simulate", "-o", tmp_path / "sim", "--duration", 2)
    clock, node = robot.listen(Clock, "/clock"), robot.start(feed=False)
    player = play(robot, tmp_path / "sim", "--rate", 4, "--loop", "--clock")
    assert wait_until(lambda: len(node.poses.raw) > 400)
    assert player.stop() == 0
    poses = node.poses.all()
    assert poses[:200] == poses[200:400]
    assert clock.all()[-1].clock in [pose.header.stamp for pose in poses]


def test_the_turtlebot_ends_where_its_own_imu_does(robot, data):
    with open_recording(data / "bags/turtlebot3", Choices(), pytest.fail) as recording:
        own = [
            sample.orientation for sample in recording.samples() if isinstance(sample, ImuSample)
        ]
    node = robot.start(feed=False, mode="gyro", **LOSSLESS)
    roll, pitch, yaw = rotation.rpy_from_wxyz(own[0]).tolist()
    assert node.call(SetEuler, "set_euler", roll=roll, pitch=pitch, yaw=yaw).success
    assert play(robot, data / "bags/turtlebot3", "--rate", 20).popen.wait(60) == 0
    assert len(node.tf.exactly(710)) == 710
    assert angle(node.attitudes(710)[-1], own[-1]) < 3


@pytest.mark.parametrize(
    ("name", "count", "rate"),
    [
        ("turtlebot3", 710, 20),
        ("husky.bag", 11865, 20),
        ("ardrone.bag", 4308, 20),
        ("phidgets_upside_down.bag", 13964, 4),
    ],
)
def test_real_bags_give_finite_output_and_a_short_log(robot, data, name, count, rate):
    node = robot.start(feed=False, use_mag=True, **LOSSLESS)
    assert play(robot, data / "bags" / name, "--rate", rate).popen.wait(120) == 0
    assert_allclose(rotation.norm(node.attitudes(count)), 1)
    assert np.isfinite([message.orientation_covariance for message in node.imu.all()]).all()
    assert node.process.stop() == 0
    assert len(node.warnings()) < 9, node.process.log

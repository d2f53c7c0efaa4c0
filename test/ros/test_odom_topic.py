"""Wheel odometry through the live node."""

import sys
import time

import pytest
from diagnostic_msgs.msg import DiagnosticStatus
from nav_msgs.msg import Odometry
from numpy.testing import assert_allclose
from tf2_msgs.msg import TFMessage

from quat_attitude.aids import raw_message
from quat_attitude.ros.process import LATCHED
from quat_attitude.samples import ImuSample, OdomSample
from support import drive, silent_imu
from support.motion import angle, quaternions
from support.robot import LOSSLESS, START, stream, transform
from support.tables import PLAIN, csv, save
from tools.processes import wait_until


def standing(t, frame):
    return raw_message(OdomSample(START + round(t * 1e9), (0.0,) * 3, (0.0,) * 3, frame))


@pytest.mark.parametrize(("kind", "fast_path"), [("bag", True), ("bag", False), ("csv", True)])
def test_the_node_gives_the_command_lines_numbers(robot, cli, tmp_path, kind, fast_path):
    if kind == "csv":
        path = save(tmp_path, csv(f"{PLAIN},speed", drive.T, drive.GYRO, drive.ACCEL, drive.SPEED))
    else:
        bags = pytest.importorskip("support.bags")
        entries = [("/tf_static", START, drive.MOUNTING), *bags.on_topics(drive.samples(""))]
        path = bags.write_bag(tmp_path / "drive", entries)
    node = robot.start(feed=False, use_odom=True, fast_path=fast_path, **LOSSLESS)
    player = robot.run([sys.executable, "-m", "quat_attitude.cli", "play", path, "--rate", 8])
    assert player.popen.wait(60) == 0
    live = node.attitudes(len(drive.T))
    assert drive.tilt_error(live) < 0.5
    if fast_path:  # the executor may let a backlog of samples overtake the odometry
        assert_allclose(
            live, quaternions(cli("estimate", path, "-p", "use_odom:=true")[1]), atol=1e-6
        )
    assert not [line for line in node.warnings() if "odom" in line]


def test_nothing_subscribes_without_use_odom(robot):
    robot.start()
    assert not robot.node.count_subscribers("/odom")


def test_odometry_that_does_not_come_holds_nothing_up_and_is_missed_until_it_does(robot):
    wheels, node = robot.publisher(Odometry, "odom"), robot.start(use_odom=True)
    node.send(stream(1))
    node.poses.exactly(1, seconds=1.8)  # a hold-back would last 2 s
    node.send(stream(400, 0.01))
    status, _ = node.status()
    assert status.level == DiagnosticStatus.WARN
    assert "no usable odometry" in status.message
    ticks = iter(range(401, 10**6, 10))

    def level():
        t = next(ticks) / 100
        wheels.publish(standing(t, "imu_link"))
        node.send(stream(10, t))
        return node.status()[0].level

    assert wait_until(lambda: level() == DiagnosticStatus.OK)


@pytest.mark.parametrize("late", [False, True])
def test_the_mounting_is_awaited_at_the_start_and_else_missed(robot, late):
    static = robot.publisher(TFMessage, "/tf_static", LATCHED)
    wheels, node = robot.publisher(Odometry, "odom"), robot.start(use_odom=True)
    assert wait_until(wheels.get_subscription_count)
    wheels.publish(standing(0, "base_footprint"))
    time.sleep(0.05)
    node.send(stream(30))
    if late:
        assert node.process.says("child_frame_id 'base_footprint'")
    static.publish(transform("base_footprint", "imu_link"))
    node.poses.exactly(30)
    status, values = node.status()
    assert (values["odom_frame"] != "0") == late
    assert "child_frame_id" not in status.message


def test_the_wheels_bridge_yaw_while_the_imu_is_silent(robot):
    wheels, node = robot.publisher(Odometry, "odom"), robot.start(use_odom=True, **LOSSLESS)
    assert wait_until(wheels.get_subscription_count)
    trial, count = silent_imu.drive(5), 0
    for sample in silent_imu.samples(trial, 5):
        if isinstance(sample, ImuSample):
            node.send([raw_message(sample)])
            count += 1
        elif isinstance(sample, OdomSample):
            wheels.publish(raw_message(sample))
            time.sleep(0.005)
    assert angle(node.attitudes(count)[-1], trial.wxyz[-1]) < 6
    _, values = node.status()
    assert (values["gap"], values["odom_out_of_step"]) == ("1", "0")

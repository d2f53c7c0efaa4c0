"""A GNSS receiver and an outside yaw through the live node, and ~/north."""

from itertools import groupby

import numpy as np
import pytest
from geometry_msgs.msg import PoseWithCovarianceStamped, Twist
from numpy.testing import assert_allclose
from rclpy.qos import DurabilityPolicy, QoSProfile
from sensor_msgs.msg import Imu

pytest.importorskip("rosbags")

from quat_attitude.recordings.bags.types import typestore
from quat_attitude.ros.decoding import message_class
from quat_attitude.simulation.trial import Trial
from quat_attitude.srv import SetEuler
from support import bags, outdoors
from support.motion import from_degrees, quaternions, rpy_degrees
from support.outdoors import VELOCITY_TYPES, WITH_GNSS, WITH_YAW, heading_error
from support.robot import LOSSLESS, set_header, set_xyz, stamp_of, stream, wxyz
from tools.processes import wait_until

_AIDS = ("gnss/fix", "gnss/velocity", "yaw_reference")
RELIABLE = LOSSLESS | {f"qos_overrides./{t}.subscription.reliability": "reliable" for t in _AIDS}


def play(robot, node, entries):
    """Publishes each message in its own type, half a second of them at a time."""
    publishers, encoded, sent = {}, [], 0
    for topic, stamp, item in entries:
        message = bags.message(item)
        kind = message.__msgtype__
        if topic not in publishers:
            publishers[topic] = robot.publisher(message_class(kind), topic)
        encoded.append((stamp, topic, bytes(typestore().serialize_cdr(message, kind))))
    assert wait_until(lambda: all(each.get_subscription_count() for each in publishers.values()))
    node.wait_until_connected()
    for _, some in groupby(encoded, lambda entry: entry[0] // 500_000_000):
        for _, topic, data in some:
            publishers[topic].publish(data)
            sent += topic == "/imu/data_raw"
        assert wait_until(lambda sent=sent: len(node.poses.raw) >= sent - 1)
    return node.attitudes(sent)


def live_and_offline(robot, cli, folder, entries, **settings):
    entries = list(entries)
    words = [word for name, value in settings.items() for word in ("-p", f"{name}:={value}")]
    _, output, _ = cli("estimate", bags.write_bag(folder / "bag", entries), *words)
    node = robot.start(feed=False, **settings, **RELIABLE)
    live = play(robot, node, entries)
    assert_allclose(live, quaternions(output), atol=1e-9)
    return node, live


@pytest.mark.parametrize("kind", VELOCITY_TYPES)
def test_a_real_flight_gives_the_command_lines_numbers(robot, cli, tmp_path, data, kind):
    with np.load(data / "outdoors" / "copter_171.npz") as file:
        t, gyro, accel, truth, fix, velocity = (
            file[name].astype(float) for name in ("t", "gyr", "acc", "ref", "fix", "gnss_velocity")
        )
    trial = Trial(t, gyro, accel, None, truth, t >= 0, fix=fix, gnss_velocity=velocity)
    trial = trial.select(t < 60)
    node, _ = live_and_offline(robot, cli, tmp_path, outdoors.entries(trial, kind), use_gnss=True)
    assert int(node.status()[1]["gnss_accepted"].rstrip("%")) > 50


def test_north_is_published_once_the_receiver_has_shown_it(robot, cli, tmp_path):
    north = robot.listen(Imu, "attitude/north")
    entries = outdoors.entries(WITH_GNSS, "TwistStamped")
    node, live = live_and_offline(robot, cli, tmp_path, entries, use_gnss=True, moves_along_x=True)
    status, values = node.status()
    assert (values["heading_source"], values["gnss_in_use"]) == ("gnss", "true")
    assert int(values["gnss_accepted"].rstrip("%")) > 90
    assert "Heading is not known" not in status.message
    assert node.process.says("drive a few metres")

    node.imu.exactly(len(live))
    rows = [node.imu.raw.index(data) for data in north.raw]
    assert rows[-1] >= len(live) - 5
    assert np.diff(rows).min() == 5
    assert WITH_GNSS.t[rows[0]] > 3  # when the robot drives off
    assert heading_error(live)[rows].max() < 10
    assert node.imu.all()[rows[0] - 45].orientation_covariance[8] <= np.radians(5) ** 2
    assert max(message.orientation_covariance[8] for message in north.all()) <= np.radians(5) ** 2


def test_an_outside_yaw_gives_the_command_lines_numbers(robot, cli, tmp_path):
    entries = outdoors.entries(WITH_YAW, "QuaternionStamped")
    node, _ = live_and_offline(robot, cli, tmp_path, entries, use_yaw_reference=True)
    assert node.status()[1]["heading_source"] == "yaw_reference"


def test_one_latched_pose_gives_north_until_yaw_is_set(robot):
    pose = PoseWithCovarianceStamped()
    set_header(pose, 0.0, "map")
    pose.pose.pose.orientation.w, *vector = from_degrees(0, 0, 20).tolist()
    set_xyz(pose.pose.pose.orientation, vector)
    latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    amcl, north = (
        robot.publisher(type(pose), "amcl_pose", latched),
        robot.listen(Imu, "attitude/north"),
    )
    amcl.publish(pose)
    robot.publish_static("base_link", "imu_link")
    node = robot.start("-r", "yaw_reference:=amcl_pose", use_yaw_reference=True)
    assert wait_until(amcl.get_subscription_count)
    node.status()
    node.send(stream(300))
    node.poses.exactly(300)
    last = north.all()[-1]
    assert rpy_degrees(wxyz(last.orientation))[2] == pytest.approx(20, abs=1)
    assert node.call(SetEuler, "set_euler", yaw=1.0, yaw_only=True).success
    node.send(stream(100, 3.0))
    node.poses.exactly(400)
    assert stamp_of(north.all()[-1]) == stamp_of(last)


def test_no_north_without_a_source_and_a_wrong_type_is_named(robot):
    north = robot.listen(Imu, "attitude/north")
    robot.publisher(Twist, "gnss/velocity")
    node = robot.start(use_gnss=True)
    node.send(stream(50))
    node.poses.exactly(50)
    node.status_that_says("/gnss/velocity is not used: its type is geometry_msgs/msg/Twist,")
    assert not north.raw

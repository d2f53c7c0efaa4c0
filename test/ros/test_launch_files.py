"""The launch files, started by launch_pytest."""

from pathlib import Path

import pytest

launch_pytest = pytest.importorskip("launch_pytest", reason="launch_pytest is not installed")

from ament_index_python.packages import get_package_share_directory
from launch import LaunchDescription
from launch.actions import IncludeLaunchDescription
from launch.launch_description_sources import PythonLaunchDescriptionSource
from sensor_msgs.msg import Imu
from std_srvs.srv import Trigger

from quat_attitude.cli import main
from quat_attitude.simulation import simulator
from quat_attitude.srv import ConvertAttitude, SetEuler
from support import drive
from support.motion import angle, from_degrees
from support.robot import START, Ports, attitudes, stamp_of, stream, wxyz
from tools.processes import wait_until

SHARE = Path(get_package_share_directory("quat_attitude"))


def launch(name, **arguments):
    source = PythonLaunchDescriptionSource(str(SHARE / "launch" / name))
    include = IncludeLaunchDescription(
        source, launch_arguments={"rviz": "false", **arguments}.items()
    )
    return LaunchDescription([include, launch_pytest.actions.ReadyToTest()])


@launch_pytest.fixture
def on_a_robot(robot):
    params_file = str(SHARE / "config/attitude.yaml")
    return launch(
        "attitude.launch.py",
        namespace="r1",
        imu_topic="/driver/imu",
        params_file=params_file,
        mode="gyro",
        fixed_frame="1",
    )


@pytest.mark.launch(fixture=on_a_robot)
def test_attitude(robot):
    node, driver = Ports(robot, "/r1"), robot.publisher(Imu, "/driver/imu")
    node.wait_until_connected(driver)
    assert node.call(SetEuler, "set_euler", roll=20.0, degrees=True).success
    for message in stream(10):
        driver.publish(message)
    assert angle(attitudes(node.poses.exactly(10)), from_degrees(20, 0, 0)).max() < 1e-9
    [last] = node.tf.exactly(10)[-1].transforms
    assert (last.header.frame_id, last.child_frame_id) == ("1", "r1/attitude")
    assert angle(wxyz(last.transform.rotation), from_degrees(20, 0, 0)) < 1e-9
    assert node.call(
        ConvertAttitude, "convert", source="rpy", target="ros", values=[0.0] * 3
    ).success
    assert node.call(Trigger, "reset").success


@launch_pytest.fixture
def demo(robot):
    return launch("demo.launch.py")


@pytest.mark.launch(fixture=demo)
def test_demo(robot):
    node = Ports(robot)
    assert wait_until(lambda: len(node.tf.raw) > 400, 30)
    assert angle(attitudes(node.poses.all()), [1, 0, 0, 0]).max() > 10
    assert node.call(SetEuler, "set_euler", yaw_only=True).success


def ros2_launch(robot, *arguments):
    """In a process of its own, since a replay ends its launch, and has an exit code."""
    pytest.importorskip("ros2launch")
    return robot.run(
        ["ros2", "launch", "quat_attitude", "replay.launch.py", "rviz:=false", *arguments]
    )


@pytest.mark.parametrize("kind", ["bag", "csv"])
def test_replay_loses_nothing_mixes_nothing_and_ends(robot, tmp_path, kind):
    path = tmp_path / f"my run.{kind}"
    if kind == "csv":
        main(["simulate", "-o", str(path), "--duration", "3"])
    else:
        bags = pytest.importorskip("support.bags")
        samples = simulator.simulated_samples(simulator.Scenario(duration=3), START)
        bags.write_bag(path, bags.on_topics(samples, imu="/imu/data"))
    node, output = Ports(robot), robot.listen(Imu, "/imu/data")
    process = ros2_launch(robot, f"bag:={path}", "rate:=20")
    assert process.popen.wait(60) == 0, process.log
    assert stamp_of(node.poses.exactly(300)[0]) == START
    node.tf.exactly(300)
    assert all(message.orientation_covariance[0] > 0 for message in output.exactly(300))
    assert "WARN" not in process.log
    assert "ERROR" not in process.log


def test_replay_with_odometry(robot, tmp_path):
    bags = pytest.importorskip("support.bags")
    entries = [("/tf_static", START, drive.MOUNTING), *bags.on_topics(drive.samples())]
    node, path = Ports(robot), bags.write_bag(tmp_path / "drive", entries)
    process = ros2_launch(robot, f"bag:={path}", "odom_topic:=/odom", "rate:=10")
    assert process.popen.wait(60) == 0, process.log
    assert drive.tilt_error(attitudes(node.poses.exactly(len(drive.T)))) < 0.5
    assert "WARN" not in process.log


@pytest.mark.parametrize(
    ("argument", "words"), [("bag:=none", "does not exist"), ("child_frame:=world", "must differ")]
)
def test_replay_fails_with_its_player_or_node(robot, tmp_path, argument, words):
    main(["simulate", "-o", str(tmp_path / "a.csv"), "--duration", "3"])
    process = ros2_launch(robot, f"bag:={tmp_path / 'a.csv'}", argument)
    assert process.popen.wait(60) == 1
    assert words in process.log
    assert "Traceback" not in process.log

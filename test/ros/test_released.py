"""The released node, player and launch files, as other ROS programs see them. See test/released."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import yaml
from ament_index_python.packages import get_package_share_directory
from rclpy.parameter import parameter_value_to_python
from rclpy.qos import DurabilityPolicy, ReliabilityPolicy
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import Imu, MagneticField

from quat_attitude.srv import ConvertAttitude, SetEuler
from released import launch_arguments
from released.interface import (
    DEFAULTS,
    FILES,
    OTHERS,
    PARAMETERS,
    RELEASES,
    WITH_CALIBRATION,
    write_parameter_file,
)
from support.robot import stream, xyz
from tools.processes import wait_until

RELIABLE = (ReliabilityPolicy.RELIABLE, DurabilityPolicy.VOLATILE)
BEST_EFFORT = (ReliabilityPolicy.BEST_EFFORT, DurabilityPolicy.VOLATILE)
LATCHED = (ReliabilityPolicy.RELIABLE, DurabilityPolicy.TRANSIENT_LOCAL)

# In the namespace /r1, which shows which names are relative.
INPUTS = {
    "/r1/imu/data_raw": ("sensor_msgs/msg/Imu", *BEST_EFFORT),
    "/r1/imu/mag": ("sensor_msgs/msg/MagneticField", *BEST_EFFORT),
    "/r1/odom": ("nav_msgs/msg/Odometry", *BEST_EFFORT),
    "/tf_static": ("tf2_msgs/msg/TFMessage", *LATCHED),
}
OUTPUTS = {
    "/r1/attitude/pose": ("geometry_msgs/msg/PoseStamped", *RELIABLE),
    "/r1/attitude/rpy": ("geometry_msgs/msg/Vector3Stamped", *RELIABLE),
    "/r1/attitude/markers": ("visualization_msgs/msg/MarkerArray", *LATCHED),
    "/r1/imu/data": ("sensor_msgs/msg/Imu", *RELIABLE),
    "/tf": ("tf2_msgs/msg/TFMessage", *RELIABLE),
    "/diagnostics": ("diagnostic_msgs/msg/DiagnosticArray", *RELIABLE),
}
PLAYER_OUTPUTS = {
    "/r1/imu/data_raw": ("sensor_msgs/msg/Imu", *RELIABLE),
    "/r1/imu/mag": ("sensor_msgs/msg/MagneticField", *RELIABLE),
    "/tf_static": ("tf2_msgs/msg/TFMessage", *LATCHED),
    "/clock": ("rosgraph_msgs/msg/Clock", *RELIABLE),
}
SERVICES = {
    "/r1/attitude/set_euler": ["quat_attitude/srv/SetEuler"],
    "/r1/attitude/convert": ["quat_attitude/srv/ConvertAttitude"],
    "/r1/attitude/reset": ["std_srvs/srv/Trigger"],
}
FIELDS = {
    SetEuler.Request: "double roll, double pitch, double yaw, boolean degrees, boolean yaw_only",
    SetEuler.Response: "boolean success, string message, geometry_msgs/Quaternion orientation",
    ConvertAttitude.Request: "string source, string target, sequence<double> values, "
    "boolean degrees",
    ConvertAttitude.Response: "boolean success, string message, sequence<double> values, "
    "sequence<string> labels, boolean gimbal_lock",
}
NUMBER_KEYS = ["rate_hz", "jitter_ms", "seconds_without_input", "tilt_sigma_deg", "yaw_sigma_deg"]
FLAG_KEYS = ["at_rest", "magnetic_disturbance", "odom_in_use"]
COUNT_KEYS = ["samples_received", "samples_used", "samples_lost"]
FAULT_KEYS = [
    "gyro_invalid",
    "gyro_unit_wrong",
    "accel_invalid",
    "accel_absent",
    "accel_no_gravity",
    "accel_in_g",
    "stamp_invalid",
    "stamp_not_later",
    "stamp_outlier",
    "stamp_zero",
    "stamp_jitter",
    "time_reset",
    "gap",
    "samples_missing",
    "constant_dt_wrong",
    "mag_invalid",
    "mag_out_of_step",
    "mag_absent",
    "mag_frame",
    "mounting_missing",
    "unreadable",
    # Since a762e66.
    "gyro_disagrees",
    "gyro_bias_large",
    "gyro_frozen",
    "gyro_spike",
    "gyro_clipped",
    "accel_frozen",
    "accel_clipped",
    "stamp_uneven",
    "mag_axes",
    "mag_uncalibrated",
    "odom_invalid",
    "odom_out_of_step",
    "odom_absent",
    "odom_frame",
    "odom_disagrees",
    # Since 41db3db.
    "mag_frozen",
]
# An empty default leaves the value to params_file or the node; None means that it is required.
SHARED_ARGUMENTS = dict.fromkeys(["namespace", "params_file", "log_level", *PARAMETERS], "")
SHARED_ARGUMENTS["output_topic"] = "imu/data"
LAUNCH_ARGUMENTS = {
    "attitude.launch.py": {
        "imu_topic": "imu/data_raw",
        "mag_topic": "imu/mag",
        "odom_topic": "odom",
        "use_sim_time": "",
        "respawn": "false",
        "rviz": "false",
    },
    "demo.launch.py": {"rviz": "true", "fault": ""},
    "replay.launch.py": {
        "bag": None,
        "imu_topic": "",
        "mag_topic": "",
        "odom_topic": "",
        "rate": "1.0",
        "loop": "false",
        "rviz": "true",
    },
}


def assert_discovered(expected, look):
    wait_until(lambda: all(look().get(name) == value for name, value in expected.items()))
    assert {name: look().get(name) for name in expected} == expected


def assert_topics(expected, endpoints_of, node_name):
    def look():
        return {
            topic: (end.topic_type, end.qos_profile.reliability, end.qos_profile.durability)
            for topic in expected
            for end in endpoints_of(topic)
            if end.node_name == node_name
        }

    assert_discovered(expected, look)


def assert_parameters(node, expected):
    found = {name: parameter_value_to_python(node.get(name)) for name in expected}
    assert found == expected
    assert list(map(type, found.values())) == list(map(type, expected.values()))


def test_topics_and_services(robot):
    node, graph = robot.start(namespace="/r1", use_mag=True, use_odom=True), robot.node
    assert_topics(INPUTS, graph.get_subscriptions_info_by_topic, "attitude")
    assert_topics(OUTPUTS, graph.get_publishers_info_by_topic, "attitude")
    assert_discovered(SERVICES, lambda: dict(graph.get_service_names_and_types()))
    assert_parameters(node, {"child_frame": "r1/attitude"})


def test_the_inputs_take_qos_overrides(robot):
    topics = ["/r1/imu/data_raw", "/r1/imu/mag", "/r1/odom"]
    overrides = {f"qos_overrides.{topic}.subscription.reliability": "reliable" for topic in topics}
    robot.start(namespace="/r1", use_mag=True, use_odom=True, **overrides)
    expected = {topic: (INPUTS[topic][0], *RELIABLE) for topic in topics}
    assert_topics(expected, robot.node.get_subscriptions_info_by_topic, "attitude")


@pytest.mark.parametrize("kind", FIELDS)
def test_service_fields(kind):
    """Here nothing may be added: a client built with other fields cannot call the service."""
    fields = kind.get_fields_and_field_types()
    assert ", ".join(f"{fields[name]} {name}" for name in fields) == FIELDS[kind]


@pytest.mark.parametrize(
    "flags",
    [[], *(["--params-file", folder / "attitude.yaml"] for folder in RELEASES.values())],
    ids=["plain", *RELEASES],
)
def test_default_parameters(robot, flags):
    node = robot.start(*flags)
    assert_parameters(node, DEFAULTS)
    assert "unknown" not in node.process.log


@pytest.mark.parametrize("release", WITH_CALIBRATION)
def test_a_stored_calibration_is_taken_whole(robot, release):
    path = RELEASES[release] / "calibration.yaml"
    expected = yaml.safe_load(path.read_text())["/**"]["ros__parameters"]
    assert_parameters(robot.start("--params-file", path), expected)


def test_parameters_are_taken_from_a_file_and_live_ones_change(robot, tmp_path):
    node = robot.start("--params-file", write_parameter_file(tmp_path / "p.yaml", OTHERS))
    assert_parameters(node, OTHERS)
    live = {name: DEFAULTS[name] for name in PARAMETERS if PARAMETERS[name].live}
    result = node.set(**live)
    assert result.successful, result.reason
    assert_parameters(node, {**OTHERS, **live})


def test_diagnostics(robot):
    node = robot.start()
    node.send(stream(50))
    node.poses.exactly(50)
    status, values = node.status()
    assert (status.name, status.hardware_id) == ("attitude: estimate", "imu_link")
    assert np.isfinite([float(values[key]) for key in NUMBER_KEYS]).all()
    assert [values[key] for key in COUNT_KEYS] == ["50", "50", "0"]
    assert {key: values.get(key) for key in FAULT_KEYS} == dict.fromkeys(FAULT_KEYS, "0")
    assert (values["gyro_unit"], values["accel_unit"]) == ("rad/s", "m/s^2")
    assert {values[key] for key in FLAG_KEYS} <= {"true", "false"}
    assert len([float(part) for part in values["gyro_bias_rad_s"].split(", ")]) == 3
    assert [values[f"mag_bias_{axis}"] for axis in "xyz"] == ["unknown"] * 3


@pytest.mark.parametrize(
    ("name", "flags"),
    [
        ("simulated.mcap", "--topic /imu/data_raw --mag-topic /imu/mag"),
        ("simulated.csv", "--column gyro=2,3,4 --column time=1 --unit mag=T --sample-rate 100"),
    ],
    ids=["bag", "csv"],
)
def test_play(robot, name, flags):
    if name.endswith(".mcap"):
        pytest.importorskip("rosbags")
    imu = robot.listen(Imu, "/r1/imu/data_raw")
    mag = robot.listen(MagneticField, "/r1/imu/mag")
    clock = robot.listen(Clock, "/clock")
    command = [sys.executable, "-m", "quat_attitude.cli", "play", FILES / name, *flags.split()]
    player = robot.run(
        [*command, "--rate", 0.5, "--loop", "--clock", "--ros-args", "-r", "__ns:=/r1"]
    )
    stored = np.loadtxt(FILES / "simulated.csv", delimiter=",", skiprows=1)
    twice = 2 * len(stored)
    assert wait_until(lambda: min(len(box.raw) for box in (imu, mag, clock)) >= twice), player.log
    assert_topics(PLAYER_OUTPUTS, robot.node.get_publishers_info_by_topic, "attitude_player")
    assert player.stop() == 0
    # Sets, because what is sent before discovery ends is not heard.
    readings = {(*xyz(m.angular_velocity), *xyz(m.linear_acceleration)) for m in imu.all()}
    assert readings == set(map(tuple, stored[:, 1:7]))
    assert {tuple(xyz(m.magnetic_field)) for m in mag.all()} == set(map(tuple, stored[:, 7:10]))


@pytest.mark.parametrize("kind", ["stand-in", "real"])
def test_launch_arguments(kind):
    if kind == "real":
        pytest.importorskip("launch_ros", reason="launch_ros is not installed")
    folder = Path(get_package_share_directory("quat_attitude")) / "launch"
    paths = [folder / name for name in LAUNCH_ARGUMENTS]
    found = json.loads(
        subprocess.check_output([sys.executable, launch_arguments.__file__, kind, *paths])
    )
    for file, own in LAUNCH_ARGUMENTS.items():
        expected, declared = {**SHARED_ARGUMENTS, **own}, found[file]
        assert {name: declared.get(name, "not declared") for name in expected} == expected, file
        required = {name for name, default in declared.items() if default is None}
        assert required <= set(expected), file

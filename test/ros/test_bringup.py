"""As part of a robot's launch file, under the real `ros2 launch`."""

import os
import re
import signal
from pathlib import Path
from textwrap import indent

import pytest
from ament_index_python.packages import get_package_share_directory
from rclpy.parameter import parameter_value_to_python
from sensor_msgs.msg import Imu

from support.robot import Ports, stream
from tools.processes import wait_until

pytest.importorskip("ros2launch", reason="ros2 launch is not installed")

OURS = Path(get_package_share_directory("quat_attitude")) / "launch/attitude.launch.py"
GUIDE = (Path(__file__).parents[2] / "docs/integration.md").read_text()
# Each has arguments of its own under our names, and places for two IMUs.
PARENTS = {
    "xml": """<launch>
        <push_ros_namespace namespace="$(var namespace)"/>
        <set_parameter name="fixed_frame" value="map"/>
        <set_remap from="imu/data" to="filtered"/>
        {} {}
    </launch>""",
    "python": """
from launch import LaunchDescription
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import PushRosNamespace, SetParameter, SetRemap

def generate_launch_description():
    actions = [
        PushRosNamespace(LaunchConfiguration("namespace")),
        SetParameter("fixed_frame", "map"),
        SetRemap("imu/data", "filtered"),
    ]
{}
    actions.append(attitude)
{}
    return LaunchDescription([*actions, attitude])
""",
}


def launch(robot, path, text, *arguments):
    path.write_text(text)
    return robot.run(["ros2", "launch", path, *arguments])


def values(node, *names):
    return [parameter_value_to_python(node.get(name)) for name in names]


@pytest.mark.parametrize("language", PARENTS)
def test_the_form_in_the_docs_takes_only_what_is_meant_for_it(robot, tmp_path, language):
    form = re.search(f"```{language}\n(.*?)```", GUIDE, re.DOTALL)[1]
    form = indent(form.replace("/path/to", str(tmp_path)), "    ")
    (tmp_path / "front_imu.yaml").write_text("/**: {ros__parameters: {gyro_bias: [0.1, 0.0, 0.0]}}")
    (tmp_path / "rear_imu.yaml").write_text("/**: {ros__parameters: {declination: 0.2}}")
    (tmp_path / "own.yaml").write_text("/**: {ros__parameters: {use_mag: true}}")
    process = launch(
        robot,
        tmp_path / f"robot.launch.{'py' if language == 'python' else language}",
        PARENTS[language].format(form, form.replace("front", "rear")),
        *(
            "mode:=mapping",
            "namespace:=r1",
            "publish_tf:=false",
            f"params_file:={tmp_path}/own.yaml",
        ),
    )
    for name, own, count in [("front", [[0.1, 0, 0], 0], 3), ("rear", [[0, 0, 0], 0.2], 5)]:
        output, node = robot.listen(Imu, f"/r1/{name}/filtered"), Ports(robot, f"/r1/{name}")
        driver = robot.publisher(Imu, f"/{name}_imu/data")
        node.wait_until_connected(driver)
        assert values(node, "mode", "publish_tf", "use_mag") == ["fused", True, False]
        assert values(node, "fixed_frame", "gyro_bias", "declination") == ["map", *own]
        for message in stream(2 * count - 1):
            driver.publish(message)
        output.exactly(count)
    assert "disagree" not in process.log


def test_an_include_leaves_the_parents_arguments_as_they_were(robot, tmp_path):
    (tmp_path / "next.launch.xml").write_text(
        """<launch>
        <arg name="params_file" default="nav.yaml"/>
        <arg name="use_sim_time" default="true"/>
        <arg name="base_frame" default="base_link"/>
        <log if="$(var use_sim_time)" message="$(var params_file) $(var base_frame) $(var mode)"/>
        </launch>"""
    )
    text = f"""<launch>
        <arg name="mode" default="gyro"/>
        <push_ros_namespace namespace="r1"/>
        <set_parameter name="fixed_frame" value="map"/>
        <set_remap from="imu/data_raw" to="/driver"/>
        <include file="{OURS}"/>
        <include file="{tmp_path}/next.launch.xml"/>
        </launch>"""
    node = Ports(robot, "/r1")
    process = launch(robot, tmp_path / "robot.launch.xml", text, "log_level:=none")
    assert process.says("nav.yaml base_link gyro"), process.log
    node.wait_until_connected(robot.publisher(Imu, "/driver"))
    assert values(node, "mode", "fixed_frame") == ["gyro", "map"]
    assert "takes from launch arguments: mode:=gyro" in process.log


def test_a_group_keeps_one_includes_arguments_from_the_next(robot, tmp_path):
    (tmp_path / "front.yaml").write_text("/**: {ros__parameters: {gyro_bias: [0.1, 0.0, 0.0]}}")
    text = f"""<launch>
        <group><include file="{OURS}">
            <arg name="namespace" value="front"/>
            <arg name="imu_topic" value="/front_imu"/>
            <arg name="params_file" value="{tmp_path}/front.yaml"/>
        </include></group>
        <include file="{OURS}"><arg name="namespace" value="rear"/></include>
        </launch>"""
    launch(robot, tmp_path / "robot.launch.xml", text)
    for name, topic, bias in [("front", "/front_imu", 0.1), ("rear", "/rear/imu/data_raw", 0)]:
        node = Ports(robot, f"/{name}")
        node.wait_until_connected(robot.publisher(Imu, topic))
        assert values(node, "gyro_bias") == [[bias, 0, 0]]


def test_an_inherited_value_that_ends_the_launch_names_the_way_out(robot, tmp_path):
    text = f'<launch><include file="{OURS}"/></launch>'
    process = launch(robot, tmp_path / "robot.launch.xml", text, "mode:=mapping")
    assert process.popen.wait(60) == 1
    assert "docs/integration.md" in process.log


def test_a_parents_set_parameter_that_turns_a_file_round_is_warned_of(robot, tmp_path):
    (tmp_path / "p.yaml").write_text(
        "attitude: {ros__parameters: {mode: gyro}}\n/**: {ros__parameters: {mode: fused}}"
    )
    text = f"""<launch>
        <set_parameter name="use_sim_time" value="false"/>
        <include file="{OURS}"><arg name="params_file" value="{tmp_path}/p.yaml"/></include>
        </launch>"""
    process = launch(robot, tmp_path / "robot.launch.xml", text)
    assert process.says("disagree on mode: 'gyro' under 'attitude'"), process.log
    assert process.says("mode='gyro'")


def test_respawn_and_log_level(robot):
    process = robot.run(["ros2", "launch", OURS, "respawn:=true", "log_level:=WARN"])
    assert process.says("No Imu message"), process.log
    os.kill(int(re.search(r"started with pid \[(\d+)", process.log)[1]), signal.SIGTERM)
    assert wait_until(lambda: process.log.count("No Imu message") == 2), process.log
    assert "Listening on" not in process.log

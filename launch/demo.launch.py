"""A simulated IMU, the node and RViz."""

from typing import Any

from launch import LaunchDescription
from launch.actions import OpaqueFunction

from quat_attitude.ros.launching import attitude_actions, common_arguments, python_node


def _actions(context: Any) -> list[Any]:
    return [
        *attitude_actions(context, [], None),
        python_node(context, "quat_attitude.ros.simulated_imu"),
    ]


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription([*common_arguments(rviz=True), OpaqueFunction(function=_actions)])

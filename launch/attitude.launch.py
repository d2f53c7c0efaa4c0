"""The attitude node, on a robot."""

from typing import Any

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction

from quat_attitude.ros.launching import attitude_actions, common_arguments, flag


def _actions(context: Any) -> list[Any]:
    given = context.launch_configurations
    remappings = [("imu/data_raw", given["imu_topic"]), ("imu/mag", given["mag_topic"])]
    return attitude_actions(
        context, remappings, flag(context, "use_sim_time") if given["use_sim_time"] else None
    )


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription(
        [
            DeclareLaunchArgument(
                "imu_topic", default_value="imu/data_raw", description="The driver's Imu topic."
            ),
            DeclareLaunchArgument(
                "mag_topic",
                default_value="imu/mag",
                description="Its magnetometer topic, for use_mag.",
            ),
            DeclareLaunchArgument(
                "use_sim_time", default_value="", description="true to follow /clock."
            ),
            *common_arguments(rviz=False),
            OpaqueFunction(function=_actions),
        ]
    )

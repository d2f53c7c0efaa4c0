"""A simulated IMU, the node and RViz."""

from launch import LaunchDescription

from quat_attitude.ros import launch_plan, launching


def generate_launch_description() -> LaunchDescription:
    return launching.describe(launch_plan.demo, {}, rviz=True)

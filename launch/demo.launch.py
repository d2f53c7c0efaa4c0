"""A simulated IMU, the node and RViz."""

from launch import LaunchDescription

from quat_attitude.ros import demo_faults, launch_plan, launching


def generate_launch_description() -> LaunchDescription:
    about = f"A fault that comes and goes: {', '.join(demo_faults.FAULTS)}."
    return launching.describe(launch_plan.demo, {"fault": ("", about)}, rviz=True)

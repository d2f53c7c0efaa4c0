"""A simulated IMU, the node and RViz."""

from launch import LaunchDescription

from quat_attitude.ros import demo_faults, launch_plan, launching


def generate_launch_description() -> LaunchDescription:
    return launching.describe(
        launch_plan.demo,
        {
            "fault": ("", f"A fault that comes and goes: {', '.join(demo_faults.FAULTS)}."),
            "scene": ("sway", "Or drive: a robot that finds its heading from a GNSS receiver."),
        },
        rviz=True,
    )

"""A recording played through the node, with RViz."""

from launch import LaunchDescription

from quat_attitude.ros import launch_plan, launching


def generate_launch_description() -> LaunchDescription:
    return launching.describe(
        launch_plan.replay,
        {
            "bag": (None, "A ROS 2 or ROS 1 bag, or a CSV file."),
            "imu_topic": ("", "The bag's Imu topic, where it has several."),
            "accel_topic": ("", "The bag's topic of the accelerations, if that is another one."),
            **launch_plan.aid_arguments(replaying=True),
            "rate": ("1.0", "Times real time."),
            "loop": ("false", "Start again at the end."),
        },
        rviz=True,
    )

"""The attitude node, on a robot."""

from launch import LaunchDescription

from quat_attitude.ros import launch_plan, launching


def generate_launch_description() -> LaunchDescription:
    return launching.describe(
        launch_plan.on_a_robot,
        {
            "imu_topic": ("imu/data_raw", "The driver's Imu topic."),
            "mag_topic": ("imu/mag", "Its magnetometer topic, for use_mag."),
            "odom_topic": ("odom", "The wheels' Odometry topic, for use_odom."),
            "use_sim_time": ("", "true to follow /clock."),
            "respawn": ("false", "true to start the node again when it dies."),
        },
        rviz=False,
    )

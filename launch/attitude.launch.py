"""The attitude node, on a robot."""

from launch import LaunchDescription

from quat_attitude.ros import launch_plan, launching


def generate_launch_description() -> LaunchDescription:
    return launching.describe(
        launch_plan.on_a_robot,
        {
            "imu_topic": ("imu/data_raw", "The driver's Imu topic."),
            "accel_topic": ("", "The topic of the accelerations; it turns separate_accel on."),
            **launch_plan.aid_arguments(replaying=False),
            "use_sim_time": ("", "true to follow /clock."),
            "respawn": ("false", "true to start the node again when it dies."),
        },
        rviz=False,
    )

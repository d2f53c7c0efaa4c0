"""A recording played through the node, with RViz."""

from pathlib import Path
from typing import Any

from launch import LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    ExecuteProcess,
    OpaqueFunction,
    RegisterEventHandler,
    Shutdown,
    TimerAction,
)
from launch.event_handlers import OnProcessExit, OnProcessIO

from quat_attitude.recordings.bags.reader import BagRecording
from quat_attitude.recordings.opening import open_recording
from quat_attitude.recordings.recording import Choices, RecordingError
from quat_attitude.ros import tools
from quat_attitude.ros.launching import attitude_actions, common_arguments, flag, python_node
from quat_attitude.ros.node import READY

# The player starts when the node says that it listens, or after this long if its log is off.
_PATIENCE_SECONDS = 15.0
# For whoever listens to the node to find it first.
_DISCOVERY_SECONDS = 2.0


def _bag_topics(bag: Path, choices: Choices, namespace: str) -> dict[str, str]:
    """What `ros2 bag play` is to play, and as what; nothing if the recording is not for it."""
    flaws: list[str] = []
    with open_recording(bag, choices, flaws.append) as recording:
        whole = not flaws and (bag / "metadata.yaml").is_file()
        if not (isinstance(recording, BagRecording) and recording.is_ros2 and whole):
            return {}
        prefix = f"/{namespace.strip('/')}".rstrip("/")
        topics = {recording.source: f"{prefix}/imu/data_raw"}
        topics.update(dict.fromkeys(recording.static_topics(), "/tf_static"))
        try:
            topics[recording.mag_topic()] = f"{prefix}/imu/mag"
        except RecordingError:
            if choices.mag_topic:
                raise
        return topics


def _player(context: Any) -> Any:
    given = context.launch_configurations
    bag, rate, loop = (
        Path(given["bag"]).expanduser().resolve(),
        float(given["rate"]),
        flag(context, "loop"),
    )
    topics = _bag_topics(bag, Choices(given["imu_topic"], given["mag_topic"]), given["namespace"])
    if topics and tools.has_bag_player():
        return ExecuteProcess(cmd=tools.bag_play_command(bag, topics, rate, loop), output="screen")
    options = [
        f"--rate={rate}",
        f"--topic={given['imu_topic']}",
        f"--mag-topic={given['mag_topic']}",
    ]
    return python_node(
        context,
        "quat_attitude.cli",
        "play",
        str(bag),
        "--clock",
        *options,
        *(["--loop"] if loop else []),
    )


def _actions(context: Any) -> list[Any]:
    waiting = [_player(context)]
    node, *others = attitude_actions(context, [], use_sim_time=True)

    def start_once(_: Any) -> list[Any]:
        return [waiting.pop()] if waiting else []

    def start_after(seconds: float) -> Any:
        return TimerAction(period=seconds, actions=[OpaqueFunction(function=start_once)])

    def on_log(event: Any) -> list[Any]:
        return [start_after(_DISCOVERY_SECONDS)] if READY.encode() in event.text else []

    return [
        RegisterEventHandler(OnProcessIO(target_action=node, on_stdout=on_log, on_stderr=on_log)),
        RegisterEventHandler(
            OnProcessExit(
                target_action=node, on_exit=lambda _, c: None if c.is_shutdown else Shutdown()
            )
        ),
        start_after(_PATIENCE_SECONDS),
        node,
        *others,
    ]


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription(
        [
            DeclareLaunchArgument("bag", description="A ROS 2 or ROS 1 bag, or a CSV file."),
            DeclareLaunchArgument(
                "imu_topic",
                default_value="",
                description="The bag's Imu topic, where it has several.",
            ),
            DeclareLaunchArgument(
                "mag_topic", default_value="", description="Its magnetometer topic, likewise."
            ),
            DeclareLaunchArgument("rate", default_value="1.0", description="Times real time."),
            DeclareLaunchArgument(
                "loop", default_value="false", description="Start again at the end."
            ),
            *common_arguments(rviz=True),
            OpaqueFunction(function=_actions),
        ]
    )

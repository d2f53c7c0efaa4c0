"""Notices when no samples come, and looks in the ROS graph for the reason."""

import time
from typing import Any

from rclpy.node import Node
from rclpy.qos import ReliabilityPolicy

from ..messages.kinds import IMU
from .playback import playback

STALE_SECONDS = 2.0


class InputWatch:
    def __init__(self, node: Node) -> None:
        self.received = 0
        self.silence = 0.0  # seconds, to within one call of `problem`
        self._node = node
        self._seen = (0, time.monotonic())

    @property
    def stale(self) -> bool:
        return self.silence >= STALE_SECONDS

    def problem(self, subscription: Any) -> str:
        """Why nothing arrives, if that is so."""
        now = time.monotonic()
        if self.received != self._seen[0]:
            self._seen = (self.received, now)
        self.silence = now - self._seen[1]
        if not self.stale or playback():
            return ""
        topic = subscription.topic_name
        start = (
            f"The input on {topic} has stopped"
            if self.received
            else f"No Imu message has arrived on {topic}"
        )
        return f"{start}. {self._reason(subscription)}"

    def _reason(self, subscription: Any) -> str:
        node, topic = self._node, subscription.topic_name
        publishers = node.get_publishers_info_by_topic(topic)
        if wrong := {info.topic_type for info in publishers} - {IMU}:
            return f"Its type is {', '.join(sorted(wrong))}, not {IMU}."
        too_strict = subscription.qos_profile.reliability == ReliabilityPolicy.RELIABLE and any(
            info.qos_profile.reliability == ReliabilityPolicy.BEST_EFFORT for info in publishers
        )
        if too_strict:
            return (
                "QoS mismatch: the publisher's reliability is best effort, and ours is "
                f"overridden to reliable. Remove qos_overrides.{topic}.subscription.reliability."
            )
        own = node.resolve_topic_name("imu/data")
        others = [
            name
            for name, kinds in node.get_topic_names_and_types()
            if IMU in kinds and name != topic and node.count_publishers(name) > (name == own)
        ]
        listing = (
            f"Imu topics that exist: {', '.join(others)}; set imu_topic, or remap imu/data_raw."
            if others
            else "There is no other Imu topic."
        )
        return (
            f"{'Its publisher is silent' if publishers else 'Nothing publishes it'}; check the "
            f"driver. {listing}"
        )

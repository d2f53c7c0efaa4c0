"""Notices when no samples come, and looks in the ROS graph for the reason."""

import time
from typing import Any

from rclpy.node import Node
from rclpy.qos import ReliabilityPolicy

from ..messages.kinds import IMU
from ..messages.status import Level, Problem
from ..samples import SECOND
from .split_imu import SplitWatch

ACCEL_TOPIC = "imu/accel"
STALE_SECONDS = 2.0
# With use_sim_time, the driver is blamed only once /clock has run this far without a sample.
_LEAST_ROS_SILENCE = SECOND
# A paused simulator that was started before the node can take this long to be found.
_DISCOVERY_SECONDS = 5.0
_SAMPLES_BEFORE_ACCEL = 100  # rate samples, after which an acceleration should have arrived too
WAITING = (Level.OK, "Waiting for the first sample.")
_PAUSED = "The clock has stopped: the bag or simulator is paused. The estimate continues with it."
_ENDED = "The clock has stopped, and nothing publishes /clock now: the bag or simulator has ended."
_NO_CLOCK = (
    "use_sim_time is on, but there is no /clock. Play the bag with --clock, or start the simulator."
)


class InputWatch:
    def __init__(self, node: Node, split: SplitWatch, playback: bool) -> None:
        self.received = self.accel_received = 0
        self.silence = 0.0  # seconds, to within one call of `problem`
        self._node, self._split, self._playback = node, split, playback
        self._seen = (0, time.monotonic())
        self._ros_time = self._ros_silence = 0  # nanoseconds

    @property
    def stale(self) -> bool:
        return self.silence >= STALE_SECONDS

    def problem(self, subscription: Any, accel_subscription: Any) -> Problem | None:
        """What is wrong with the IMU's topics. Call once a second."""
        self._split.look(no_input=not self.received and not self._playback)
        return (
            self._silence_problem(subscription)
            or self._split.problem()
            or (self._accel_problem(accel_subscription) if accel_subscription else None)
        )

    def _accel_problem(self, subscription: Any) -> Problem | None:
        if self.accel_received or self.received < _SAMPLES_BEFORE_ACCEL:
            return None
        return Level.WARN, (
            f"separate_accel is on, but no Imu message has arrived on {subscription.topic_name}. "
            f"Set accel_topic, or remap {ACCEL_TOPIC}. If the input has its own accelerations, "
            "set separate_accel to false."
        )

    def _silence_problem(self, subscription: Any) -> Problem | None:
        """If no samples arrive, the reason."""
        now, clock = time.monotonic(), self._node.get_clock()
        before, self._ros_time = self._ros_time, clock.now().nanoseconds
        if self.received != self._seen[0]:
            self._seen, self._ros_silence = (self.received, now), 0
        elif before:
            self._ros_silence += max(self._ros_time - before, 0)
        self.silence = now - self._seen[1]
        if not self.received and (self._playback or not self.stale):
            return WAITING
        if not self.stale:
            return None
        if self._playback:
            return Level.OK, "The recording has paused or ended."
        note = ""
        if clock.ros_time_is_active and self._ros_silence < _LEAST_ROS_SILENCE:
            if self._ros_time != before:
                return Level.OK, "Waiting for /clock to reach the next sample."
            if self._node.count_publishers(self._node.resolve_topic_name("/clock")):
                return Level.WARN, _PAUSED
            if self._ros_time:
                return Level.WARN, _ENDED
            if self.silence < _DISCOVERY_SECONDS and not self.received:
                return WAITING
            note = f" {_NO_CLOCK}"
        topic = subscription.topic_name
        start = (
            f"The input on {topic} has stopped"
            if self.received
            else f"No Imu message has arrived on {topic}"
        )
        return Level.ERROR, f"{start}. {self._reason(subscription)}{note}"

    def _reason(self, subscription: Any) -> str:
        node, topic = self._node, subscription.topic_name
        # rclpy remaps the name, so the resolved one would be remapped twice.
        publishers = node.get_publishers_info_by_topic("imu/data_raw")
        if wrong := {info.topic_type for info in publishers} - {IMU}:
            return f"Its type is {', '.join(sorted(wrong))}, not {IMU}."
        too_strict = subscription.qos_profile.reliability == ReliabilityPolicy.RELIABLE and any(
            info.qos_profile.reliability == ReliabilityPolicy.BEST_EFFORT for info in publishers
        )
        if too_strict:
            return (
                "QoS mismatch: the publisher's reliability is best effort, and this node's is "
                f"overridden to reliable. Remove qos_overrides.{topic}.subscription.reliability."
            )
        own = [node.resolve_topic_name(name) for name in ("imu/data", "~/north")]
        others = [
            name
            for name, kinds in node.get_topic_names_and_types()
            if IMU in kinds and name != topic and node.count_publishers(name) > (name in own)
        ]
        pair = self._split.pair
        others = [name for name in others if name not in (pair or ())]
        offers = [pair.advice()] if pair else []
        if others:
            names = ", ".join(others)
            offers.append(f"Imu topics that exist: {names}; set imu_topic, or remap imu/data_raw.")
        listing = " ".join(offers) or "There is no other Imu topic."
        return (
            f"{'Its publisher is silent' if publishers else 'Nothing publishes it'}; check the "
            f"driver. {listing}"
        )

"""Recognises an IMU that publishes its rates on one topic and its accelerations on another."""

from functools import partial
from os.path import commonpath
from typing import Any, NamedTuple

from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import Imu

from ..messages.kinds import IMU
from ..messages.status import Level, Problem
from ..samples import ImuSample
from ..screening.pairing import filled, names_an_accelerometer
from .decoding import decode_imu

_MOST_TOPICS = 16  # that are inspected
_MOST_MESSAGES = 50  # of each topic


class _Contents(NamedTuple):
    """What a topic's messages have held so far."""

    rates: bool = False
    accelerations: bool = False
    frame: str = ""
    messages: int = 0

    def including(self, sample: ImuSample) -> "_Contents":
        rates, accelerations = filled([sample])
        return _Contents(
            self.rates or rates,
            self.accelerations or accelerations,
            sample.sensor.frame,
            self.messages + 1,
        )

    @property
    def whole(self) -> bool:
        return self.rates and self.accelerations


class Pair(NamedTuple):
    rates: str
    accelerations: str

    def advice(self) -> str:
        return (
            f"{self.rates} has only rates and {self.accelerations} has only accelerations. To use "
            f"both, set imu_topic to {self.rates} and accel_topic to {self.accelerations}; or set "
            "separate_accel to true, and remap imu/data_raw and imu/accel."
        )


class SplitWatch:
    """Inspects the other Imu topics until the node's input has shown both kinds of reading."""

    def __init__(self, node: Node, needs_accel: bool) -> None:
        """`needs_accel` says whether the input's messages should hold an acceleration."""
        self._needs_accel = needs_accel
        self.wants_input = True  # whether `see_input` is still to be called
        self.pair: Pair | None = None
        self._node = node
        self._input = node.resolve_topic_name("imu/data_raw")
        self._topics = {self._input: _Contents()}
        self._subscriptions: dict[str, Any] = {}

    def see_input(self, sample: ImuSample) -> None:
        self._note(self._input, sample)
        if self._topics[self._input].rates:
            self.wants_input = False
            if self.input_has_no_gyro:
                self.pair = None

    @property
    def input_has_no_gyro(self) -> bool:
        return self.pair is not None and self.pair.accelerations == self._input

    def problem(self) -> Problem | None:
        """What to report if the node's input is one half of a pair."""
        if self.pair and self.input_has_no_gyro:
            return Level.ERROR, f"The input has no rates, so it is not used. {self.pair.advice()}"
        if self.pair and self.pair.rates == self._input:
            return Level.WARN, self.pair.advice()
        return None

    def look(self, no_input: bool) -> None:
        """Call once a second."""
        ours = self._topics[self._input]
        if ours.rates:
            in_doubt = self._needs_accel and not ours.accelerations
        else:
            in_doubt = no_input or ours.messages > 0
        if in_doubt:
            self._subscribe_to_new_topics()
        for topic in list(self._subscriptions):
            contents = self._topics[topic]
            if not in_doubt or contents.whole or contents.messages >= _MOST_MESSAGES:
                self._node.destroy_subscription(self._subscriptions.pop(topic))
        self.pair = self._best_pair() if in_doubt else None

    def _subscribe_to_new_topics(self) -> None:
        node = self._node
        own_output = node.resolve_topic_name("imu/data")
        for topic, kinds in node.get_topic_names_and_types():
            new = topic not in self._topics and len(self._topics) <= _MOST_TOPICS
            if new and kinds == [IMU] and topic != own_output and node.count_publishers(topic):
                self._topics[topic] = _Contents()
                qos = QoSProfile(depth=_MOST_MESSAGES, reliability=ReliabilityPolicy.BEST_EFFORT)
                self._subscriptions[topic] = node.create_subscription(
                    Imu, topic, partial(self._on_other, topic), qos, raw=True
                )

    def _on_other(self, topic: str, data: bytes) -> None:
        if sample := decode_imu(data):
            self._note(topic, sample)

    def _note(self, topic: str, sample: ImuSample) -> None:
        self._topics[topic] = self._topics[topic].including(sample)

    def _best_pair(self) -> Pair | None:
        """One device's topics have the most similar names. A pair with the node's input wins."""
        halves = {name: seen for name, seen in self._topics.items() if not seen.whole}
        pairs = []
        for name, seen in halves.items():
            partners = [other for other in halves if _can_be_partners(seen, other, halves[other])]
            if partners:
                partner = max(partners, key=lambda other: len(commonpath([name, other])))
                pairs.append(Pair(name, partner))
        return max(pairs, key=lambda pair: self._input in pair, default=None)


def _can_be_partners(gyro: _Contents, accel_topic: str, accel: _Contents) -> bool:
    fits = names_an_accelerometer(f"{accel_topic} {accel.frame}") or accel.frame == gyro.frame
    return gyro.rates and accel.accelerations and fits

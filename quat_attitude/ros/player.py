"""Publishes samples at the rate at which they were recorded."""

import time
from collections.abc import Iterable, Sequence
from typing import Any

from geometry_msgs.msg import TransformStamped
from rclpy.duration import Duration
from rclpy.node import Node
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import Imu
from tf2_msgs.msg import TFMessage

from ..aids import AIDS, inputs_of, raw_message
from ..aids.declaration import Declaration, Input
from ..recordings.recording import Recording, RecordingError, with_changes
from ..samples import SECOND, ImuSample, Sample, Transform
from .decoding import message_class
from .process import LATCHED, QUEUE_DEPTH, Stop, ros_process

PLAYER_NAME = "attitude_player"
WAIT_SECONDS = 10.0
# For a node that was started with the player, on the slowest computer.
_START_SECONDS = 60.0
# For subscribers that cannot confirm that they have found us.
_SETTLE_SECONDS = 1.0
_TYPE_SECONDS = 2.5  # the node looks for new publishers once a second
_LONGEST_PAUSE = 5.0
_CLOCK_SECONDS = 0.01
# After a delay, catch up in bursts no longer than this; a best-effort subscriber drops the rest.
_BURST_SECONDS = 0.05


class Player:
    def __init__(
        self,
        node: Node,
        stop: Stop,
        inputs: Sequence[Input],
        rate: float = 1.0,
        clock: bool = False,
    ) -> None:
        """`inputs` are those of the aids that will be played."""
        self._node, self._stop, self._rate = node, stop, rate
        self._imu = node.create_publisher(Imu, "imu/data_raw", QUEUE_DEPTH)
        self._aids = {
            source.sample: node.create_publisher(
                message_class(source.types[0].name), source.topic, QUEUE_DEPTH
            )
            for source in inputs
        }
        self._found_by_type = [self._aids[source.sample] for source in inputs if source.types[1:]]
        self._clock = node.create_publisher(Clock, "/clock", 10) if clock else None
        self._clock_due = 0.0
        self._static = node.create_publisher(TFMessage, "/tf_static", LATCHED)
        self._transforms: dict[str, Transform] = {}  # by child

    def prepare(self, transforms: list[Transform], listener: str = "") -> None:
        """Publish the static transforms, and wait until the first sample will be received: by the
        node named `listener`, or else by any subscriber."""
        self._publish_static(transforms)
        deadline = time.monotonic() + (_START_SECONDS if listener else WAIT_SECONDS)
        while not self._heard_by(listener) and not self._stop.requested:
            if time.monotonic() > deadline:
                self._node.get_logger().warning(
                    f"Nothing subscribes to {self._imu.topic_name}; is the node running? Playing "
                    "anyway."
                )
                return
            time.sleep(0.02)
        self._wait_for_aids(_START_SECONDS if listener else _TYPE_SECONDS)
        if listener:  # it subscribes reliably, so DDS resends what it misses
            self.sleep_until(time.monotonic() + _SETTLE_SECONDS / 2)
            return
        self.sleep_until(time.monotonic() + _SETTLE_SECONDS)
        # A best-effort subscriber that we have found may not have found us, and cannot say so.
        # The node also acknowledges /tf_static, whose publisher discovery announces last.
        while not self._stop.requested and time.monotonic() < deadline:
            if self._static.wait_for_all_acked(Duration(seconds=0.2)):
                return

    def play_recording(self, recording: Recording, aids: list[Declaration], loop: bool) -> int:
        """Returns how many Imu messages the last pass sent."""
        while True:
            count = self.play(with_changes(recording.samples(aids), recording.transform_changes()))
            if self._stop.requested:
                return count
            if not count:
                raise RecordingError("the recording has no samples to play")
            self._node.get_logger().info(f"Played {count} samples from {recording.source!r}.")
            if not loop:
                return count
            if recording.transform_changes():
                self._publish_static(recording.transforms())

    def play(self, samples: Iterable[Sample | Transform]) -> int:
        """Returns how many Imu messages were sent."""
        due, previous, count = time.monotonic(), None, 0
        for sample in samples:
            if isinstance(sample, Transform):
                self._publish_static([sample])
                continue
            if not isinstance(sample, ImuSample):
                self._aids[type(sample)].publish(raw_message(sample))
                continue
            moment = sample.arrival or sample.stamp
            step = 0.0 if previous is None else (moment - previous) / SECOND
            due = max(
                due + min(max(step, 0.0), _LONGEST_PAUSE) / self._rate,
                time.monotonic() - _BURST_SECONDS,
            )
            previous = moment
            self.sleep_until(due)
            if self._stop.requested:
                break
            self._tick(sample.stamp or moment)
            self._imu.publish(raw_message(sample))
            count += 1
        return count

    def sleep_until(self, moment: float) -> None:
        while not self._stop.requested and (left := moment - time.monotonic()) > 0:
            time.sleep(min(left, 0.1))

    def _wait_for_aids(self, seconds: float) -> None:
        """The node subscribes to a topic of several types only after it has seen our publisher."""
        deadline = time.monotonic() + seconds
        for publisher in self._found_by_type:
            while not (publisher.get_subscription_count() or self._stop.requested):
                if time.monotonic() > deadline:
                    return
                time.sleep(0.02)

    def _publish_static(self, transforms: list[Transform]) -> None:
        """Also sends all earlier ones, since a late subscriber may take only the last message."""
        self._transforms.update({transform.child: transform for transform in transforms})
        message = TFMessage()
        for parent, child, wxyz, xyz in self._transforms.values():
            item = TransformStamped(child_frame_id=child)
            item.header.frame_id = parent
            q, v = item.transform.rotation, item.transform.translation
            (q.w, q.x, q.y, q.z), (v.x, v.y, v.z) = wxyz, xyz
            message.transforms.append(item)
        self._static.publish(message)

    def _heard_by(self, listener: str) -> bool:
        ends = self._node.get_subscriptions_info_by_topic("imu/data_raw")  # rclpy remaps it
        named = not listener or any(end.node_name == listener for end in ends)
        return named and self._imu.get_subscription_count() > 0

    def _tick(self, stamp: int) -> None:
        if self._clock and time.monotonic() >= self._clock_due and 0 <= stamp < SECOND << 31:
            self._clock_due = time.monotonic() + _CLOCK_SECONDS
            message = Clock()
            message.clock.sec, message.clock.nanosec = divmod(stamp, SECOND)
            self._clock.publish(message)


def play_recording(
    recording: Recording, rate: float, loop: bool, clock: bool, ros_args: Sequence[str]
) -> None:
    with ros_process(ros_args) as stop:
        node = Node(PLAYER_NAME)
        try:
            log = node.get_logger()
            aids = [aid for aid in AIDS if _can_play(recording, aid, log)]
            player = Player(node, stop, inputs_of(aids), rate, clock)
            player.prepare(recording.transforms())
            player.play_recording(recording, aids, loop)
            player.sleep_until(time.monotonic() + 0.5)  # for the last messages to leave
        finally:
            node.destroy_node()


def _can_play(recording: Recording, aid: Declaration, log: Any) -> bool:
    """False if the recording lacks the aid, or if it is unclear which source to play."""
    try:
        return bool(recording.source_of(aid))
    except RecordingError as error:
        text = f"Playing without {aid.noun}: {error}"
        if aid.part_of_imu:
            log.warning(text)
        else:
            log.info(text)
        return False

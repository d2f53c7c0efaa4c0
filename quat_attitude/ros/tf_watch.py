"""Reads /tf_static for the mounting, and notices when our child frame has another parent."""

from threading import Lock
from typing import Any

from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from tf2_msgs.msg import TFMessage

from ..estimation.tracker import Tracker
from ..messages import contents
from ..rotation.scalar import IDENTITY
from ..samples import Transform
from ..settings import frame_name
from .decoding import decode
from .intake import Intake
from .process import LATCHED

# /tf is only sampled: this many of its latest messages, once a second.
_SAMPLE = 200
_STAMP_START, _STAMP_END = 8, 16  # bytes into a TFMessage
_TRANSFORM_BYTES = 56


class TfWatch:
    def __init__(self, node: Node, tracker: Tracker, intake: Intake, lock: Lock) -> None:
        self._node, self._tracker, self._intake, self._lock = node, tracker, intake, lock
        settings = tracker.settings
        frames = (settings.fixed_frame, settings.child_frame)
        self._parent, self._child = frames[::-1] if settings.reverse_tf else frames
        own = contents.tf_message(settings, 0, IDENTITY)
        self._own_start, self._own_names = own[:_STAMP_START], own[_STAMP_END:-_TRANSFORM_BYTES]
        self._rival: str | None = None
        self._subscription: Any = None
        node.create_subscription(TFMessage, "/tf_static", self._on_static, LATCHED)

    def problem(self) -> str:
        if not self._tracker.settings.publish_tf:
            return ""
        # Listening costs CPU for each of our own messages too, so only start if others publish.
        if (
            not self._subscription
            and self._node.count_publishers(self._node.resolve_topic_name("/tf")) > 1
        ):
            qos = QoSProfile(depth=_SAMPLE, reliability=ReliabilityPolicy.BEST_EFFORT)
            self._subscription = self._intake.subscribe(TFMessage, "/tf", self._on_tf, qos)
        if self._subscription:
            self._intake.drain(self._subscription, _SAMPLE)
        if self._rival is None:
            return ""
        return (
            f"TF conflict: {self._child!r} already has the parent {self._rival!r}, and a frame "
            "can have only one. Choose another child_frame, or switch reverse_tf, or set "
            "publish_tf to false."
        )

    def _on_static(self, message: Any) -> None:
        transforms = contents.transforms(message)
        self._check(transforms)
        with self._lock:
            self._tracker.add_transforms(transforms)

    def _on_tf(self, data: bytes) -> None:
        ours = data.startswith(self._own_start) and data.startswith(self._own_names, _STAMP_END)
        if (
            not ours
            and self._child.encode() + b"\0" in data
            and (message := decode(data, TFMessage))
        ):
            self._check(
                [t for t in contents.transforms(message) if frame_name(t.parent) != self._parent]
            )

    def _check(self, transforms: list[Transform]) -> None:
        for transform in transforms:
            if frame_name(transform.child) == self._child:
                self._rival = frame_name(transform.parent)

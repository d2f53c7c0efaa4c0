"""Watches the robot's TF tree: whether there is one, and whether it conflicts with ours."""

import time
from math import degrees, hypot, inf
from typing import Any

from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from tf2_msgs.msg import TFMessage

from ..estimation.tracker import Tracker
from ..messages import contents
from ..rotation import scalar
from ..samples import Transform
from ..screening.mounting import StaticTree
from ..settings import frame_name
from .decoding import decode
from .intake import Intake
from .process import LATCHED

# /tf is only sampled: this many of its latest messages, once a second.
_SAMPLE = 200
_STAMP_START, _STAMP_END = 8, 16  # bytes into a TFMessage
_TRANSFORM_BYTES = 56
# A second parent of the TF child is forgotten when it has not been published for this long.
_MEMORY_SECONDS = 5.0
_ASK_AGAIN_SECONDS = 1.5
_SAME_AXES_DEGREES = 0.1
_USUAL_BASE = "base_link"  # REP 105; used until a sample has named the sensor's frame


class TfWatch:
    def __init__(self, node: Node, tracker: Tracker, intake: Intake, tree: StaticTree) -> None:
        self._node, self._tracker, self._intake, self._tree = node, tracker, intake, tree
        settings = tracker.settings
        frames = (settings.fixed_frame, settings.child_frame)
        self._parent, self._child = frames[::-1] if settings.reverse_tf else frames
        own = contents.tf_message(settings, 0, scalar.IDENTITY)
        self._own_start, self._own_names = own[:_STAMP_START], own[_STAMP_END:-_TRANSFORM_BYTES]
        self._rival, self._heard = "", -inf
        self._dynamic: Any = None
        self._static: Any = None
        self._root = b""  # of the robot's static tree, encoded as in a message
        self._root_is_on_tf = False

    def robot_frame(self, sensor_frame: str | None) -> str:
        """The frame whose attitude is published, if the robot has a TF tree that does not
        contain our child_frame; otherwise empty. Call once a second."""
        settings = self._tracker.settings
        frame = settings.base_frame or frame_name(sensor_frame or "")
        if not settings.publish_tf:
            return (frame or _USUAL_BASE) if settings.base_frame or self._others_publish() else ""
        if not frame or self._tree.rotation(frame, settings.child_frame):
            return ""
        root = self._tree.root(frame).encode() + b"\0"
        self._root = len(root).to_bytes(4, "little") + root
        return frame if self._root_is_on_tf else ""

    def problems(self, sensor_frame: str | None) -> list[str]:
        """Call once a second."""
        if not self._tracker.settings.publish_tf:
            return []
        return list(filter(None, [self._conflict(), self._other_axes(sensor_frame)]))

    def check(self, transforms: list[Transform]) -> None:
        for transform in transforms:
            if frame_name(transform.child) == self._child:
                self._rival, self._heard = frame_name(transform.parent), time.monotonic()

    def listen(self) -> None:
        """Call once a second, without the tracker's lock."""
        node = self._node
        # The node's own messages would cost CPU here too, so subscribe only if others publish.
        if self._dynamic:
            self._intake.drain(self._dynamic, _SAMPLE)
        elif self._tracker.settings.publish_tf and self._others_publish():
            qos = QoSProfile(depth=_SAMPLE, reliability=ReliabilityPolicy.BEST_EFFORT)
            self._dynamic = self._intake.subscribe(TFMessage, "/tf", self._on_tf, qos)
        # A static transform is never withdrawn. Only a new subscription shows if it is still there.
        if _ASK_AGAIN_SECONDS < time.monotonic() - self._heard < _MEMORY_SECONDS:
            if self._static:
                node.destroy_subscription(self._static)
            self._static = node.create_subscription(
                TFMessage, "/tf_static", lambda m: self.check(contents.transforms(m)), LATCHED
            )

    def _others_publish(self) -> bool:
        return bool(self._node.count_publishers(self._node.resolve_topic_name("/tf")) > 1)

    def _conflict(self) -> str:
        if time.monotonic() - self._heard > _MEMORY_SECONDS:
            return ""
        return (
            f"TF conflict: {self._child!r} already has the parent {self._rival!r}, and a frame "
            "can have only one. Choose another child_frame, or switch reverse_tf, or set "
            "publish_tf to false."
        )

    def _other_axes(self, sensor_frame: str | None) -> str:
        settings = self._tracker.settings
        described, child = settings.base_frame or sensor_frame, settings.child_frame
        turn = self._tree.rotation(described, child) if described else None
        angle = degrees(hypot(*scalar.log(turn))) if turn else 0.0
        if angle < _SAME_AXES_DEGREES:
            return ""
        return (
            f"TF gives child_frame {child!r} the attitude of {described!r}, but /tf_static has "
            f"them {angle:.1f} degrees apart. Set base_frame to {child!r}."
        )

    def _on_tf(self, data: bytes) -> None:
        ours = data.startswith(self._own_start) and data.startswith(self._own_names, _STAMP_END)
        if ours:
            return
        if self._root and self._root in data:
            self._root_is_on_tf = True
        if self._child.encode() + b"\0" in data and (message := decode(data, TFMessage)):
            self.check(
                [t for t in contents.transforms(message) if frame_name(t.parent) != self._parent]
            )

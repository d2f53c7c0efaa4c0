"""What the node publishes for the estimates."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from geometry_msgs.msg import PoseStamped, Vector3Stamped
from rclpy.node import Node
from sensor_msgs.msg import Imu
from tf2_msgs.msg import TFMessage

from ..estimation.tracker import Tracker
from ..messages import cdr, contents
from ..messages.thinning import Row, Thinner
from ..rotation import scalar
from ..samples import Output, new
from .north import NorthGate
from .process import QUEUE_DEPTH
from .qos import create_publisher

_NORTH_DEPTH = 10


class Outputs:
    def __init__(self, node: Node, tracker: Tracker, fast: bool) -> None:
        """`fast` says whether rclpy's internals may be used."""
        self._tracker, self._fast = tracker, fast
        self._pose = create_publisher(node, PoseStamped, "~/pose", QUEUE_DEPTH)
        self._tf = create_publisher(node, TFMessage, "/tf", QUEUE_DEPTH)
        self._rpy = create_publisher(node, Vector3Stamped, "~/rpy", QUEUE_DEPTH)
        self._north = create_publisher(node, Imu, "~/north", _NORTH_DEPTH)
        self._north_gate = NorthGate(tracker)
        self._imu = None
        if node.resolve_topic_name("imu/data") != node.resolve_topic_name("imu/data_raw"):
            self._imu = create_publisher(node, Imu, "imu/data", QUEUE_DEPTH)
        else:
            node.get_logger().warning(
                f"The input is {node.resolve_topic_name('imu/data')}, which is also this node's "
                "output, so imu/data is not published. The pose and TF still are. To get imu/data, "
                "set output_topic, or remap imu/data."
            )
        self._send_pose = self._direct(self._pose, "publish_raw", "publish")
        self._send_tf = self._direct(self._tf, "publish_raw", "publish")
        self._send_imu = self._imu and self._direct(self._imu, "publish_raw", "publish")
        self._send_north = self._direct(self._north, "publish_raw", "publish")
        self._rpy_heard = self._direct(self._rpy, "get_subscription_count")
        self._thinner, self._mounting = Thinner(tracker.settings), tracker.sensor_q_base

    def heard(self) -> bool:
        publishers = (self._pose, self._tf, self._rpy, self._imu, self._north)
        return any(publisher and publisher.get_subscription_count() for publisher in publishers)

    def publish(self, output: Output) -> None:
        if self._mounting != self._tracker.sensor_q_base:
            self.flush()
            self._start_afresh()
        stamp, q, belief, gyro, accel, after_gap, _, sample, scale = output
        values = (stamp, q, belief.covariance, belief.gyro_bias, gyro, accel, sample.sensor, scale)
        for row in self._thinner.add(new(Row, values), after_gap):
            self._send(row)

    def flush(self) -> None:
        """Publish the samples that publish_rate has held back."""
        for row in self._thinner.flush():
            self._send(row)

    @contextmanager
    def across_a_jump(self) -> Iterator[None]:
        """Wraps a change to the tracker, so that the last estimate before the change and the first
        one after it are both published."""
        self.flush()
        yield
        self._start_afresh()

    def idle_seconds(self) -> float:
        return self._thinner.idle_seconds()

    def _start_afresh(self) -> None:
        self._thinner, self._mounting = Thinner(self._tracker.settings), self._tracker.sensor_q_base

    def _send(self, row: Row) -> None:
        settings, mounting, stamp, q = self._tracker.settings, self._mounting, row[0], row[1]
        if mounting:
            base = scalar.multiply(q, mounting) if settings.base_frame else q
            self._send_pose(contents.pose_message(settings, stamp, base))
            if settings.publish_tf:
                self._send_tf(contents.tf_message(settings, stamp, base))
            if self._rpy_heard():
                self._rpy.publish(cdr.vector(stamp, settings.fixed_frame, scalar.to_rpy(base)))
        if mounting or not settings.imu_in_base_frame:
            if self._send_imu:
                self._send_imu(contents.imu_message(settings, *row, mounting))
            if self._north_gate.admits(stamp):
                self._send_north(contents.imu_message(settings, *row, mounting))

    def _direct(self, publisher: Any, name: str, public_name: str = "") -> Any:
        """The publisher's method, or on the fast path its handle's. That skips rclpy's guard
        against destruction, which is safe because the node outlives its thread."""
        if self._fast:
            return getattr(publisher.handle, name)
        return getattr(publisher, public_name or name)

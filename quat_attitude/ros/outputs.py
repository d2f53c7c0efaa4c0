"""What the node publishes for each estimate, and the body marker."""

from typing import Any

from geometry_msgs.msg import PoseStamped, Vector3Stamped
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from sensor_msgs.msg import Imu
from tf2_msgs.msg import TFMessage
from visualization_msgs.msg import Marker, MarkerArray

from ..estimation.tracker import Tracker
from ..messages import cdr, contents
from ..rotation import scalar
from ..samples import Output
from .process import QUEUE_DEPTH


class Outputs:
    def __init__(self, node: Node, tracker: Tracker) -> None:
        self._tracker = tracker
        self._pose = node.create_publisher(PoseStamped, "~/pose", QUEUE_DEPTH)
        self._tf = node.create_publisher(TFMessage, "/tf", QUEUE_DEPTH)
        self._rpy = node.create_publisher(Vector3Stamped, "~/rpy", QUEUE_DEPTH)
        self._imu = None
        if node.resolve_topic_name("imu/data") != node.resolve_topic_name("imu/data_raw"):
            self._imu = node.create_publisher(Imu, "imu/data", QUEUE_DEPTH)
        else:
            node.get_logger().warning(
                f"The input is {node.resolve_topic_name('imu/data')}, which is also our output, "
                "so imu/data is not published; pose and TF are. To get it, set output_topic, or "
                "remap imu/data."
            )
        self._send_pose = self._direct(self._pose, "publish_raw", "publish")
        self._send_tf = self._direct(self._tf, "publish_raw", "publish")
        self._send_imu = self._imu and self._direct(self._imu, "publish_raw", "publish")
        self._rpy_heard = self._direct(self._rpy, "get_subscription_count")
        markers = [Marker() for _ in contents.BODY]
        for shape, marker in zip(contents.BODY, markers, strict=True):
            shape.fill(marker, tracker.settings.child_frame)
        self._body = MarkerArray(markers=markers)
        latest = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        self._markers = node.create_publisher(MarkerArray, "~/markers", latest)
        self.publish_body()

    def heard(self) -> bool:
        publishers = (self._pose, self._tf, self._rpy, self._imu, self._markers)
        return any(publisher and publisher.get_subscription_count() for publisher in publishers)

    def publish_body(self) -> None:
        """Again and again: RViz drops a marker that comes before its TF, or when time goes back."""
        self._markers.publish(self._body)

    def publish(self, output: Output) -> None:
        tracker, settings = self._tracker, self._tracker.settings
        stamp, q, belief, gyro, accel, _, _, sample, scale = output
        if tracker.sensor_q_base:
            base = scalar.multiply(q, tracker.sensor_q_base) if settings.base_frame else q
            self._send_pose(contents.pose_message(settings, stamp, base))
            if settings.publish_tf:
                self._send_tf(contents.tf_message(settings, stamp, base))
            if self._rpy_heard():
                self._rpy.publish(cdr.vector(stamp, settings.fixed_frame, scalar.to_rpy(base)))
        if self._send_imu and (tracker.sensor_q_base or not settings.imu_in_base_frame):
            self._send_imu(
                contents.imu_message(
                    settings,
                    stamp,
                    q,
                    belief.covariance,
                    belief.gyro_bias,
                    gyro,
                    accel,
                    sample.sensor,
                    scale,
                    tracker.sensor_q_base,
                )
            )

    def _direct(self, publisher: Any, name: str, public_name: str = "") -> Any:
        """On the fast path, the handle's method, which skips rclpy's guard against destruction:
        the node outlives its thread. Otherwise the publisher's."""
        public = getattr(publisher, public_name or name)
        fast = self._tracker.settings.fast_path
        return getattr(publisher.handle, name, public) if fast else public

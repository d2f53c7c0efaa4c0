"""Publishes ~/markers."""

from geometry_msgs.msg import Point
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from visualization_msgs.msg import Marker, MarkerArray

from ..messages.markers import Shape

# A node that has died must not be left looking well.
_LIFETIME_SECONDS = 5


class Display:
    def __init__(self, node: Node) -> None:
        self._node = node
        latest = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        self._publisher = node.create_publisher(MarkerArray, "~/markers", latest)
        self._markers: dict[str, tuple[Shape, Marker]] = {}  # they are slow to make

    def heard(self) -> bool:
        return bool(self._publisher.get_subscription_count())

    def show(self, shapes: list[Shape]) -> None:
        """Call once a second: RViz drops a marker that comes before its TF, or when time goes
        back."""
        for shape in shapes:
            shown, marker = self._markers.get(shape.name) or (None, Marker())
            if shape != shown:
                self._markers[shape.name] = (shape, shape.fill(marker, Point))
            # RViz counts it by /clock, which may run at any speed.
            simulated = self._node.get_clock().ros_time_is_active
            marker.lifetime.sec = 0 if simulated else _LIFETIME_SECONDS
        self._publisher.publish(MarkerArray(markers=[self._markers[s.name][1] for s in shapes]))

"""Publishes ~/markers."""

from geometry_msgs.msg import Point
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from visualization_msgs.msg import Marker, MarkerArray

from ..messages.markers import scene
from ..messages.status import Verdict
from ..samples import Covariance
from ..settings import Settings

# A node that has died must not be left looking well.
_LIFETIME_SECONDS = 5


class Display:
    def __init__(self, node: Node, settings: Settings) -> None:
        self._clock, self._settings = node.get_clock(), settings
        latest = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        self._publisher = node.create_publisher(MarkerArray, "~/markers", latest)
        self._latched: Verdict | None = None

    def heard(self) -> bool:
        return bool(self._publisher.get_subscription_count())

    def show(self, verdict: Verdict, covariance: Covariance) -> None:
        """Call once a second: RViz drops a marker that comes before its TF, or when time goes
        back. Markers are slow to make, so with nobody watching only the status is kept true."""
        if verdict == self._latched and not self.heard():
            return
        self._latched = verdict
        markers = [s.fill(Marker(), Point) for s in scene(self._settings, verdict, covariance)]
        if not self._clock.ros_time_is_active:  # RViz would count by /clock, at any speed
            for marker in markers:
                marker.lifetime.sec = _LIFETIME_SECONDS
        self._publisher.publish(MarkerArray(markers=markers))

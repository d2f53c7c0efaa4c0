"""Publishes ~/markers."""

from geometry_msgs.msg import Point
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from visualization_msgs.msg import Marker, MarkerArray

from ..estimation.tracker import Tracker
from ..messages.markers import Shape, scene, scene_at_robot, upright_axes
from ..messages.status import Verdict
from ..rotation import scalar
from ..samples import Covariance
from .qos import create_publisher

# The markers of a node that has died must not keep showing OK.
_LIFETIME_SECONDS = 5
# When both scenes are drawn, the robot's has one namespace, so one checkbox in RViz hides it.
_SECOND_SCENE = "robot"


class Display:
    def __init__(self, node: Node, tracker: Tracker) -> None:
        self._clock, self._tracker = node.get_clock(), tracker
        latest = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        self._publisher = create_publisher(node, MarkerArray, "~/markers", latest)
        self._latched: tuple[Verdict, str] | None = None
        self._drawn: list[Shape] = []

    def heard(self) -> bool:
        return bool(self._publisher.get_subscription_count())

    def show(self, verdict: Verdict, covariance: Covariance, robot_frame: str) -> None:
        """Call once a second, because RViz drops a marker that comes before its TF, or when time
        goes back. Markers are slow to make, so without a subscriber only a new status is sent.

        `robot_frame` is where to draw for the robot's own RViz, or empty."""
        if (verdict, robot_frame) == self._latched and not self.heard():
            return
        self._latched = (verdict, robot_frame)
        shapes = self._shapes(verdict, covariance, robot_frame)
        names = {shape.name for shape in shapes}
        gone = [shape._replace(kind=None) for shape in self._drawn if shape.name not in names]
        self._drawn = shapes
        markers = [shape.fill(Marker(), Point) for shape in shapes + gone]
        if not self._clock.ros_time_is_active:  # RViz measures lifetimes by /clock, at any speed
            for marker in markers:
                marker.lifetime.sec = _LIFETIME_SECONDS
        self._publisher.publish(MarkerArray(markers=markers))

    def _shapes(self, verdict: Verdict, covariance: Covariance, robot_frame: str) -> list[Shape]:
        tracker, settings = self._tracker, self._tracker.settings
        world_q_body = scalar.multiply(tracker.published, tracker.sensor_q_base or scalar.IDENTITY)
        axes = upright_axes(settings, world_q_body)
        shown = (verdict, covariance, axes, tracker.heading_source)
        if not robot_frame:
            return list(scene(settings, *shown))
        at_robot = scene_at_robot(robot_frame, *shown)
        if not settings.publish_tf:
            return list(at_robot)
        # There are two separate TF trees, and RViz's Fixed Frame may be in either.
        second = [s._replace(name=_SECOND_SCENE, number=n) for n, s in enumerate(at_robot)]
        return [*scene(settings, *shown), *second]

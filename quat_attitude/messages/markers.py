"""What RViz shows of the estimate: a body, its status, and the bounds of tilt and yaw."""

from collections.abc import Callable
from itertools import pairwise
from math import copysign, cos, degrees, hypot, pi, radians, sin, sqrt, tau
from textwrap import wrap
from typing import Any, NamedTuple

from ..rotation import scalar
from ..rotation.scalar import ZERO, Quat, Vec
from ..samples import GYRO, Covariance
from ..settings import Settings
from .status import Level, Verdict

_ARROW, _CUBE, _TEXT, _TRIANGLES = 0, 1, 9, 11  # visualization_msgs/Marker types
_DELETE = 2
# 95% of a normal error lies within this many sigmas: along one axis, and in a plane.
_YAW_SIGMAS, _TILT_SIGMAS = 1.96, 2.45
_REACH = 1.0  # m, of the cone and the fan: clear of the body
_WIDEST_CONE = radians(75)  # a wider cone would merge with the fan, and then look narrow again
_FACETS = 16
_BOUNDS_OPACITY = 0.5
_STATUS_BELOW, _STATUS_ABOVE = 0.8, 1.3  # m, from the origin to the nearest line
_LETTER = 0.08  # m
_COLUMNS, _LINES = 64, 6  # of text: as much as fits the view in config/attitude.rviz
_GREY, _RED, _BLUE = (0.5, 0.5, 0.5), (0.9, 0.1, 0.1), (0.1, 0.3, 0.95)
_WHITE, _TILT_COLOR, _YAW_COLOR = (1.0, 1.0, 1.0), (0.3, 0.85, 1.0), (0.9, 0.5, 1.0)
_COLORS = {Level.OK: (0.2, 0.8, 0.3), Level.WARN: (1.0, 0.75, 0.1), Level.ERROR: (1.0, 0.35, 0.3)}


class Shape(NamedTuple):
    """One marker. Without a `kind`, it deletes the earlier marker of the same name."""

    name: str
    frame: str
    kind: int | None = None
    position: Vec = ZERO
    size: Vec = (1.0, 1.0, 1.0)
    color: Vec = _GREY
    opacity: float = 1.0  # of the triangles
    text: str = ""
    points: tuple[Vec, ...] = ()
    number: int = 0  # among those of its name

    def fill(self, marker: Any, point: Callable[..., Any]) -> Any:
        """Works with the classes of rclpy and rosbags. With a zero stamp and `frame_locked`, RViz
        moves the marker along with its frame."""
        marker.header.frame_id, marker.ns, marker.frame_locked = self.frame, self.name, True
        marker.type, marker.action = (0, _DELETE) if self.kind is None else (self.kind, 0)
        marker.id = self.number
        marker.pose.orientation.w = 1.0
        position, scale, color = marker.pose.position, marker.scale, marker.color
        position.x, position.y, position.z = self.position
        scale.x, scale.y, scale.z = self.size
        color.r, color.g, color.b, color.a = (*self.color, 1.0)
        marker.text = self.text
        corners = {xyz: point(x=xyz[0], y=xyz[1], z=xyz[2]) for xyz in set(self.points)}
        marker.points = [corners[xyz] for xyz in self.points]
        # With a colour for each corner, RViz draws triangles unshaded. It multiplies their alpha
        # by the marker's, and blends only if theirs is below 1.
        corner_color = type(color)(r=color.r, g=color.g, b=color.b, a=self.opacity)
        marker.colors = [corner_color] * len(self.points)
        return marker


class Axes(NamedTuple):
    """Three axes of the body's frame, at right angles, that the bounds are drawn along."""

    ahead: Vec
    left: Vec
    up: Vec

    def point(self, ahead: float, left: float, up: float) -> Vec:
        x, y, z = (ahead * a + left * b + up * c for a, b, c in zip(*self, strict=True))
        return (x, y, z)


UPRIGHT = Axes((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0))


def upright_axes(settings: Settings, world_q_body: Quat) -> Axes:
    """`up` is the body's axis that is nearest to the vertical, so that the fan of a sensor on its
    side is level too. `ahead` is the nose, unless that points up or down."""
    world_up = (0.0, 0.0, -1.0 if settings.world_frame == "ned" else 1.0)
    vertical = scalar.rotate(scalar.conjugate(world_q_body), world_up)
    nearest = max(range(3), key=lambda axis: abs(vertical[axis]))
    x, y, z = (copysign(1.0, vertical[nearest]) * part for part in UPRIGHT[nearest])
    if nearest == 0:
        return Axes(UPRIGHT.up, (0.0, -x, 0.0), (x, y, z))
    return Axes(UPRIGHT.ahead, (0.0, z, -y), (x, y, z))


def scene(
    settings: Settings,
    verdict: Verdict,
    covariance: Covariance,
    axes: Axes = UPRIGHT,
    heading_source: str = GYRO,
) -> tuple[Shape, ...]:
    """In the node's own frames. The status is in the fixed one, so it shows even without TF."""
    lines = _status_lines(verdict)
    below = (0.0, 0.0, -_STATUS_BELOW - _LETTER * len(lines) / 2)
    status = _text("status", settings.fixed_frame, below, _status_color(verdict), "\n".join(lines))
    return (*_body(settings.child_frame, verdict, covariance, axes, heading_source), status)


def scene_at_robot(
    frame: str, verdict: Verdict, covariance: Covariance, axes: Axes, heading_source: str = GYRO
) -> tuple[Shape, ...]:
    """All in one of the robot's frames. The status is on top, since the floor is below."""
    lines = _status_lines(verdict)
    above = axes.point(0.0, 0.0, _STATUS_ABOVE + _LETTER * len(lines) / 2)
    status = _text("status", frame, above, _status_color(verdict), "\n".join(lines))
    return (*_body(frame, verdict, covariance, axes, heading_source), status)


def _body(
    frame: str, verdict: Verdict, covariance: Covariance, axes: Axes, heading_source: str
) -> tuple[Shape, ...]:
    hull, nose, fin = (_GREY,) * 3 if verdict.stopped else (_COLORS[verdict.level], _RED, _BLUE)
    bounds = _bounds(frame, covariance, axes, heading_source)
    return (
        Shape("body", frame, _CUBE, ZERO, (0.6, 0.4, 0.1), hull),
        Shape("nose", frame, _ARROW, (0.3, 0.0, 0.0), (0.4, 0.08, 0.08), nose),
        Shape("fin", frame, _CUBE, (-0.2, 0.0, 0.175), (0.2, 0.03, 0.25), fin),
        *(Shape(shape.name, frame) if verdict.stopped else shape for shape in bounds),
    )


def _status_lines(verdict: Verdict) -> list[str]:
    level, message, stopped = verdict
    heading = [*["STOPPED"] * stopped, *[level.name] * (level is not Level.OK)]
    text = f"{', '.join(heading)}: {message}" if heading else message
    return wrap(text, _COLUMNS, max_lines=_LINES, placeholder=" ...", break_on_hyphens=False)


def _status_color(verdict: Verdict) -> Vec:
    return _WHITE if verdict.stopped and verdict.level is Level.OK else _COLORS[verdict.level]


def _bounds(frame: str, covariance: Covariance, axes: Axes, heading_source: str) -> list[Shape]:
    """A cone about the body's upward axis, and a fan about its nose."""
    xx, xy, _, _, yy, _, _, _, zz = covariance
    widest = (xx + yy) / 2 + hypot((xx - yy) / 2, xy)
    # Rounded like the labels, so that a scene often repeats and a bag's writer can reuse it.
    tilt, yaw = (
        min(pi, radians(round(degrees(sigmas * sqrt(variance)), 1)))
        for sigmas, variance in ((_TILT_SIGMAS, widest), (_YAW_SIGMAS, zz))
    )
    steps = [step / _FACETS for step in range(_FACETS + 1)]
    lean = min(tilt, _WIDEST_CONE)
    ring = [(sin(lean) * cos(tau * s), sin(lean) * sin(tau * s), cos(lean)) for s in steps]
    arc = [(cos(yaw * (2 * s - 1)), sin(yaw * (2 * s - 1)), 0.0) for s in steps]
    shapes = []
    for name, angle, rim, label_at, color in (
        ("tilt", tilt, ring, (0.0, 0.0, _REACH + 1.5 * _LETTER), _TILT_COLOR),
        ("yaw", yaw, arc, (_REACH, 0.0, 2 * _LETTER), _YAW_COLOR),
    ):
        edges = pairwise(axes.point(*corner) for corner in rim)
        points = tuple(corner for edge in edges for corner in (ZERO, *edge))
        triangles = Shape(name, frame, _TRIANGLES, size=(_REACH,) * 3, color=color, points=points)
        shapes.append(triangles._replace(opacity=_BOUNDS_OPACITY))
        size = f"+/-{degrees(angle):.1f} deg" if angle < pi else "unknown"
        label = f"{name} {size}"
        if name == "yaw" and heading_source != GYRO and angle < pi:
            label += f" ({heading_source})"
        shapes.append(_text(f"{name}_label", frame, axes.point(*label_at), _WHITE, label))
    return shapes


def _text(name: str, frame: str, position: Vec, color: Vec, text: str) -> Shape:
    """RViz's font has little beyond ASCII, and its spaces are as wide as `scale.x`."""
    plain = text.encode("ascii", "replace").decode()
    return Shape(name, frame, _TEXT, position, (0.4 * _LETTER, 0.0, _LETTER), color, text=plain)

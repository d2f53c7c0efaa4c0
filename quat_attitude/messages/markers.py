"""What RViz shows of the estimate: a body, its status, and the bounds of tilt and yaw."""

from collections.abc import Callable
from itertools import pairwise
from math import cos, degrees, hypot, pi, radians, sin, sqrt, tau
from textwrap import wrap
from typing import Any, NamedTuple

from ..rotation.scalar import ZERO, Vec
from ..samples import Covariance
from ..settings import Settings
from .status import Level, Verdict

_ARROW, _CUBE, _TEXT, _TRIANGLES = 0, 1, 9, 11  # visualization_msgs/Marker types
_DELETE = 2
# 95% of a normal error lies within this many sigmas: along one axis, and in a plane.
_YAW_SIGMAS, _TILT_SIGMAS = 1.96, 2.45
_REACH = 1.0  # m, of the cone and the fan: clear of the body
_WIDEST_CONE = radians(75)  # a wider one would hide in the fan, and then look narrow again
_FACETS = 16
_LETTER = 0.08  # m
_COLUMNS, _LINES = 64, 6  # of text: as much as fits the view in config/attitude.rviz
_GREY, _RED, _BLUE = (0.5, 0.5, 0.5), (0.9, 0.1, 0.1), (0.1, 0.3, 0.95)
_WHITE, _TILT_COLOR, _YAW_COLOR = (1.0, 1.0, 1.0), (0.3, 0.85, 1.0), (0.9, 0.5, 1.0)
_COLORS = {Level.OK: (0.2, 0.8, 0.3), Level.WARN: (1.0, 0.75, 0.1), Level.ERROR: (1.0, 0.35, 0.3)}


class Shape(NamedTuple):
    """One marker. Without a `kind`, it takes back the last one of its name."""

    name: str
    frame: str
    kind: int | None = None
    position: Vec = ZERO
    size: Vec = (1.0, 1.0, 1.0)
    color: Vec = _GREY
    opacity: float = 1.0
    text: str = ""
    points: tuple[Vec, ...] = ()

    def fill(self, marker: Any, point: Callable[..., Any]) -> Any:
        """Takes rclpy's classes and rosbags' alike. With a zero stamp and `frame_locked`, RViz
        moves the marker along with its frame."""
        marker.header.frame_id, marker.ns, marker.frame_locked = self.frame, self.name, True
        marker.type, marker.action = (0, _DELETE) if self.kind is None else (self.kind, 0)
        marker.pose.orientation.w = 1.0
        position, scale, color = marker.pose.position, marker.scale, marker.color
        position.x, position.y, position.z = self.position
        scale.x, scale.y, scale.z = self.size
        color.r, color.g, color.b, color.a = (*self.color, self.opacity)
        marker.text = self.text
        corners = {xyz: point(x=xyz[0], y=xyz[1], z=xyz[2]) for xyz in set(self.points)}
        marker.points = [corners[xyz] for xyz in self.points]
        marker.colors = [color] * len(self.points)  # so that RViz leaves them unshaded
        return marker


def scene(settings: Settings, verdict: Verdict, covariance: Covariance) -> tuple[Shape, ...]:
    """All but the body stands in the fixed frame, about whose axes the covariance is. So it also
    shows while there is no TF."""
    body, world = settings.child_frame, settings.fixed_frame
    hull, nose, fin = (_GREY,) * 3 if verdict.stopped else (_COLORS[verdict.level], _RED, _BLUE)
    bounds = _bounds(world, covariance)
    return (
        Shape("body", body, _CUBE, ZERO, (0.6, 0.4, 0.1), hull),
        Shape("nose", body, _ARROW, (0.3, 0.0, 0.0), (0.4, 0.08, 0.08), nose),
        Shape("fin", body, _CUBE, (-0.2, 0.0, 0.175), (0.2, 0.03, 0.25), fin),
        _status(world, verdict),
        *(Shape(shape.name, world) if verdict.stopped else shape for shape in bounds),
    )


def _status(frame: str, verdict: Verdict) -> Shape:
    level, message, stopped = verdict
    heading = [*["STOPPED"] * stopped, *[level.name] * (level is not Level.OK)]
    text = f"{', '.join(heading)}: {message}" if heading else message
    lines = wrap(text, _COLUMNS, max_lines=_LINES, placeholder=" ...", break_on_hyphens=False)
    color = _WHITE if stopped and level is Level.OK else _COLORS[level]
    below = (0.0, 0.0, -0.8 - _LETTER * len(lines) / 2)
    return _text("status", frame, below, color, "\n".join(lines))


def _bounds(frame: str, covariance: Covariance) -> list[Shape]:
    """A cone about the vertical, and a level fan about x."""
    xx, xy, _, _, yy, _, _, _, zz = covariance
    widest = (xx + yy) / 2 + hypot((xx - yy) / 2, xy)
    # Only as fine as the labels, so that a scene often repeats and a bag's writer can reuse it.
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
        points = tuple(corner for edge in pairwise(rim) for corner in (ZERO, *edge))
        shapes.append(Shape(name, frame, _TRIANGLES, ZERO, (_REACH,) * 3, color, 0.65, "", points))
        size = f"+/-{degrees(angle):.1f} deg" if angle < pi else "unknown"
        shapes.append(_text(f"{name}_label", frame, label_at, _WHITE, f"{name} {size}"))
    return shapes


def _text(name: str, frame: str, position: Vec, color: Vec, text: str) -> Shape:
    """RViz's font has little beyond ASCII, and its spaces are as wide as `scale.x`."""
    plain = text.encode("ascii", "replace").decode()
    return Shape(name, frame, _TEXT, position, (0.4 * _LETTER, 0.0, _LETTER), color, text=plain)

"""The fixed transforms between a robot's frames, as told on /tf_static."""

from collections.abc import Iterable
from math import hypot, isnan

from ..rotation import scalar
from ..rotation.scalar import IDENTITY, ZERO, Quat, Vec
from ..samples import Transform
from ..settings import frame_name

_FURTHEST = 1e3  # m; no robot is larger
_UNIT_TOLERANCE = 0.01  # of a quaternion's squared length, as in tf2

Pose = tuple[Quat, Vec]  # of one frame in another


def refusal(transform: Transform) -> str:
    """If tf2 would ignore this transform, a message that says why; otherwise empty."""
    parent, child = frame_name(transform.parent), frame_name(transform.child)
    length = hypot(*transform.parent_q_child)
    if not (parent and child):
        reason = "a frame's name is empty"
    elif parent == child:
        reason = "a frame cannot be its own parent"
    elif any(map(isnan, (*transform.parent_q_child, *transform.translation))):
        reason = "it contains NaN"
    elif abs(length * length - 1.0) >= _UNIT_TOLERANCE:
        reason = f"its quaternion has the length {length:.4g}, not 1"
    else:
        return ""
    return (
        f"Ignoring the static transform from {parent!r:.80} to {child!r:.80}, as tf2 does: "
        f"{reason}. Correct it where it is published."
    )


class StaticTree:
    def __init__(self) -> None:
        self._parents: dict[str, tuple[str, Pose]] = {}

    def add(self, transforms: Iterable[Transform]) -> None:
        """A transform that tf2 would ignore leaves the tree as it was."""
        for transform in transforms:
            if not refusal(transform):
                parent, child, q, translation = transform
                pose = scalar.normalize(q), translation if hypot(*translation) < _FURTHEST else ZERO
                self._parents[frame_name(child)] = (frame_name(parent), pose)

    def root(self, frame: str) -> str:
        """The topmost frame that this one is fixed to, or the frame itself."""
        return list(self._ancestors(frame_name(frame)))[-1]

    def rotation(self, target: str, source: str) -> Quat | None:
        """`target_q_source`, or None if no chain of transforms joins the two."""
        pose = self.transform(target, source)
        return pose and pose[0]

    def transform(self, target: str, source: str) -> Pose | None:
        """Likewise, with the source's origin in the target."""
        from_target = self._ancestors(frame_name(target))
        for frame, (q, origin) in self._ancestors(frame_name(source)).items():
            if frame in from_target:
                frame_q_target, (x, y, z) = from_target[frame]
                return _chained(
                    (scalar.conjugate(frame_q_target), ZERO), (q, _sum(origin, (-x, -y, -z)))
                )
        return None

    def _ancestors(self, frame: str) -> dict[str, Pose]:
        pose = (IDENTITY, ZERO)
        found = {frame: pose}
        while frame in self._parents and self._parents[frame][0] not in found:
            frame, in_parent = self._parents[frame]
            found[frame] = pose = _chained(in_parent, pose)
        return found


def _chained(outer: Pose, inner: Pose) -> Pose:
    return scalar.multiply(outer[0], inner[0]), _sum(outer[1], scalar.rotate(outer[0], inner[1]))


def _sum(a: Vec, b: Vec) -> Vec:
    return (a[0] + b[0], a[1] + b[1], a[2] + b[2])

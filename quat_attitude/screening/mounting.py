"""The fixed rotations between a robot's frames, as told on /tf_static."""

from collections.abc import Iterable
from math import hypot, inf

from ..rotation import scalar
from ..rotation.scalar import IDENTITY, Quat
from ..samples import Transform
from ..settings import frame_name


class StaticTree:
    def __init__(self) -> None:
        self._parents: dict[str, tuple[str, Quat]] = {}

    def add(self, transforms: Iterable[Transform]) -> None:
        for parent, child, q, _ in transforms:
            if 0.5 < hypot(*q) < inf:
                self._parents[frame_name(child)] = (frame_name(parent), scalar.normalize(q))

    def rotation(self, target: str, source: str) -> Quat | None:
        """`target_q_source`, or None if no chain of transforms joins the two."""
        from_target = self._ancestors(frame_name(target))
        for frame, frame_q_source in self._ancestors(frame_name(source)).items():
            if frame in from_target:
                return scalar.multiply(scalar.conjugate(from_target[frame]), frame_q_source)
        return None

    def _ancestors(self, frame: str) -> dict[str, Quat]:
        q = IDENTITY
        found = {frame: q}
        while frame in self._parents and self._parents[frame][0] not in found:
            frame, parent_q_child = self._parents[frame]
            found[frame] = q = scalar.multiply(parent_q_child, q)
        return found

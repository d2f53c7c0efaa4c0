"""The world's axes, seen from the level frame in which the filters work."""

from ..rotation import scalar
from ..rotation.conventions import WORLD_Q_ENU
from ..rotation.scalar import Quat


class World:
    """`yaw` is the turn about the vertical from the level frame to ENU."""

    def __init__(self, name: str) -> None:
        self.q_enu = WORLD_Q_ENU[name]
        self.z_up = -1.0 if name == "ned" else 1.0
        self._yaw_of_east = scalar.to_rpy(self.q_enu)[2]

    def q_level(self, yaw: float) -> Quat:
        return scalar.multiply(self.q_enu, scalar.exp(0.0, 0.0, yaw))

    def yaw_of_level(self, yaw: float) -> float:
        """Where the level frame's x points."""
        return self._yaw_of_east + self.z_up * yaw

"""Compares the direction of gravity with the mounting on /tf_static."""

from math import hypot

from ..rotation import scalar
from ..rotation.scalar import Vec
from ..settings import Settings
from .health import Fault, Health
from .mounting import StaticTree

_USUAL_BASE = "base_link"
_Z_DOWN_ENDINGS = ("_frd", "_ned")
_LOOKS = 2  # readings, a second apart, that show how the base started
_DOWN = -0.8  # the share of the force along the base's z, below which it is upside down


class Upright:
    """If a base starts upside down and stays so, its accelerometer is probably negated."""

    def __init__(self, settings: Settings, health: Health) -> None:
        self._health = health
        self._base = settings.base_frame or _USUAL_BASE
        self._settled = settings.world_frame == "ned" or self._base.endswith(_Z_DOWN_ENDINGS)
        self._forces: list[Vec] = []  # the first ones, and the latest

    def observe(self, force: Vec) -> None:
        if not self._settled:
            self._forces[_LOOKS:] = [force]

    def judge(self, tree: StaticTree, sensor_frame: str) -> None:
        # Where the IMU's own frame is the base, nothing says which way up that is.
        is_own = self._base == sensor_frame != _USUAL_BASE
        if self._settled or is_own or len(self._forces) < _LOOKS:
            return
        if base_q_sensor := tree.rotation(self._base, sensor_frame):
            down = (scalar.rotate(base_q_sensor, f)[2] < _DOWN * hypot(*f) for f in self._forces)
            self._settled = not all(down)
            self._health.hold(Fault.UPSIDE_DOWN, not self._settled, self._base)

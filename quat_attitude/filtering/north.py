"""A source of north: an aid that also knows which way the level frame points."""

from typing import Any, NamedTuple, Protocol

from ..rotation.checks import Array
from ..rotation.scalar import Quat, Vec
from .aid import Aid
from .history import History


class North(NamedTuple):
    """One source's answer."""

    turn: float  # rad about the vertical, from the level frame to true east, north and up
    variance: float
    gyro_bias: Vec | None = None  # if the source knows it better than the inertial filter does
    provisional: bool = False  # whether it may still swing far, until motion has settled it
    magnetic_disturbance: bool = False


class SmoothedYaw(NamedTuple):
    """Of one window, in the smoother's backward pass."""

    turn: float
    variance: float
    gyro_bias: Array
    magnetic_disturbance: bool = False


class BackwardPass(Protocol):
    def step(self, record: Any, change: Array, unaided: SmoothedYaw) -> SmoothedYaw:
        """Called for each window, from the last to the first.

        `record` is what the source's `record` gave for that window, or None. `change` is what
        smoothing adds to the inertial filter's state, and `unaided` the smoothed yaw without north.
        """
        ...


class NorthSource(Aid):
    """heading.py decides which source holds the published yaw."""

    def north(self) -> North | None:
        """None while the source has no idea. Asked after each window's correction."""
        return None

    def initialize_north(
        self, reading: tuple[int, Any], history: History, level_q_strapdown: Quat
    ) -> None:
        """Take north from one reading if that is possible, for the very first outputs."""

    @property
    def discredited(self) -> bool:
        """Whether the north that it gave before has turned out to be worthless."""
        return False

    def record(self) -> Any:
        """What the backward pass needs of this window. It is pickled. Only asked when smoothing."""
        return None

    def backward_pass(self) -> BackwardPass | None:
        """None if the source has nothing to add to the smoothed yaw."""
        return None

"""A source of north: an aid that also knows which way the level frame points."""

from typing import Any, ClassVar, NamedTuple, Protocol

from ..rotation.checks import Array
from ..rotation.scalar import Quat, Vec
from .aid import Aid, Readings
from .history import History
from .kalman import Gaussian

# Where two sources disagree, the one of the higher rank is right.
MAGNETIC_RANK, GNSS_RANK, OUTSIDE_RANK = range(3)


class Tilt(NamedTuple):
    """A source's own estimate of the level frame's tilt error."""

    x: float  # rad
    y: float
    variance: float  # about each axis


class North(NamedTuple):
    """One source's answer."""

    turn: float  # rad about the vertical, from the level frame to true east, north and up
    variance: float
    gyro_bias: Vec | None = None  # if the source knows it better than the inertial filter does
    provisional: bool = False  # whether it may still swing far, until motion has settled it
    magnetic_disturbance: bool = False
    tilt: Tilt | None = None
    tilt_gain: float = 0.0  # its variance grows by so many times that of a lasting tilt error


class Situation(NamedTuple):
    """What the rest of the filter has concluded from a window."""

    level_q_strapdown: Quat
    posterior: Gaussian  # of the inertial filter
    yaw: float  # the turn from the level frame to where the inertial filter's yaw is zero
    yaw_variance: float  # of that, without any source of north
    at_rest: bool
    holds_yaw: bool  # whether the rest has lasted so long that yaw is held still
    vertical_bias_aided: bool  # whether an aid is measuring the gyro's bias about the vertical
    twists: Readings  # odometry's in this window, if its speed may be used
    forward: Vec  # the base's x, in the IMU's frame
    unmodelled_tilt: float = 0.0  # the variance of tilt beyond the filter's own


class SmoothedYaw(NamedTuple):
    """Of one window, in the smoother's backward pass."""

    turn: float
    variance: float
    gyro_bias: Array
    magnetic_disturbance: bool = False
    tilt: Tilt | None = None


class BackwardPass(Protocol):
    def step(self, record: Any, change: Array, unaided: SmoothedYaw) -> SmoothedYaw | None:
        """Called for each window, from the last to the first. None if it has no answer there.

        `record` is what the source's `record` gave for that window, or None. `change` is what
        smoothing adds to the inertial filter's state, and `unaided` the smoothed yaw without north.
        """
        ...


class NorthSource(Aid):
    """heading.py decides which source holds the published yaw."""

    rank: ClassVar[int] = MAGNETIC_RANK
    # Whether yaw is published as unknown until north is found, rather than counted from the start.
    awaited: ClassVar[bool] = False

    def conclude(self, situation: Situation) -> None:
        """Called after each window's correction, also before the source's first reading."""

    def skip(self, variance: float) -> None:
        """The body turned unseen, by an angle of this variance."""

    def others_differ(self, offsets: dict[int, float]) -> None:
        """By rank, the angle to add to each lower source's north that is clearly off this one's."""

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


class CarriedBack:
    """For a backward pass: the gyro carries north back from the latest window that had it."""

    def __init__(self) -> None:
        self._later: tuple[SmoothedYaw, SmoothedYaw] | None = None  # the answer, and unaided yaw

    def note(self, answer: SmoothedYaw, unaided: SmoothedYaw) -> SmoothedYaw:
        self._later = answer, unaided
        return answer

    def answer(self, unaided: SmoothedYaw) -> SmoothedYaw | None:
        if self._later is None:
            return None
        answer, later = self._later
        variance = answer.variance + abs(later.variance - unaided.variance)
        return SmoothedYaw(unaided.turn + answer.turn - later.turn, variance, unaided.gyro_bias)

    def variance(self, forward: float, growth: float) -> float:
        """For a window that the source smooths itself. Going forward it had this variance, and
        until the next window that grew by `growth`."""
        return min(self._later[0].variance + max(growth, 0.0), forward) if self._later else forward

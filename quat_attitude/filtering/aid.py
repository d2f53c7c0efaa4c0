"""What an aid is to the filter. docs/filter.md says how to add one.

For each window, the filter calls the methods of each sensor's aid in this order:

    prepare → support → predict → measurements → review → corrected

Every method has a default that does nothing, so a simple aid only needs `measurements`.
The two built-in aids, rest and gravity, take part only from `predict` to `review`.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, ClassVar, NamedTuple

from ..rotation.checks import Array
from ..rotation.scalar import Quat, Vec
from ..samples import Learned, Window
from ..settings import Settings
from .history import History
from .kalman import Innovation, Kalman, Layout, Measurement, Prediction, Tempering
from .motion import Motion

# Clean readings in SI units and in the IMU's frame, each with its stamp. The oldest comes first.
Readings = Sequence[tuple[int, Any]]


class Step(NamedTuple):
    """What the filter knows about the window that it is working on."""

    window: Window
    level_q_strapdown: Quat
    rotation: Array  # from the body to the level frame, in the middle of the window
    force: Vec | None  # the mean specific force in the level frame, if it may be used
    gyro_errors: Array  # the bias, then the matrix by rows, that were taken off the rates
    motion: Motion
    history: History
    gyro_wrong: bool  # whether the gyro is known to be at fault
    # For a measurement that sees the gyro's vertical bias only through the tilt (gyro_prior.py).
    tempering: Tempering | None = None


class Residual(NamedTuple):
    """A horizontal force divided by gravity, which makes it an angle. Both are in rad²."""

    squared: float
    explained: float  # how much of that can be something other than a tilt error


class Support(NamedTuple):
    """What an aid tells the other parts of the filter, besides its measurements."""

    standing: bool | None = None  # whether the body stands; None if the aid cannot tell
    measures_velocity: bool = False  # if so, the assumption of a small velocity counts less
    residual: Residual | None = None  # the mean force, less the acceleration that the aid sees
    measures_vertical_bias: bool = False
    yaw_rate: float | None = None  # rad/s, if it can stand in for a gyro that tells nothing
    yaw_unknown: bool = False  # whether the aid and the gyro disagree so much that yaw is unknown
    straight: bool = False  # whether the body moves without turning


NO_SUPPORT = Support()


def combined(first: Support, second: Support) -> Support:
    """Where the two differ, motion wins over standing, and the first aid's number is taken."""
    if first is NO_SUPPORT or second is NO_SUPPORT:
        return second if first is NO_SUPPORT else first
    moving = first.standing is False or second.standing is False
    return Support(
        False if moving else first.standing or second.standing,
        first.measures_velocity or second.measures_velocity,
        first.residual or second.residual,
        first.measures_vertical_bias or second.measures_vertical_bias,
        second.yaw_rate if first.yaw_rate is None else first.yaw_rate,
        first.yaw_unknown or second.yaw_unknown,
        first.straight or second.straight,
    )


class Aid:
    """Anything beside the gyro that tells of the attitude. It joins the filter with its first
    reading, and from then on takes part in every window, with or without readings."""

    # An isolated aid's measurements go to a larger copy of the filter, and so never reach the
    # published tilt. It is served last, when the step that the copy must repeat is complete.
    isolated: ClassVar[bool] = False

    def __init__(self, settings: Settings) -> None:
        self.settings = settings  # replaced when a live setting changes

    def add_states(self, layout: Layout) -> None:
        """Append the aid's own states, and keep the slices that `layout` returns. Called once."""

    def prepare(self, step: Step, kalman: Kalman, readings: Readings) -> None:
        """Take the readings that are due. The aid may `inflate` or `reset` states here."""

    def support(self) -> Support:
        return NO_SUPPORT

    def predict(self, step: Step, prediction: Prediction) -> None:
        """Fill in the rows of the aid's own states. Otherwise they are random walks."""

    def measurements(self, step: Step, kalman: Kalman) -> Iterable[Measurement]:
        """Each is fused before the next is asked for."""
        return ()

    def target(self, kalman: Kalman) -> Kalman:
        """The filter that takes the aid's measurements. An isolated aid returns its copy."""
        return kalman

    def review(self, step: Step, kalman: Kalman, innovations: Sequence[Innovation]) -> None:
        """See what became of this window's measurements."""

    def corrected(self, correction: Array) -> None:
        """The attitude has been corrected by these values of the states `model.ATTITUDE`."""

    def turn_during_gap(self, kalman: Kalman, readings: Readings, seconds: float) -> float | None:
        """The angle about the vertical by which the body turned while the IMU was silent, from the
        aid's readings of that time. None if the aid cannot tell."""
        return None

    def interrupt(self) -> None:
        """The velocity or the level frame has jumped, after a gap or a new levelling."""

    def restart(self) -> None:
        """The sensor's mounting or calibration has changed, so its past readings do not count."""

    def learned(self, kalman: Kalman) -> dict[str, Learned]:
        """What is worth keeping for a later run. The names go into the state file."""
        return {}

    def remember(self, learned: Mapping[str, Learned]) -> None:
        """Take what an earlier run has learned, before the first reading. It may be wrong."""

    @property
    def in_use(self) -> bool:
        """Whether the aid is trusted, and has fresh readings."""
        return True

    def details(self) -> Any:
        """A NamedTuple of what the aid has found out about its sensor, for the diagnostics."""
        return None

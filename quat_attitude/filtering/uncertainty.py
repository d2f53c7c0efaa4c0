"""The covariance that is published: the filters' own, plus the errors that they do not model.

The weights were fitted to recordings with ground truth, clean and with faults added.
"""

from math import cos, pi, radians, sin, sqrt

from ..rotation.scalar import ZERO, Vec
from ..samples import Covariance, Window
from .world import World

UNKNOWN_VARIANCE = pi**2 / 3  # of an angle that could be anything
MODELLED_SHARE = 0.45  # of the Kalman filter's variance: it allows for a worse gyro than most
TILT_FLOOR = radians(0.12)  # how truly the axes are aligned
# A reading may trail its stamp by this time, and by this share of the sample period.
TIMING = (0.0006, 0.45)
# Tilt error for each m/s of a vehicle's surge: slow manoeuvres last longer than the filter assumes.
DRIVING_TILT = radians(2.1)
CLIPPED_TILT = 0.6  # rad, when all the accelerations clip
WRONG_TILT = radians(45.0)  # while the gyro is at fault
START_YAW_SIGMA = radians(0.1)
YAW_CREEP = radians(0.006)  # rad/s that yaw's sigma grows by at least, without a magnetometer
_SETTLING_SECONDS = 3.0


def unmodelled_tilt(
    driving: float, raw: float, undecided: float, doubt: float, lasting: float, clipped: float
) -> float:
    """A variance. `raw` is the probability of a raw gyro, and `undecided` the angle by which
    the tilt would differ with one; `doubt` and `lasting` come from agreement.py."""
    vehicle = DRIVING_TILT**2 * driving * (1 + 0.25 * raw)
    return vehicle + 4 * undecided**2 + 20 * doubt + 40 * lasting**2 + (CLIPPED_TILT * clipped) ** 2


def doubted_north(lasting: float) -> float:
    return 30 * lasting**2


def timing_variance(window: Window) -> float:
    """Of an angle, for each (rad/s)² of rate."""
    return TIMING[0] ** 2 + (TIMING[1] * window.period) ** 2


def added_variances(window: Window, spin_squared: float, gyro_wrong: bool) -> tuple[float, float]:
    """To tilt and yaw, by this window alone."""
    if gyro_wrong:
        return WRONG_TILT**2, UNKNOWN_VARIANCE
    return timing_variance(window) * max(window.rate_squared - spin_squared, 0.0) / 2, 0.0


class DriftVariance:
    """Of yaw by the gyro alone. It grows, unless a bias is learned that explains most of it."""

    def __init__(self) -> None:
        self.value = START_YAW_SIGMA**2
        self._seconds = self._added = 0.0
        self._turn = self._lowest = self._highest = 0.0

    def add(self, variance: float) -> None:
        """For good: no bias will explain it."""
        self._added = min(self._added + variance, UNKNOWN_VARIANCE)
        self.value = min(self.value + variance, UNKNOWN_VARIANCE)

    def update(self, window: Window, modelled: float, turn: float, lasting: float) -> None:
        self._seconds += window.seconds
        # Yaw that is corrected afterwards was wrong by as much, for whoever read it then.
        self._turn = turn = self._turn + turn
        settled = self._seconds > _SETTLING_SECONDS
        self._lowest = min(self._lowest, turn) if settled else turn
        self._highest = max(self._highest, turn) if settled else turn
        moved = max(self._highest - turn, turn - self._lowest)
        creep = START_YAW_SIGMA + YAW_CREEP * self._seconds
        due = modelled + self._added + creep**2 + moved**2 + 150 * lasting**2
        held = (sqrt(self.value) + YAW_CREEP * window.seconds) ** 2
        self.value = min(held if held / 4 < due < held else due, UNKNOWN_VARIANCE)


def published_covariance(
    tilt: Vec, yaw_variance: float, world: World, yaw: float, pending: Vec = ZERO
) -> Covariance:
    """`tilt` is (xx, xy, yy) in the level frame, which `yaw` turns to ENU.

    `pending` is a correction, about the world's axes, that has not been published yet.
    """
    xx, xy, yy = tilt
    shrink = min(1.0, 2 * UNKNOWN_VARIANCE / (xx + yy)) / 2
    mean, half, xy = shrink * (xx + yy), shrink * (xx - yy), 2 * shrink * world.z_up * xy
    twice = 2 * world.yaw_of_level(yaw)
    c, s = cos(twice), sin(twice)
    half, xy = c * half - s * xy, s * half + c * xy
    mean += TILT_FLOOR**2
    x, y, z = pending
    xy += x * y
    zz = min(yaw_variance + z * z, UNKNOWN_VARIANCE)
    return (mean + half + x * x, xy, 0.0, xy, mean - half + y * y, 0.0, 0.0, 0.0, zz)

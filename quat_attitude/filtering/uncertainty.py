"""The covariance that is published: the filter's own, plus the errors that it does not model.

The weights were fitted to recordings with ground truth, clean and with faults added.
"""

from math import cos, hypot, radians, sin
from typing import NamedTuple

from ..rotation.scalar import ZERO, Vec
from ..samples import Covariance, Window
from ..settings import GRAVITY
from .inertial import InertialFilter
from .model import ACCEL_BIAS, MOVING_BIAS, TILT, WHOLE_YAW
from .scales import UNKNOWN_VARIANCE
from .world import World

# Shares of the filter's variances, whose priors allow for a worse gyro than most.
TILT_SHARE, YAW_SHARE = 0.55, 0.14
# Yaw's share is larger by this much while the sigma of the vertical bias is above UNKNOWN_BIAS.
UNKNOWN_BIAS_SHARE, UNKNOWN_BIAS = 1.5, radians(0.17)
REVISED_SHARE = 0.12  # of the square of a later correction of yaw
SETTLING_SECONDS = 2.5  # after a start, in which corrections of yaw do not count
EXCESS_SECONDS = 10.0  # in which an excess residual of the tilt adds its square to yaw's variance
UNDECIDED_GAIN = 6.0  # on the square of the angle by which the answer for a raw gyro differs
EXCESS_GAIN = 30.0  # on the squared excess residual, which shows only part of a tilt error
YAW_BY_FORCE = 0.2  # rad for each m/s² of the accelerometer's bias, which skews the vertical
DRIVING_TILT = radians(2.2)  # for each m/s of a vehicle's manoeuvres, which outlast the model's
BANK_SHARE = 0.3  # of the square of a bank that the force's length suggests
FORCE_SCALE_ERROR = 0.04  # of the squared length, as a share: what a raw accelerometer may have
FASTEST_FLIGHT = 50.0  # m/s
ALIGNMENT = radians(0.12)  # how truly the axes are aligned
WRONG_TILT = radians(45.0)  # while the gyro is at fault, or all accelerations clip


class Added(NamedTuple):
    """Variances of one window that the Kalman filter does not model."""

    lasting_tilt: float = 0.0  # later windows can still take some of it away
    momentary_tilt: float = 0.0  # due to this window alone
    momentary_yaw: float = 0.0
    driving_tilt: float = 0.0  # the part of `lasting_tilt` that a vehicle's manoeuvres cause


def added(inertial: InertialFilter, window: Window) -> Added:
    unaided = 0.0 if inertial.rest.at_rest else 1 - inertial.velocity_aided
    driving = DRIVING_TILT**2 * inertial.motion.driving * unaided
    lasting = driving + _banked_tilt(inertial) * unaided + _other_lasting_tilt(inertial, window)
    if inertial.gyro_wrong:
        return Added(lasting, WRONG_TILT**2, UNKNOWN_VARIANCE)
    timing = (window.period / 2) ** 2  # by which a reading may be off its stamp
    yaw_rate_squared = inertial.motion.yaw_rate**2
    tilt_rate_squared = max(window.rate_squared - yaw_rate_squared, 0.0)
    return Added(lasting, timing * tilt_rate_squared / 2, timing * yaw_rate_squared, driving)


def _banked_tilt(inertial: InertialFilter) -> float:
    """An aircraft that is started in a steady, banked turn feels level. Only the force gives that
    away: it is 1 / cos(bank) times as long as gravity."""
    vertical = inertial.consistency.force.slow_mean[2] / GRAVITY
    bank_squared = max(vertical**2 - 1 - FORCE_SCALE_ERROR, 0.0)
    largest_bank = inertial.motion.course_rate * FASTEST_FLIGHT / GRAVITY
    return BANK_SHARE * min(bank_squared, largest_bank**2)


def _other_lasting_tilt(inertial: InertialFilter, window: Window) -> float:
    consistency = inertial.consistency
    return (
        inertial.levelling.residual**2 * inertial.motion.still
        + UNDECIDED_GAIN * hypot(*inertial.kalman.x[TILT].tolist()) ** 2
        + EXCESS_GAIN * (consistency.excess + consistency.mean_excess**2)
        + (WRONG_TILT * window.accel_clipped) ** 2
    )


class YawVariance:
    """Of a yaw that the gyro holds alone, since it was last given with this variance.

    It is the sum of these parts:

    modelled    the Kalman filter's own variance of yaw, scaled
    unseen      turns that no estimate of the gyro's errors will explain; this part only grows
    rivals      a steady rate may have been a turn and not bias, or the reverse (aids/rest)
    revised     how far later corrections have moved yaw
    undecided   how far the answer for a raw gyro differs from the published one
    skew        the accelerometer's bias skews the vertical, about which yaw is measured
    """

    def __init__(self, variance: float, yaw: float = 0.0) -> None:
        self.value = variance
        self._unseen = variance
        self._seconds = 0.0
        self._seconds_moving = 0.0
        self._yaw = yaw  # the sum of the inertial filter's corrections
        # The range of the yaws that were published, relative to what is now believed of them.
        self._lowest = self._highest = 0.0

    def add(self, variance: float) -> None:
        """The body turned by an angle that no estimate of the gyro's errors will explain."""
        self._unseen += variance
        self.value += variance

    def update(self, inertial: InertialFilter, dt: float) -> None:
        self._seconds += dt
        self._add_unseen(inertial, dt)
        x, P = inertial.posterior
        own = sum(map(sum, P[WHOLE_YAW, WHOLE_YAW].tolist()))
        modelled = own * _yaw_share(inertial.prior.vertical_variance)
        revised = REVISED_SHARE * self._revision(inertial) ** 2
        undecided = UNDECIDED_GAIN * sum(inertial.kalman.x[WHOLE_YAW].tolist()) ** 2
        skew = (YAW_BY_FORCE * hypot(*x[ACCEL_BIAS].tolist())) ** 2
        rivals = inertial.rest.doubt.gyro_yaw
        self.value = modelled + self._unseen + rivals + revised + undecided + skew

    def _add_unseen(self, inertial: InertialFilter, dt: float) -> None:
        self._seconds_moving = 0.0 if inertial.rest.at_rest else self._seconds_moving + dt
        self._unseen += 2 * MOVING_BIAS**2 * self._seconds_moving * dt  # d/dt of (bias · t)²
        # What leads the tilt astray turns yaw as well.
        self._unseen += inertial.consistency.mean_excess**2 * dt / EXCESS_SECONDS

    def _revision(self, inertial: InertialFilter) -> float:
        """A yaw that is corrected afterwards was wrong by as much, for whoever read it then."""
        change = inertial.yaw - self._yaw
        self._yaw = inertial.yaw
        if self._seconds > SETTLING_SECONDS and not inertial.rest.holds_yaw:
            self._lowest = min(self._lowest - change, 0.0)
            self._highest = max(self._highest - change, 0.0)
        return max(-self._lowest, self._highest)


def _yaw_share(vertical_bias_variance: float) -> float:
    unknown = vertical_bias_variance / (vertical_bias_variance + UNKNOWN_BIAS**2)
    return YAW_SHARE + UNKNOWN_BIAS_SHARE * unknown


def published_covariance(
    tilt: Vec, yaw_variance: float, world: World, yaw: float, pending: Vec = ZERO
) -> Covariance:
    """`tilt` is (xx, xy, yy) in the level frame, which `yaw` turns to ENU.

    `pending` is a correction, about the world's axes, that has not been published yet.
    """
    xx, xy, yy = tilt
    cap = UNKNOWN_VARIANCE / max((xx + yy) / 2, UNKNOWN_VARIANCE)  # 1, unless tilt is unknown
    # A 2 × 2 covariance is a mean, and a part (half, xy) that turns by twice the frame's angle.
    mean = cap * (xx + yy) / 2
    half = cap * (xx - yy) / 2
    xy *= cap * world.z_up
    twice = 2 * world.yaw_of_level(yaw)
    c, s = cos(twice), sin(twice)
    half, xy = c * half - s * xy, s * half + c * xy
    mean += ALIGNMENT**2
    x, y, z = pending
    xy += x * y
    zz = min(yaw_variance + ALIGNMENT**2 + z * z, UNKNOWN_VARIANCE)
    return (mean + half + x * x, xy, 0.0, xy, mean - half + y * y, 0.0, 0.0, 0.0, zz)

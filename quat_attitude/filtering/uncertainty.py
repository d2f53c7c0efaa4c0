"""The covariance that is published: the filter's own, plus the errors that it does not model.

The weights were fitted to recordings with ground truth, clean and with faults added.
"""

from math import cos, hypot, radians, sin, sqrt
from typing import NamedTuple

from ..rotation.scalar import ZERO, Vec
from ..samples import Covariance, Window
from .inertial import InertialFilter
from .model import ACCEL_BIAS, TILT, WHOLE_YAW
from .scales import MANOEUVRE_SECONDS, UNKNOWN_VARIANCE
from .world import World

# Shares of the filter's variances, whose priors allow for a worse gyro than most. Until an aid has
# measured the bias about the vertical, it is the other way round: gravity's word on that is frail.
TILT_SHARE, YAW_SHARE, UNMEASURED_SHARE = 0.55, 0.12, 6.0
UNDECIDED_GAIN = 6.0  # on the square of the angle by which the answer for a raw gyro differs
EXCESS_GAIN = 30.0  # on the squared excess residual, which shows only part of a tilt error
MOVING_BIAS = radians(0.019)  # rad/s by which force and vibration shift a bias known from rest
YAW_BY_FORCE = 0.4  # rad for each m/s² of the accelerometer's bias, which skews the vertical
DRIVING_TILT = radians(2.2)  # for each m/s of a vehicle's manoeuvres, which outlast the model's
ALIGNMENT = radians(0.12)  # how truly the axes are aligned
WRONG_TILT = radians(45.0)  # while the gyro is at fault, or all accelerations clip


class Added(NamedTuple):
    """Variances of one window that the Kalman filter does not model."""

    lasting_tilt: float = 0.0  # later windows can still take some of it away
    momentary_tilt: float = 0.0  # due to this window alone
    momentary_yaw: float = 0.0


def added(inertial: InertialFilter, window: Window) -> Added:
    lasting = _lasting_tilt(inertial, window)
    if inertial.gyro_wrong:
        return Added(lasting, WRONG_TILT**2, UNKNOWN_VARIANCE)
    timing = (window.period / 2) ** 2  # by which a reading may be off its stamp
    yaw_rate_squared = inertial.motion.yaw_rate**2
    tilt_rate_squared = max(window.rate_squared - yaw_rate_squared, 0.0)
    return Added(lasting, timing * tilt_rate_squared / 2, timing * yaw_rate_squared)


def _lasting_tilt(inertial: InertialFilter, window: Window) -> float:
    consistency = inertial.consistency
    unaided = 0.0 if inertial.rest.found else 1 - inertial.velocity_aided
    return (
        DRIVING_TILT**2 * inertial.motion.driving * unaided
        + inertial.levelling.residual**2 * inertial.motion.still
        + UNDECIDED_GAIN * hypot(*inertial.kalman.x[TILT].tolist()) ** 2
        + EXCESS_GAIN * (consistency.excess + consistency.mean_excess**2)
        + (WRONG_TILT * window.accel_clipped) ** 2
    )


class YawVariance:
    """Of yaw without a magnetometer, since it was last given with this variance."""

    def __init__(self, variance: float, yaw: float = 0.0) -> None:
        self.value = self._unseen = variance
        self._seconds = self._moving = self._lowest = self._highest = 0.0
        self._yaw = yaw

    def add(self, variance: float) -> None:
        """The body turned by an angle that no estimate of the gyro's errors will explain."""
        self._unseen += variance
        self.value += variance

    def update(self, inertial: InertialFilter, dt: float) -> None:
        rest, (x, P) = inertial.rest, inertial.posterior
        self._seconds, self._moving = self._seconds + dt, 0.0 if rest.found else self._moving + dt
        self._unseen += rest.unexplained + 2 * MOVING_BIAS**2 * self._moving * dt
        # Yaw that is corrected afterwards was wrong by as much, for whoever read it then. Holding
        # it at rest corrects only noise.
        change, self._yaw = inertial.yaw - self._yaw, inertial.yaw
        if self._seconds > MANOEUVRE_SECONDS and not rest.holds:
            self._lowest = min(self._lowest - change, 0)
            self._highest = max(self._highest - change, 0)
        revised = max(-self._lowest, self._highest)
        undecided = sum(inertial.kalman.x[WHOLE_YAW].tolist())
        variance = sum(map(sum, P[WHOLE_YAW, WHOLE_YAW].tolist()))
        share = YAW_SHARE if rest.ever else sqrt(YAW_SHARE * UNMEASURED_SHARE)
        self.value = self._unseen + (
            (share if inertial.vertical_bias_measured else UNMEASURED_SHARE) * variance
            + YAW_SHARE * revised**2
            + UNDECIDED_GAIN * undecided**2
            + (YAW_BY_FORCE * hypot(*x[ACCEL_BIAS].tolist())) ** 2
        )


def published_covariance(
    tilt: Vec, yaw_variance: float, world: World, yaw: float, pending: Vec = ZERO
) -> Covariance:
    """`tilt` is (xx, xy, yy) in the level frame, which `yaw` turns to ENU.

    `pending` is a correction, about the world's axes, that has not been published yet.
    """
    xx, xy, yy = tilt
    shrink = UNKNOWN_VARIANCE / max(xx + yy, 2 * UNKNOWN_VARIANCE)
    mean, half, xy = shrink * (xx + yy), shrink * (xx - yy), 2 * shrink * world.z_up * xy
    twice = 2 * world.yaw_of_level(yaw)
    c, s = cos(twice), sin(twice)
    half, xy = c * half - s * xy, s * half + c * xy
    mean += ALIGNMENT**2
    x, y, z = pending
    xy += x * y
    zz = min(yaw_variance + ALIGNMENT**2 + z * z, UNKNOWN_VARIANCE)
    return (mean + half + x * x, xy, 0.0, xy, mean - half + y * y, 0.0, 0.0, 0.0, zz)

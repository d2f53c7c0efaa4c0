"""The policy on gyro bias: how much of the Kalman filter's to believe, and when a steady rate is
bias rather than a turn."""

from math import dist, hypot, radians, sqrt

import numpy as np

from ..rotation.checks import Array
from ..rotation.scalar import ZERO, Vec, blend
from .classes import NO_SHRINKAGE, Shrinkage, shrinkage
from .kalman import Kalman
from .model import GYRO_BIAS, STATES, TILT, YAW

# Bias per axis (rad/s) and prior weight of: a calibrated gyro, a fair one, a raw one.
CLASSES = ((radians(0.05), 1.0), (radians(0.3), 1.0), (1.0, 1.5))
BIAS_SIGMAS = 1.8  # gyro_bias_limit, in standard deviations of a raw gyro's bias
LARGEST_BIAS = 0.5  # rad/s

# Bias about the vertical is believed once the vertical has moved this far in the body.
TILT_SPREAD = radians(12.0)
_SPREAD_SECONDS = 120.0
_ROUGH_TILT = radians(5.0)
_KNOWN_BIAS = radians(0.15)
# Until then it may be this large, and so many times the bias about the level axes.
UNPROVEN_BIAS = radians(0.1)
UNPROVEN_RATIO = 3.0
_UNPROVEN_SHARE = 0.1  # of a raw gyro's variance, that a compass must allow for

# A steady rate is bias if it lies within this many squared sigmas of the estimate.
BIAS_GATE = 16.0
BIAS_TOLERANCE = radians(0.1)  # rad/s
# One that does not is bias after all if it is no turn about the vertical,
NO_TURN = (radians(0.4), 2.0)  # rad/s, for so many seconds
# or if it is this near the estimate for this long, as when the gyro has warmed up.
WARMED_UP = (radians(1.0), 20.0)
_LEAK = 0.15  # of a true turn, into the level axes: gravity is not all that is felt

_RENEW_STEPS = 5


class BiasPolicy:
    def __init__(self, gyro_bias_limit: float) -> None:
        self.raw_variance = (gyro_bias_limit / BIAS_SIGMAS) ** 2
        self.shrinkage: Shrinkage = NO_SHRINKAGE
        self.drift_variance = self.raw_variance  # of the bias about the vertical
        self.yaw_variance = 0.0  # that this adds to the Kalman filter's
        self.vertical_known = False
        self.sure = False  # of all three axes
        self._limit = gyro_bias_limit
        self._mean_up, self._mean_variance, self._spread_seconds = ZERO, 0.0, 0.0
        self._seconds = self._unproven_seconds = 0.0
        self._wander = 0.0
        self._unrenewed = _RENEW_STEPS
        # What the classes make of the bias about the vertical, and its variance.
        self._vertical = (0.0, self.raw_variance)

    def reopen(self, kalman: Kalman, variance: float) -> None:
        kalman.widen(GYRO_BIAS, variance)
        self._wander += variance

    def forget_yaw(self) -> None:
        self._unproven_seconds = self.yaw_variance = 0.0

    def weigh(self, kalman: Kalman, up: Vec, vehicle: float, at_rest: bool, dt: float) -> None:
        """Renew `shrinkage` and the variances. `vehicle` is from 0 to 1."""
        self._seconds += dt
        self.vertical_known |= at_rest
        doubt = 0.0
        if self.vertical_known:
            self._unproven_seconds *= 0.9 if at_rest else 1 - dt / 20
        else:
            doubt = max(1 - (self._spread(kalman, up, dt) / TILT_SPREAD**2) ** 2, 0.0)
            self._unproven_seconds += doubt * dt
        # A bias that is known changes slowly, and so does the pull on it.
        self._unrenewed += 1
        if self._unrenewed >= _RENEW_STEPS or not self.sure:
            self._unrenewed = 0
            self._renew(kalman, np.array(up), doubt, vehicle)

    def _spread(self, kalman: Kalman, up: Vec, dt: float) -> float:
        """The mean square by which the vertical has moved, leaving out our own corrections."""
        variance = float(kalman.P[TILT, TILT].trace())
        dt /= 1 + variance / _ROUGH_TILT**2
        self._spread_seconds = min(self._spread_seconds + dt, _SPREAD_SECONDS)
        weight = dt / self._spread_seconds
        self._mean_up = blend(self._mean_up, up, weight)
        self._mean_variance += weight * (variance - self._mean_variance)
        return max(1 - hypot(*self._mean_up) ** 2 - self._mean_variance, 0.0)

    def _renew(self, kalman: Kalman, up: Array, doubt: float, vehicle: float) -> None:
        bias, covariance = kalman.x[GYRO_BIAS], kalman.P[GYRO_BIAS, GYRO_BIAS]
        wander = float(STATES.wanders[GYRO_BIAS.start]) ** 2 * self._seconds + self._wander
        pull, narrowing, raw = shrinkage(bias, covariance, CLASSES, self.raw_variance, wander)
        along = covariance.dot(up)
        variance, vertical = float(along.dot(up)), float(up.dot(bias))
        level_squared = max(float(bias.dot(bias)) - vertical**2, 0.0)
        unproven = UNPROVEN_BIAS**2 + UNPROVEN_RATIO**2 * level_squared
        self._vertical = (
            vertical + float(along.dot(pull)),
            max(variance - float(narrowing.dot(along).dot(along)), 0.0),
        )
        self.drift_variance = self._vertical[1]
        self.yaw_variance = unproven * self._unproven_seconds**2
        self.sure = self.vertical_known and covariance.trace() < _KNOWN_BIAS**2
        if not self.vertical_known:
            self.vertical_known = not doubt and variance < _KNOWN_BIAS**2
            # A vehicle's pitch and roll follow its acceleration, and fake this bias well.
            withheld = doubt * (1 - raw * (1 - vehicle)) * self._vertical[0]
            pull = pull - up * (withheld / variance)
            turn = float(kalman.P[YAW, GYRO_BIAS].dot(up)[0]) * withheld / variance
            self.drift_variance += withheld**2 + doubt * (unproven / 2 + _UNPROVEN_SHARE * variance)
            self.yaw_variance += turn**2 * (0.02 + 0.4 * raw)
        self.shrinkage = Shrinkage(pull, narrowing, raw)

    def takes(
        self, kalman: Kalman, rate: Vec, accel: Vec, seconds: float, bias: Vec, parked: bool
    ) -> bool:
        """Whether a rate that has been steady for so long is bias. If it is news, give way.

        `bias` is the one in use. `parked` is the word of wheels that can be trusted.
        """
        size = hypot(*accel) or 1.0
        up = (accel[0] / size, accel[1] / size, accel[2] / size)
        along, across = _split(rate, up)
        # A rate about a level axis that does not move gravity can only be bias, and a gyro
        # with much of it may have as much about the vertical.
        allowance = 3 * BIAS_TOLERANCE + 2 * max(across - _LEAK * abs(along), 0.0)
        limit = LARGEST_BIAS if parked else self._limit * sum(map(abs, up)) + allowance
        if abs(along) > limit or hypot(*rate) > LARGEST_BIAS:
            return False
        expected, variance = self._vertical
        believable = (
            self.vertical_known
            or seconds > WARMED_UP[1]
            or abs(along - expected) < allowance + 4 * sqrt(variance)
        )
        if believable and kalman.misfit(GYRO_BIAS, np.array(rate), BIAS_TOLERANCE**2) < BIAS_GATE:
            return True
        off = dist(rate, bias)
        _, off_across = _split((rate[0] - bias[0], rate[1] - bias[1], rate[2] - bias[2]), up)
        no_turn = off_across > NO_TURN[0] + 0.1 * off or hypot(*rate) < 0.2 * off
        if (
            (believable and not self.vertical_known)
            or ((no_turn or parked) and seconds > NO_TURN[1])
            or (off < WARMED_UP[0] and seconds > WARMED_UP[1])
        ):
            kalman.widen(GYRO_BIAS, self.raw_variance + off**2)
            self.sure = False
            return True
        return False


def _split(rate: Vec, up: Vec) -> tuple[float, float]:
    """Along the vertical, and across it."""
    along = rate[0] * up[0] + rate[1] * up[1] + rate[2] * up[2]
    return along, sqrt(max(hypot(*rate) ** 2 - along**2, 0.0))

"""The error-state Kalman filter behind tilt and gyro bias. docs/filter.md derives it.

It works in a level frame, z up, and steps once per window. Specific force, rotated into that
frame, integrates to a velocity that stays small unless the tilt is wrong.
"""

from math import radians, sqrt
from typing import NamedTuple

import numpy as np

from ..rotation.checks import Array
from ..rotation.scalar import ZERO, Vec
from ..samples import Window
from ..settings import GRAVITY
from .bias_prior import Shrinkage, shrinkage

ANGLE = slice(0, 3)  # attitude error about the level frame's axes, rad
GYRO_BIAS = slice(3, 6)  # rad/s
GYRO_SCALE = slice(6, 9)  # share by which each axis reads high
ACCEL_BIAS = slice(9, 12)  # m/s²
CRUISE = slice(12, 15)  # velocity that turns with the body, as a car's does, m/s
VELOCITY = slice(15, 17)  # the rest of the horizontal velocity, m/s
SURGE = slice(17, 19)  # its recent change, which sets the measurement noise, m/s
SIZE = 19
_PARTS = np.array([3, 3, 3, 3, 3, 4])
_TILT_AND_MOTION = [0, 1, 15, 16, 17, 18]

# The sensor.
GYRO_NOISE = radians(0.05)  # rad/√s in motion; a tenth of it at rest
TURN_NOISE = 0.0015  # rad/√s for each rad/s of rate
BIAS_WANDER = radians(0.004)  # rad/s/√s
BIAS_SIGMAS = 1.8  # gyro_bias_limit, in standard deviations of a raw gyro's bias
SCALE_SIGMA = 0.005
SCALE_WANDER = 1e-5  # 1/√s
ACCEL_NOISE = 0.02  # m/s/√s
ACCEL_BIAS_SIGMA = 0.07  # m/s²
ACCEL_BIAS_WANDER = 1e-4  # m/s²/√s
REST_GYRO_NOISE = radians(0.04)  # rad/√s
RECOVERY_SECONDS = 3.0  # from a suspected tilt error,
BLAME_SECONDS = 20.0  # which a wrong bias would have taken about this long to cause

# The motion.
LEVELLED_SIGMA = radians(20.0)  # of a tilt taken from the acceleration as it is
START_SPEED = 0.3  # m/s
STILL_NOISE = 0.01  # m/s·√s
SURGE_SECONDS = 2.5
SURGE_CORRELATION = 1.5  # s, of the surge's recent mean square
ONSET_CORRELATION = 1.0  # s, of its present square
SURGE_LIMIT = 30.0  # m/s
CRUISE_SIGMA = 4.0  # m/s
CRUISE_SECONDS = 200.0
CRUISE_WANDER = 0.3  # 1/s: variance gained for each (m/s)² of surge
TUMBLE_RATE = 0.3  # rad/s of roll and pitch, beyond which the body is no vehicle
DRIVING_SECONDS = 20.0

# Bias about the vertical is believed once the vertical has moved this far in the body.
TILT_SPREAD = radians(12.0)
_SPREAD_SECONDS = 120.0
_RENEW_STEPS = 5
_KNOWN_BIAS = radians(0.15)
# Until then two good axes do not prove the third: this share of a raw gyro's variance stays.
_UNPROVEN_SHARE = 0.03


class Transition(NamedTuple):
    """One step, as a smoother needs it."""

    gain: Array  # from this step's state back to the one before
    state_change: Array  # made by this step's measurements
    covariance_change: Array


class Kalman:
    def __init__(self, gyro_bias_limit: float) -> None:
        self._bias_variance = (gyro_bias_limit / BIAS_SIGMAS) ** 2
        self._bias_bound = 3 * gyro_bias_limit
        sigmas = np.full(SIZE, 1e-3)
        sigmas[GYRO_BIAS] = sqrt(self._bias_variance)
        sigmas[GYRO_SCALE], sigmas[ACCEL_BIAS] = SCALE_SIGMA, ACCEL_BIAS_SIGMA
        sigmas[CRUISE] = CRUISE_SIGMA
        self.x = np.zeros(SIZE)
        self.P = np.diag(sigmas**2)
        self.gyro_bias: Vec = ZERO
        self.gyro_scale: Vec = ZERO
        self.angle_covariance = self.P[ANGLE, ANGLE].copy()
        self.vertical_bias_variance = self._bias_variance
        self.vertical_known = False
        self.driving = 0.0  # mean square of the surge while upright, (m/s)²
        self.shrinkage = Shrinkage(np.zeros(3), np.zeros((3, 3)))
        self._F = np.eye(SIZE)
        self._added: list[tuple[slice, float | Array]] = []  # variance for the next step
        self._forgotten: list[int] = []
        self._surge_squared = START_SPEED**2 / 2
        self._tumble_squared = 0.0
        self._mean_up = np.zeros(3)
        self._seconds = 0.0
        self._settled = False
        self._unrenewed = 0
        self._predicted = (self.P, self.x, self.P)

    def forget_tilt(self) -> None:
        """The level frame was set from outside; nothing known of its error still holds."""
        self._forgotten += _TILT_AND_MOTION
        self._added += [(slice(2), LEVELLED_SIGMA**2), (slice(15, SIZE), START_SPEED**2)]
        self._surge_squared = min(self._surge_squared, 1.0)
        self.driving = min(self.driving, 1.0)

    def forget_yaw(self) -> None:
        """Yaw was given, so its earlier drift must not be corrected later."""
        self._forgotten.append(2)

    def widen_angle(self, variance: float) -> None:
        self._added.append((ANGLE, variance))

    def doubt(self, error: float, up: Vec, dt: float) -> None:
        """The tilt seems to be off by this angle; let both it and the bias give way."""
        variance = error**2 * dt / RECOVERY_SECONDS
        level_axes = 1 - np.square(up)  # bias about the vertical cannot tilt anything
        self._added += [(slice(2), variance), (GYRO_BIAS, variance / BLAME_SECONDS**2 * level_axes)]
        self._settled = False

    def reopen_bias(self) -> None:
        self._added.append((GYRO_BIAS, self._bias_variance))
        self._settled = False

    def bias_misfit(self, gyro: Vec, tolerance: float) -> float:
        """Squared standard deviations between a steady rate and the bias."""
        off = np.array(gyro) - self.x[GYRO_BIAS]
        return float(off @ np.linalg.solve(self.P[GYRO_BIAS, GYRO_BIAS] + tolerance**2 * _EYE, off))

    def predict(self, window: Window, rotation: Array, force: Vec | None, still: bool) -> None:
        """Step over a window, given its middle body-to-level matrix and mean specific force."""
        dt, F, x = window.seconds, self._F, self.x
        turn = rotation * -dt
        (ux, uy, uz), (gx, gy, gz), (bx, by, bz) = rotation[2].tolist(), window.gyro, self.gyro_bias
        yaw_rate = ux * (gx - bx) + uy * (gy - by) + uz * (gz - bz)
        weight = dt / (SURGE_SECONDS + dt)
        tumble = max(window.rate_squared - yaw_rate**2, 0.0)
        self._tumble_squared += weight * (tumble - self._tumble_squared)
        upright = 1 / (1 + self._tumble_squared / TUMBLE_RATE**2)
        yaw_rate *= upright
        driving = upright**2 * self._surge_squared
        self.driving += (driving - self.driving) * dt / min(self._seconds + dt, DRIVING_SECONDS)

        F[ANGLE, GYRO_BIAS] = turn
        F[ANGLE, GYRO_SCALE] = turn * window.gyro
        F[12, 12] = F[13, 13] = F[14, 14] = 1 - dt / CRUISE_SECONDS
        if force is None:
            F[15:] = 0.0
        else:
            F[15, 1], F[16, 0] = GRAVITY * dt, -GRAVITY * dt
            F[VELOCITY, ACCEL_BIAS] = turn[:2]
            F[15, CRUISE], F[16, CRUISE] = turn[1] * -yaw_rate, turn[0] * yaw_rate
            F[SURGE, :15] = F[VELOCITY, :15]
            # At rest the velocity starts anew each step, so it measures gravity directly.
            F[15, 15] = F[16, 16] = 0.0 if still else 1.0
            F[17, 17] = F[18, 18] = 0.0 if still else 1 - weight

        x = F.dot(x)  # on matrices this small, dot is quicker than @
        # The gyro was integrated with the published bias and scale already taken off.
        x[ANGLE] -= F[ANGLE, 3:9].dot(np.array(self.gyro_bias + self.gyro_scale))
        if force is not None:
            x[15:] += (force[0] * dt, force[1] * dt) * 2
        if self._forgotten:
            F = F.copy()
            F[self._forgotten] = x[self._forgotten] = 0.0
            self._forgotten = []
        carried = F.dot(self.P)
        P = carried.dot(F.T)
        diagonal = P.ravel()[:: SIZE + 1]
        diagonal += self._process_noise(window, still)
        while self._added:
            part, variance = self._added.pop()
            diagonal[part] += variance
        self._predicted = (carried, x, P)
        self.x, self.P = x, P
        self._seconds += dt
        if not self.vertical_known:
            self._mean_up += (rotation[2] - self._mean_up) * (
                dt / min(self._seconds, _SPREAD_SECONDS)
            )

    def _process_noise(self, window: Window, still: bool) -> Array:
        angle = GYRO_NOISE**2 * (0.01 if still else 1.0) + TURN_NOISE**2 * window.rate_squared
        cruise = CRUISE_WANDER * self._surge_squared + 1e-4
        sensor = (BIAS_WANDER**2, SCALE_WANDER**2, ACCEL_BIAS_WANDER**2)
        densities: Array = np.array((angle, *sensor, cruise, ACCEL_NOISE**2))
        return densities.repeat(_PARTS) * window.seconds

    def observe_velocity(self, dt: float, still: bool) -> None:
        """Take the velocity to be zero, the less firmly the more it has lately changed."""
        sx, sy = self.x[SURGE].tolist()
        surge = 0.0 if still else min(sx * sx + sy * sy, SURGE_LIMIT**2)
        self._surge_squared += (surge - self._surge_squared) * dt / (SURGE_SECONDS + dt)
        motion = (
            0.0 if still else SURGE_CORRELATION * self._surge_squared + ONSET_CORRELATION * surge
        )
        variance = (STILL_NOISE**2 + motion) / dt
        (a, b), (_, d) = self.P[VELOCITY, VELOCITY].tolist()
        a, d = a + variance, d + variance
        self._correct(VELOCITY, -self.x[VELOCITY], np.array([[d, -b], [-b, a]]) / (a * d - b * b))

    def observe_bias(self, gyro: Vec, scatter: float, dt: float) -> None:
        """At rest the gyro reads its bias. `scatter` is the variance of the window means."""
        variance = REST_GYRO_NOISE**2 / dt + scatter
        inverse = np.linalg.inv(self.P[GYRO_BIAS, GYRO_BIAS] + variance * _EYE)
        self._correct(GYRO_BIAS, np.array(gyro) - self.x[GYRO_BIAS], inverse)
        self.vertical_known = True

    def _correct(self, part: slice, innovation: Array, inverse: Array) -> None:
        gain = self.P[:, part].dot(inverse)
        self.x = self.x + gain.dot(innovation)
        P = self.P - gain.dot(self.P[part])
        self.P = (P + P.T) * 0.5

    def transition(self) -> Transition:
        """Call between the observations and `conclude`."""
        carried, x, P = self._predicted
        return Transition(np.linalg.solve(P, carried).T, self.x - x, self.P - P)

    def conclude(self, up: Array) -> Vec:
        """Settle on a bias, and return the rotation vector that the level frame must be turned by.

        `x` goes on describing the raw-gyro answer, now relative to the turned frame.
        """
        x = self.x
        with_bias = self.P[:6, GYRO_BIAS]
        # A bias that is known changes slowly, and so does the pull on it.
        self._unrenewed += 1
        if self._unrenewed >= _RENEW_STEPS or not self._settled:
            self._unrenewed = 0
            self.shrinkage = self._weigh_bias(up)
        pull, narrowing = self.shrinkage
        best = x[:6] + with_bias.dot(pull)
        with_angle = with_bias[ANGLE]
        self.angle_covariance = self.P[ANGLE, ANGLE] - with_angle.dot(narrowing).dot(with_angle.T)
        x[ANGLE] -= best[ANGLE]
        ax, ay, az, bx, by, bz = best.tolist()
        sx, sy, sz = x[GYRO_SCALE].tolist()
        bound = self._bias_bound
        self.gyro_bias = (_clip(bx, bound), _clip(by, bound), _clip(bz, bound))
        self.gyro_scale = (_clip(sx, 0.05), _clip(sy, 0.05), _clip(sz, 0.05))
        return (ax, ay, az)

    def _weigh_bias(self, up: Array) -> Shrinkage:
        bias, covariance = self.x[GYRO_BIAS], self.P[GYRO_BIAS, GYRO_BIAS]
        wander = BIAS_WANDER**2 * self._seconds
        pull, narrowing = shrinkage(bias, covariance, self._bias_variance, wander)
        self._settled = self.vertical_known and covariance.trace() < _KNOWN_BIAS**2
        along = covariance.dot(up)
        variance = float(along.dot(up))
        self.vertical_bias_variance = variance - float(narrowing.dot(along).dot(along))
        if not self.vertical_known:
            spread = (1 - float(self._mean_up @ self._mean_up)) / TILT_SPREAD**2
            self.vertical_known = spread > 1 and variance < _KNOWN_BIAS**2
            vertical = float(up @ bias + along @ pull)
            doubt = max(1 - spread**2, 0.0)
            pull = pull - up * (doubt * vertical / variance)
            self.vertical_bias_variance += _UNPROVEN_SHARE * variance
        return Shrinkage(pull, narrowing)


_EYE = np.eye(3)


def _clip(value: float, bound: float) -> float:
    return value if -bound < value < bound else bound if value > 0 else -bound

"""Keeps the level frame level: runs the Kalman filter, and gives way when it proves wrong."""

from math import atan2, cos, dist, hypot, radians, sin
from typing import NamedTuple

import numpy as np

from ..rotation import scalar
from ..rotation.checks import Array
from ..rotation.scalar import IDENTITY, ZERO, Quat, Vec
from ..samples import Window
from ..settings import GRAVITY
from . import uncertainty
from .agreement import Agreement
from .bias import BIAS_TOLERANCE, LARGEST_BIAS, BiasPolicy
from .classes import Shrinkage
from .kalman import Kalman, Transition
from .model import (
    ANGLE,
    GYRO_BIAS,
    GYRO_ERRORS,
    GYRO_MATRIX,
    LEVELLED_SIGMA,
    MOTION,
    STATES,
    SURGE,
    TILT,
    VELOCITY,
    WITHOUT_WHEELS,
    YAW,
    Model,
)
from .motion import Motion
from .rest import STEADY_SECONDS, Steadiness
from .wheels import Odometry, Wheels

REST_GYRO_NOISE = radians(0.04)  # rad/√s
DRIVING_WAIT = 3.0  # s; a car can cruise as steadily as it stands, though not for as long
# Steady gravity this far off the vertical means that the tilt is lost.
LOST_AT_REST = radians(2.0)
LOST_IN_A_TURN = radians(10.0)
# Each second, a doubt of 1 rad² adds these variances.
DOUBT_TILT = 0.29
DOUBT_BIAS = 0.003  # (rad/s)²
DOUBT_MATRIX = 0.001  # at a rate of 1 rad/s
LARGEST_MATRIX = 0.1
# Gravity is trusted half as much, and judges nothing, when this share of the readings clips.
CLIPPED_SHARE = 0.03
WHEELS_WEIGHT = 50.0  # how much less "the velocity is zero" counts while wheels measure it

_BOUNDS = np.array([LARGEST_BIAS] * 3 + [LARGEST_MATRIX] * 9)
_LOWER_BOUNDS = -_BOUNDS


class Tilt(NamedTuple):
    """What the tilt filter has concluded."""

    level_q_strapdown: Quat = IDENTITY
    covariance: Vec = ZERO  # xx, xy and yy, in the level frame
    modelled_variance: float = 0.0  # the Kalman filter's part of xx and yy
    turn: float = 0.0  # this window's correction about the vertical, kept out of the level frame
    yaw_variance: float = 0.0
    gyro_errors: tuple[float, ...] = (0.0,) * 12  # the bias, then the matrix
    drift_variance: float = 0.0  # of the bias about the vertical
    up: Vec = (0.0, 0.0, 1.0)  # in the body
    spin_squared: float = 0.0  # of the rate about the vertical
    at_rest: bool = False
    lasting_doubt: float = 0.0
    disagrees: bool = False  # the gyro, with gravity, for longer than a mishap lasts


class Step(NamedTuple):
    """A window as the smoother needs it."""

    transition: Transition
    state: Array  # attitude error and gyro bias
    angle_covariance: Array
    unmodelled_variance: float
    with_bias: Array  # the covariance of all states with the bias
    shrinkage: Shrinkage


class TiltFilter:
    step: Step

    def __init__(self, gyro_bias_limit: float, keep_steps: bool) -> None:
        self.estimate = Tilt()
        self._bias = BiasPolicy(gyro_bias_limit)
        sigmas = STATES.sigmas[:WITHOUT_WHEELS].copy()
        sigmas[GYRO_BIAS] = self._bias.raw_variance**0.5
        self._kalman, self._model = Kalman(sigmas), Model(len(sigmas))
        self._motion, self._agreement, self._steadiness = Motion(), Agreement(), Steadiness()
        self._wheels: Wheels | None = None
        self._keep_steps = keep_steps
        self._level: Quat = IDENTITY  # level_q_strapdown
        self._strapdown: Quat = IDENTITY
        self._taken_off: Array = np.zeros(len(_BOUNDS))
        self._at_rest = self._lost = False
        self._gravity = 0.0  # as this sensor last read it at rest

    def wheel_findings(self) -> tuple[complex | None, float]:
        wheels = self._wheels
        return (wheels.misfit(), wheels.used_share) if wheels else (None, 0.0)

    def proven_bias(self) -> Vec:
        """As much of the gyro's bias as is beyond doubt."""
        bias = np.array(self._gyro_bias())
        if not (self._bias.sure or self._at_rest):
            up = np.array(self.estimate.up)
            level = np.eye(3) - np.outer(up, up)
            variance = float((level * self._kalman.P[GYRO_BIAS, GYRO_BIAS]).sum())
            bias = level.dot(bias)
            bias *= max(1 - 1.5 * abs(variance) ** 0.5 / max(hypot(*bias), 1e-9), 0.0)
        x, y, z = bias.tolist()
        return (x, y, z)

    def place(self, level_q_strapdown: Quat, from_gravity: bool) -> None:
        """Set the level frame, until the next window's mean acceleration does."""
        self._level, self._lost = level_q_strapdown, True
        variance = LEVELLED_SIGMA**2 if from_gravity else 1e-12
        self.estimate = self.estimate._replace(
            level_q_strapdown=level_q_strapdown, covariance=(variance, 0.0, variance)
        )

    def lose(self) -> None:
        """Take the tilt from the next acceleration."""
        self._lost = True

    def forget_yaw(self) -> None:
        """Yaw was given, so its earlier drift must not be corrected later."""
        self._kalman.forget(YAW)
        self._bias.forget_yaw()

    def skip(self, variance: float) -> None:
        """The body turned unseen, by an angle of this variance."""
        self._kalman.widen(ANGLE, variance)
        self._steadiness.restart()
        self._gravity = 0.0
        xx, xy, yy = self.estimate.covariance
        self.estimate = self.estimate._replace(covariance=(xx + variance, xy, yy + variance))
        if self.estimate.modelled_variance + variance > LEVELLED_SIGMA**2:
            self._kalman.widen(MOTION, self._motion.surge_squared)
            self._agreement.interrupt()
        if self._wheels:
            self._wheels.interrupt()

    def update(self, window: Window, strapdown: Quat, odometry: Odometry | None) -> Tilt:
        """`window.accel` is None if it may not be used."""
        kalman, motion, dt = self._kalman, self._motion, window.seconds
        if odometry and not self._wheels:
            self._wheels = Wheels()
        wheels = self._wheels
        self._look_for_rest(window, strapdown)
        force = self._force(window) if window.accel else None

        halfway = scalar.halfway(self._strapdown, strapdown)
        rows = scalar.matrix(scalar.multiply(self._level, halfway))
        rotation = np.array(rows[0] + rows[1] + rows[2]).reshape(3, 3)
        self._strapdown, up = strapdown, rows[2]
        motion.turn(window, self._gyro_bias(), up)
        if wheels:
            wheels.prepare(kalman, window, force, odometry, self._level)
            if len(kalman.x) > len(self._model.F):
                self._model = Model(len(kalman.x))
        self._judge(window, force, rotation)

        x = self._model.move(kalman.x, window, rotation, force, self._taken_off, motion)
        kalman.predict(self._model.F, x, self._model.noise(window, motion))
        if self._at_rest:
            variance = REST_GYRO_NOISE**2 / dt + self._steadiness.gyro_variance
            kalman.observe(GYRO_BIAS, np.array(self._steadiness.earlier_gyro), variance)
        if wheels:
            wheels.measure(kalman)
        if force is not None:
            sx, sy = kalman.x[SURGE].tolist()
            variance = motion.velocity_variance(sx, sy, dt) / (1 + 1.3 * self._agreement.share)
            variance *= 1 + (window.accel_clipped / CLIPPED_SHARE) ** 2
            if wheels and wheels.in_use and not motion.still:
                variance *= WHEELS_WEIGHT
            kalman.observe(VELOCITY, 0.0, variance)
        self.estimate = self._conclude(window, up)
        return self.estimate

    def _gyro_bias(self) -> Vec:
        x, y, z = self.estimate.gyro_errors[:3]
        return (x, y, z)

    def _look_for_rest(self, window: Window, strapdown: Quat) -> None:
        was_at_rest, self._at_rest, self._motion.still = self._at_rest, False, False
        if window.accel is None or window.blind or window.accel_clipped > CLIPPED_SHARE:
            self._steadiness.restart()
        elif self._steadiness.update(window.gyro, window.accel, window.seconds):
            if self._wheels and self._wheels.moving:
                return
            self._at_rest = self._reads_bias(was_at_rest)
            self._motion.still = self._reads_gravity(strapdown) and self._at_rest

    def _reads_bias(self, was_at_rest: bool) -> bool:
        """Whether the steady rate is the gyro's bias rather than a turn."""
        steady, bias, wheels = self._steadiness, self._gyro_bias(), self._wheels
        wait = 0.0 if wheels and wheels.in_use else DRIVING_WAIT * min(self._motion.driving, 1.0)
        if steady.seconds < STEADY_SECONDS + wait or steady.is_tilting(bias):
            return False
        if was_at_rest and dist(steady.gyro, bias) < BIAS_TOLERANCE:
            return True
        parked = bool(wheels and wheels.parked)
        return self._bias.takes(
            self._kalman, steady.gyro, steady.accel, steady.seconds, bias, parked
        )

    def _reads_gravity(self, strapdown: Quat) -> bool:
        """Whether the steady acceleration is gravity alone; if it is and points wrong, give way."""
        level_q_body = scalar.multiply(self._level, strapdown)
        x, y, z = scalar.rotate(level_q_body, self._steadiness.accel)
        size = hypot(x, y, z)
        if atan2(hypot(x, y), z) < (LOST_AT_REST if self._at_rest else LOST_IN_A_TURN):
            if self._at_rest:
                self._gravity = size
            return True
        # Speeding up adds to the reading's length; a wrong tilt takes from its vertical part.
        longer, shorter = size - self._gravity, abs(z - self._gravity)
        if abs(self._gravity - GRAVITY) < 1 and shorter < min(longer, 0.3 * longer + 0.02):
            return False
        self._lost = True
        return True

    def _force(self, window: Window) -> Vec | None:
        """In the level frame, which is first levelled again if it was lost."""
        force = scalar.rotate(self._level, window.force)
        upward = force if self._lost else self._agreement.lost_force()
        if upward is None:
            return force
        x, y, z = upward
        if hypot(x, y, z) < GRAVITY / 2:
            return None
        angle, bearing = atan2(hypot(x, y), z), atan2(y, x)
        self._turn(angle * sin(bearing), -angle * cos(bearing))
        self._kalman.forget(TILT, LEVELLED_SIGMA**2)
        self._kalman.forget(MOTION, self._motion.restart(window))
        self._agreement.restart(hypot(x, y, z), anew=self._lost)
        self._lost = False
        if self._wheels:
            self._wheels.interrupt()
        return scalar.rotate(self._level, window.force)

    def _judge(self, window: Window, force: Vec | None, rotation: Array) -> None:
        """As far as the gyro is in doubt, trust it less and reopen what was learned of it."""
        kalman, agreement, dt = self._kalman, self._agreement, window.seconds
        if window.gyro_lost is not ZERO:
            kalman.widen(ANGLE, (rotation * window.gyro_lost).dot(rotation.T))
        if force is None or window.blind or window.accel_clipped > CLIPPED_SHARE:
            agreement.excuse(dt)
            return
        agreement.judge(window, force, self._motion, self._wheels.lean() if self._wheels else None)
        if doubt := agreement.doubt * dt:
            kalman.widen(TILT, DOUBT_TILT * doubt)
            kalman.widen(GYRO_MATRIX, DOUBT_MATRIX * doubt / (window.rate_squared + 0.12))
            self._bias.reopen(kalman, DOUBT_BIAS * doubt)

    def _conclude(self, window: Window, up: Vec) -> Tilt:
        """Settle on a bias, and turn the level frame by the error that goes with it.

        The Kalman filter goes on describing the raw-gyro answer, now relative to the turned frame.
        """
        kalman, bias, agreement, motion = self._kalman, self._bias, self._agreement, self._motion
        transition = kalman.transition() if self._keep_steps else None
        bias.weigh(kalman, up, motion.vehicle, self._at_rest, window.seconds)
        pull, narrowing, raw = bias.shrinkage
        x, P = kalman.x, kalman.P
        with_bias = P[GYRO_BIAS]
        with_angle = with_bias[:, ANGLE].copy()  # dot would copy it twice
        covariance = P[ANGLE, ANGLE] - with_angle.T.dot(narrowing.dot(with_angle))
        best = x + pull.dot(with_bias)
        x[ANGLE] -= best[ANGLE]
        self._taken_off = np.minimum(np.maximum(best[GYRO_ERRORS], _LOWER_BOUNDS), _BOUNDS)
        ax, ay, az = best[ANGLE].tolist()
        self._turn(ax, ay)

        (xx, xy, _), (_, yy, _), (_, _, zz) = covariance.tolist()
        unaided = 0.0 if self._at_rest else 1 - self._wheels.aid if self._wheels else 1.0
        extra = uncertainty.unmodelled_tilt(
            motion.driving * unaided,
            raw,
            hypot(*x[TILT].tolist()),
            agreement.doubt,
            agreement.lasting,
            window.accel_clipped,
        )
        if transition:
            state, angles = x[: GYRO_BIAS.stop].copy(), P[ANGLE, ANGLE].copy()
            self.step = Step(
                transition, state, angles, extra, P[:, GYRO_BIAS].copy(), bias.shrinkage
            )
        share = uncertainty.MODELLED_SHARE
        return Tilt(
            self._level,
            (share * xx + extra, share * xy, share * yy + extra),
            (xx + yy) / 2,
            az,
            share * zz + bias.yaw_variance,
            tuple(self._taken_off.tolist()),
            bias.drift_variance,
            up,
            motion.spin_squared,
            self._at_rest,
            agreement.lasting,
            agreement.broken,
        )

    def _turn(self, x: float, y: float) -> None:
        self._level = scalar.normalize(scalar.multiply(scalar.exp(x, y, 0.0), self._level))
        if self._wheels:
            self._wheels.turn(x, y)

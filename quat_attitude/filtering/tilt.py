"""Keeps the level frame level: runs the Kalman filter, and decides about rest and recovery."""

from math import atan2, cos, dist, hypot, radians, sin, sqrt
from typing import NamedTuple

import numpy as np

from ..rotation import scalar
from ..rotation.checks import Array
from ..rotation.scalar import IDENTITY, ZERO, Quat, Vec
from ..samples import Window
from ..settings import GRAVITY
from .bias import BiasPolicy, Shrinkage
from .kalman import Kalman, Transition
from .lean import Lean
from .model import (
    ANGLE,
    GYRO_BIAS,
    GYRO_SCALE,
    LEVELLED_SIGMA,
    MOTION,
    STATES,
    SURGE,
    TILT,
    VELOCITY,
    YAW,
    Model,
)
from .motion import START_SPEED, Motion
from .rest import STEADY_SECONDS, Steadiness
from .uncertainty import DRIVING_TILT

REST_GYRO_NOISE = radians(0.04)  # rad/√s
RECOVERY_SECONDS = 3.0  # from a suspected tilt error,
BLAME_SECONDS = 20.0  # which a wrong bias would have taken about this long to cause

# A car can cruise as steadily as it stands, though not for as long.
DRIVING_WAIT = 3.0  # s
# A steady rate is bias if it lies within this many squared sigmas of the estimate.
BIAS_GATE = 16.0
BIAS_TOLERANCE = radians(0.1)  # rad/s
# A steady rate that fails the gate is bias after all if it is no turn about the vertical,
NO_TURN = (radians(0.4), 2.0)  # rad/s, for so many seconds
# or if it is this near the estimate for this long, as when the gyro has warmed up.
WARMED_UP = (radians(1.0), 20.0)

# Steady gravity this far off the vertical means that the tilt is lost.
LOST_AT_REST = radians(2.0)
LOST_IN_A_TURN = radians(10.0)


class Tilt(NamedTuple):
    """What the tilt filter has concluded."""

    level_q_strapdown: Quat = IDENTITY
    covariance: tuple[float, float, float] = ZERO  # xx, xy and yy, in the level frame
    modelled_variance: float = 0.0  # their mean, without a vehicle's slow manoeuvres
    turn: float = 0.0  # this window's correction about the vertical, kept out of the level frame
    yaw_variance: float = 0.0
    gyro_bias: Vec = ZERO
    gyro_scale: Vec = ZERO
    drift_variance: float = 0.0  # of the bias about the vertical
    up: Vec = (0.0, 0.0, 1.0)  # in the body
    at_rest: bool = False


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
        sigmas = STATES.sigmas.copy()
        sigmas[GYRO_BIAS] = sqrt(self._bias.raw_variance)
        self._kalman, self._model, self._motion = Kalman(sigmas), Model(), Motion()
        self._keep_steps = keep_steps
        self._bias_limit = gyro_bias_limit
        self._steadiness = Steadiness()
        self._lean = Lean()
        self._level: Quat = IDENTITY  # level_q_strapdown
        self._strapdown: Quat = IDENTITY
        self._at_rest = False
        self._lost = False
        self._gravity = 0.0  # as this sensor last read it at rest

    def levelled(self, vector: Vec) -> Vec:
        """From the strapdown frame to the level one."""
        return scalar.rotate(self._level, vector)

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

    def skip(self, variance: float) -> None:
        """The body turned unseen, by an angle of this variance."""
        self._kalman.widen(ANGLE, variance)
        self._steadiness.restart()
        self._gravity = 0.0
        self._lost |= variance > LEVELLED_SIGMA**2
        xx, xy, yy = self.estimate.covariance
        self.estimate = self.estimate._replace(covariance=(xx + variance, xy, yy + variance))

    def update(self, window: Window, strapdown: Quat) -> Tilt:
        """`window.accel` is None if it may not be used."""
        kalman, model, motion, dt = self._kalman, self._model, self._motion, window.seconds
        was_at_rest, self._at_rest = self._at_rest, False
        force, still, before = None, False, self.estimate
        if window.accel is None:
            self._steadiness.restart()
        else:
            if self._steadiness.update(window.gyro, window.accel, dt):
                self._at_rest = self._reads_bias(was_at_rest)
                still = self._reads_gravity(strapdown) and self._at_rest
            if self._lost:
                self._relevel(window.force)
            if not self._lost:
                force = self.levelled(window.force)
                if error := self._lean.suspected_error(force, dt):
                    self._doubt(error, dt)

        halfway = scalar.halfway(self._strapdown, strapdown)
        rows = scalar.matrix(scalar.multiply(self._level, halfway))
        rotation = np.array(rows[0] + rows[1] + rows[2]).reshape(3, 3)
        self._strapdown = strapdown
        motion.turn(window, before.gyro_bias, rows[2])
        F = model.transition(window, rotation, motion, force is not None, still)
        x = model.moved(kalman.x, before.gyro_bias + before.gyro_scale, force, dt)
        kalman.predict(F, x, model.noise(window, motion, still))
        if self._at_rest:
            variance = REST_GYRO_NOISE**2 / dt + self._steadiness.gyro_variance
            kalman.observe(GYRO_BIAS, np.array(self._steadiness.earlier_gyro), variance)
            self._bias.vertical_known = True
        if force is not None:
            sx, sy = kalman.x[SURGE].tolist()
            kalman.observe(VELOCITY, 0.0, motion.velocity_variance(sx, sy, dt, still))
        self.estimate = self._conclude(rotation[2], rows[2], dt)
        return self.estimate

    def _conclude(self, vertical: Array, up: Vec, dt: float) -> Tilt:
        """Settle on a bias, and turn the level frame by the error that goes with it.

        The Kalman filter goes on describing the raw-gyro answer, now relative to the turned frame.
        """
        kalman = self._kalman
        transition = kalman.transition() if self._keep_steps else None
        pull, narrowing = shrinkage = self._bias.weigh(kalman, vertical, dt)
        x, with_bias = kalman.x, kalman.P[: GYRO_BIAS.stop, GYRO_BIAS]
        best, with_angle = x[: GYRO_BIAS.stop] + with_bias.dot(pull), with_bias[ANGLE]
        covariance = kalman.P[ANGLE, ANGLE] - with_angle.dot(narrowing).dot(with_angle.T)
        x[ANGLE] -= best[ANGLE]
        ax, ay, az, *bias = best.tolist()
        self._turn(ax, ay)
        (xx, xy, _), (_, yy, _), (_, _, zz) = covariance.tolist()
        unmodelled = 0.0 if self._at_rest else DRIVING_TILT**2 * self._motion.driving
        if transition:
            state, angles = x[: GYRO_BIAS.stop].copy(), kalman.P[ANGLE, ANGLE].copy()
            with_bias = kalman.P[:, GYRO_BIAS].copy()
            self.step = Step(transition, state, angles, unmodelled, with_bias, shrinkage)
        return Tilt(
            self._level,
            (xx + unmodelled, xy, yy + unmodelled),
            (xx + yy) / 2,
            az,
            zz,
            _clipped(bias, 3 * self._bias_limit),
            _clipped(x[GYRO_SCALE].tolist(), 0.05),
            self._bias.vertical_variance,
            up,
            self._at_rest,
        )

    def _doubt(self, error: float, dt: float) -> None:
        """The tilt seems to be off by this angle; let both it and the bias give way."""
        variance = error**2 * dt / RECOVERY_SECONDS
        level_axes = 1 - np.square(self.estimate.up)  # bias about the vertical tilts nothing
        self._kalman.widen(TILT, variance)
        self._kalman.widen(GYRO_BIAS, variance / BLAME_SECONDS**2 * level_axes)
        self._bias.reopen()

    def _reads_bias(self, was_at_rest: bool) -> bool:
        """Whether the steady rate is the gyro's bias rather than a turn."""
        steady, bias = self._steadiness, self.estimate.gyro_bias
        if max(map(abs, steady.gyro)) > self._bias_limit + 3 * BIAS_TOLERANCE:
            return False
        off = dist(steady.gyro, bias)
        if steady.seconds < STEADY_SECONDS + DRIVING_WAIT * min(self._motion.driving, 1.0):
            return False
        if steady.is_tilting(bias):
            return False
        if was_at_rest and off < BIAS_TOLERANCE:
            return True
        if self._kalman.misfit(GYRO_BIAS, np.array(steady.gyro), BIAS_TOLERANCE**2) < BIAS_GATE:
            return True
        size = hypot(*steady.accel) or 1.0
        along = sum((g - b) * a for g, b, a in zip(steady.gyro, bias, steady.accel, strict=True))
        across = max(off**2 - (along / size) ** 2, 0.0) ** 0.5
        # A tilt error of a few degrees leaks part of a true turn into `across`.
        no_turn = across > NO_TURN[0] + 0.1 * off or hypot(*steady.gyro) < 0.2 * off
        if (
            not self._bias.vertical_known
            or (no_turn and steady.seconds > NO_TURN[1])
            or (off < WARMED_UP[0] and steady.seconds > WARMED_UP[1])
        ):
            self._kalman.widen(GYRO_BIAS, self._bias.raw_variance)
            self._bias.reopen()
            return True
        return False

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

    def _relevel(self, force: Vec) -> None:
        x, y, z = scalar.rotate(self._level, force)
        if 0.5 * GRAVITY < hypot(x, y, z) < 2 * GRAVITY:
            angle, bearing = atan2(hypot(x, y), z), atan2(y, x)
            self._turn(angle * sin(bearing), -angle * cos(bearing))
            self._kalman.forget(TILT, MOTION)
            self._kalman.widen(TILT, LEVELLED_SIGMA**2)
            self._kalman.widen(MOTION, START_SPEED**2)
            self._motion.calm()
            self._lost, self._lean = False, Lean()

    def _turn(self, x: float, y: float) -> None:
        turned = scalar.multiply(scalar.exp(x, y, 0.0), self._level)
        self._level = scalar.normalize(turned)


def _clipped(values: list[float], bound: float) -> Vec:
    x, y, z = values
    if -bound < x < bound and -bound < y < bound and -bound < z < bound:
        return (x, y, z)
    return (min(max(x, -bound), bound), min(max(y, -bound), bound), min(max(z, -bound), bound))

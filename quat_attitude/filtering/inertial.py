"""The one estimate of tilt, yaw and the sensors' errors: a window's step, and its aids in turn."""

from math import atan2, cos, hypot, sin

import numpy as np

from ..rotation import scalar
from ..rotation.checks import Array
from ..rotation.scalar import IDENTITY, ZERO, Quat, Vec
from ..samples import Window
from ..settings import GRAVITY
from . import model
from .aids.rest import LARGEST_BIAS, Rest
from .aids.wheels import Wheels
from .consistency import Consistency
from .gyro_prior import GyroPrior
from .history import Odometry
from .kalman import Gaussian, Kalman, Measurement
from .levelling import LEVELLED_SIGMA, Levelling
from .model import ATTITUDE, GYRO_BIAS, STATES, TILT, VELOCITIES, WITHOUT_WHEELS, Model
from .motion import Motion

LARGEST_MATRIX = 0.1  # share of the rate; more is a wrong range, which must be told, not learned
# Each second, an excess residual of 1 rad² adds these variances, in rad² and (rad/s)².
TILT_INFLATION, BIAS_INFLATION = 0.29, 0.003
# Gravity is trusted half as much, and judges nothing, when this share of the readings clips.
CLIPPED_SHARE = 0.03
FALLING = GRAVITY / 2  # a shorter force gives no direction to level by
WHEELS_WEIGHT = 50.0  # how much less "the velocity is zero" counts while wheels measure it

_VELOCITY_ROWS, _NO_VELOCITY = np.eye(WITHOUT_WHEELS)[model.VELOCITY], np.zeros(2)
_BOUNDS = np.full(model.GYRO_ERRORS.stop - GYRO_BIAS.start, LARGEST_MATRIX)
_BOUNDS[: len(ZERO)] = LARGEST_BIAS


class InertialFilter:
    """It turns the level frame by each error of tilt that it finds, and sums those of `yaw`."""

    def __init__(self, gyro_bias_limit: float) -> None:
        self.level: Quat = IDENTITY  # level_q_strapdown
        self.yaw = 0.0
        self.up: Vec = (0.0, 0.0, 1.0)  # in the body
        self.motion, self.consistency, self.levelling = Motion(), Consistency(), Levelling()
        self.rest, self._prior = Rest(gyro_bias_limit), GyroPrior(gyro_bias_limit)
        self.wheels: Wheels | None = None
        self.measured = False  # whether rest or the wheels have told the bias about the vertical
        sigmas = STATES.sigmas[:WITHOUT_WHEELS].copy()
        sigmas[GYRO_BIAS] = np.sqrt(self._prior.variance)
        self.kalman, self._model = Kalman(sigmas), Model(len(sigmas))
        self.posterior = self._raw = Gaussian(self.kalman.x, self.kalman.P)
        self.gyro_errors: Array = np.zeros(len(_BOUNDS))  # as they come off the rates
        self._strapdown: Quat = IDENTITY

    def skip(self, variance: float) -> None:
        """The body tilted unseen, by an angle of this variance."""
        self.kalman.inflate(TILT, variance)
        self.rest.stillness.interrupt()
        self.levelling.gravity = 0.0
        if self.posterior.P[TILT, TILT].trace() / 2 + variance > LEVELLED_SIGMA**2:
            self.kalman.inflate(VELOCITIES, self.motion.manoeuvre_squared)
            self.consistency.seconds = 0.0
        if self.wheels:
            self.wheels.speed.interrupt()

    def update(self, window: Window, strapdown: Quat, odometry: Odometry | None) -> None:
        """`window.accel` is None if it may not be used. Call `conclude` after it."""
        kalman, motion, rest = self.kalman, self.motion, self.rest
        if odometry and not self.wheels:
            self.wheels, self._model = Wheels(), Model(STATES.size)
            kalman.extend(STATES.sigmas[WITHOUT_WHEELS:])
        wheels = self.wheels
        self._look_for_rest(window, strapdown)
        force = self._force(window) if window.accel else None
        halfway, self._strapdown = scalar.halfway(self._strapdown, strapdown), strapdown
        east, north, self.up = scalar.matrix(scalar.multiply(self.level, halfway))
        rotation = np.array(east + north + self.up).reshape(3, 3)
        motion.update(window, self.gyro_errors[:3].tolist(), self.up)
        if wheels:
            wheels.prepare(kalman, window, force, odometry, self.level)
        self._judge(window, force, rotation)

        kalman.predict(self._model.predict(window, rotation, force, self.gyro_errors, motion))
        if not self.measured and (rest.found or (wheels and wheels.turn.trusted)):
            self.measured = True
            self._prior.hand_over(kalman, motion, self.up)
        for measurement in filter(None, (rest.vertical, rest.level)):
            kalman.fuse(measurement)
        if wheels:
            wheels.fuse(kalman, rotation[2], self.gyro_errors[:3])
        if force is not None:
            kalman.fuse(self._bounded_velocity(window))

    def conclude(self) -> Array:
        """Settle on the gyro's errors, and return the correction of attitude that goes with them.

        The Kalman filter goes on describing a raw gyro, now relative to the corrected attitude.
        """
        self._raw = self._prior.raw(self.kalman, self.motion, self.up)
        self.posterior = self._prior.posterior(self._raw, self.kalman.noise.item(GYRO_BIAS.start))
        best = self.posterior.x
        x, y, step, yaw = best[ATTITUDE].tolist()
        step, yaw = (0.0, 0.0) if self._prior.withholds else (step, yaw)
        correction = np.array((x, y, 0.0, yaw + step))
        self.kalman.shift(ATTITUDE, correction)
        best[ATTITUDE] -= correction
        self.gyro_errors = np.minimum(np.maximum(best[model.GYRO_ERRORS], -_BOUNDS), _BOUNDS)
        self._turn(x, y)
        self.yaw += yaw + step
        return correction

    def _look_for_rest(self, window: Window, strapdown: Quat) -> None:
        rest, still = self.rest, self.rest.stillness
        if window.accel_clipped > CLIPPED_SHARE:
            still.interrupt()
        still.update(window, self.motion.driving, self.wheels.parked if self.wheels else None)
        rest.detect(window, self.kalman, self._raw, self.posterior)
        self.motion.still = rest.found and still.quiet
        if self.motion.still:
            force = scalar.rotate(scalar.multiply(self.level, strapdown), still.gravity.mean)
            self.motion.still = self.levelling.rests_on_gravity(force)

    def _force(self, window: Window) -> Vec | None:
        """In the level frame, which is first levelled again if it was lost."""
        force = scalar.rotate(self.level, window.force)
        if not (up := self.levelling.new_up(force, self.consistency)):
            return force
        x, y, z = up
        if hypot(x, y, z) < FALLING:
            return None
        angle, bearing = atan2(hypot(x, y), z), atan2(y, x)
        self._turn(angle * sin(bearing), -angle * cos(bearing))
        self.kalman.reset(TILT, LEVELLED_SIGMA**2)
        self.kalman.reset(VELOCITIES, self.motion.restart(window))
        self.consistency.restart(hypot(x, y, z))
        if self.levelling.lost:
            self.levelling.lost, self.consistency.seconds = False, 0.0
        if self.wheels:
            self.wheels.speed.interrupt()
        return scalar.rotate(self.level, window.force)

    def _judge(self, window: Window, force: Vec | None, rotation: Array) -> None:
        """As far as the gyro disagrees with gravity, trust less what was learned of it."""
        kalman, consistency, dt = self.kalman, self.consistency, window.seconds
        if window.gyro_lost is not ZERO:
            kalman.inflate(model.ANGLE, (rotation * window.gyro_lost).dot(rotation.T))
        if force is None or window.blind or window.accel_clipped > CLIPPED_SHARE:
            consistency.excuse(dt)
            return
        consistency.judge(force, self.motion, self.wheels.residual() if self.wheels else None, dt)
        if excess := consistency.excess * dt:
            kalman.inflate(TILT, TILT_INFLATION * excess)
            kalman.inflate(GYRO_BIAS, BIAS_INFLATION * excess)

    def _bounded_velocity(self, window: Window) -> Measurement:
        """Gravity's aid: the velocity is about zero."""
        x, y = self.kalman.x[model.MANOEUVRE].tolist()
        variance = self.motion.velocity_variance(x, y, window.seconds)
        variance *= (1 + (window.accel_clipped / CLIPPED_SHARE) ** 2) / (1 + self.consistency.share)
        if self.wheels and self.wheels.measure_speed and not self.motion.still:
            variance *= WHEELS_WEIGHT
        return Measurement(_VELOCITY_ROWS, _NO_VELOCITY, variance)

    def _turn(self, x: float, y: float) -> None:
        self.level = scalar.normalize(scalar.multiply(scalar.exp(x, y, 0.0), self.level))
        if self.wheels:
            self.wheels.speed.check.shift(GRAVITY * complex(y, -x))

"""Keeps the level frame level: runs the Kalman filter, and decides about rest and recovery."""

from math import atan2, cos, dist, hypot, radians, sin

import numpy as np

from ..rotation import scalar
from ..rotation.scalar import IDENTITY, Quat, Vec
from ..samples import Window
from ..settings import GRAVITY
from .kalman import LEVELLED_SIGMA, Kalman, Transition
from .lean import Lean
from .rest import STEADY_SECONDS, Steadiness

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


class TiltFilter:
    def __init__(self, gyro_bias_limit: float, keep_transitions: bool) -> None:
        self.kalman = Kalman(gyro_bias_limit)
        self.level_q_strapdown: Quat = IDENTITY
        self.yaw = 0.0  # the filter's corrections about the vertical, kept out of the level frame
        self.at_rest = False
        self.up: Vec = (0.0, 0.0, 1.0)  # in the body
        self.transition: Transition | None = None
        self._keep_transitions = keep_transitions
        self._bias_limit = gyro_bias_limit
        self._steadiness = Steadiness()
        self._lean = Lean()
        self._strapdown: Quat = IDENTITY
        self._lost = False
        self._gravity = 0.0  # as this sensor last read it at rest

    def place(self, level_q_strapdown: Quat) -> None:
        """Set the level frame, until the next window's mean acceleration does."""
        self.level_q_strapdown = level_q_strapdown
        self._lost = True

    def lose(self) -> None:
        """Take the tilt from the next acceleration."""
        self._lost = True

    def skip(self, variance: float) -> None:
        """The body turned unseen, by an angle of this variance."""
        self.kalman.widen_angle(variance)
        self._steadiness.restart()
        self._gravity = 0.0
        self._lost |= variance > LEVELLED_SIGMA**2

    def update(self, window: Window, strapdown: Quat) -> None:
        """`window.accel` is in m/s², or None if it may not be used."""
        kalman, dt = self.kalman, window.seconds
        was_at_rest, self.at_rest = self.at_rest, False
        force, still = None, False
        if window.accel is None:
            self._steadiness.restart()
        else:
            if self._steadiness.update(window.gyro, window.accel, dt):
                self.at_rest = self._reads_bias(was_at_rest)
                still = self._reads_gravity(strapdown) and self.at_rest
            if self._lost:
                self._relevel(window.force)
            if not self._lost:
                force = scalar.rotate(self.level_q_strapdown, window.force)
                if error := self._lean.suspected_error(force, dt):
                    kalman.doubt(error, self.up, dt)

        halfway = scalar.halfway(self._strapdown, strapdown)
        rows = scalar.matrix(scalar.multiply(self.level_q_strapdown, halfway))
        rotation = np.array(rows[0] + rows[1] + rows[2]).reshape(3, 3)
        self._strapdown, self.up = strapdown, rows[2]
        kalman.predict(window, rotation, force, still)
        if self.at_rest:
            steady = self._steadiness
            kalman.observe_bias(steady.earlier_gyro, steady.gyro_variance, dt)
        if force is not None:
            kalman.observe_velocity(dt, still)
        if self._keep_transitions:
            self.transition = kalman.transition()
        x, y, z = kalman.conclude(rotation[2])
        self._turn(x, y)
        self.yaw += z

    def _reads_bias(self, was_at_rest: bool) -> bool:
        """Whether the steady rate is the gyro's bias rather than a turn."""
        steady, kalman = self._steadiness, self.kalman
        if max(map(abs, steady.gyro)) > self._bias_limit + 3 * BIAS_TOLERANCE:
            return False
        off = dist(steady.gyro, kalman.gyro_bias)
        if steady.seconds < STEADY_SECONDS + DRIVING_WAIT * min(kalman.driving, 1.0):
            return False
        if steady.is_tilting(kalman.gyro_bias):
            return False
        if was_at_rest and off < BIAS_TOLERANCE:
            return True
        if kalman.bias_misfit(steady.gyro, BIAS_TOLERANCE) < BIAS_GATE:
            return True
        size = hypot(*steady.accel) or 1.0
        along = sum(
            (g - b) * a for g, b, a in zip(steady.gyro, kalman.gyro_bias, steady.accel, strict=True)
        )
        across = max(off**2 - (along / size) ** 2, 0.0) ** 0.5
        # A tilt error of a few degrees leaks part of a true turn into `across`.
        no_turn = across > NO_TURN[0] + 0.1 * off or hypot(*steady.gyro) < 0.2 * off
        if (
            not kalman.vertical_known
            or (no_turn and steady.seconds > NO_TURN[1])
            or (off < WARMED_UP[0] and steady.seconds > WARMED_UP[1])
        ):
            kalman.reopen_bias()
            return True
        return False

    def _reads_gravity(self, strapdown: Quat) -> bool:
        """Whether the steady acceleration is gravity alone; if it is and points wrong, give way."""
        level_q_body = scalar.multiply(self.level_q_strapdown, strapdown)
        x, y, z = scalar.rotate(level_q_body, self._steadiness.accel)
        size = hypot(x, y, z)
        if atan2(hypot(x, y), z) < (LOST_AT_REST if self.at_rest else LOST_IN_A_TURN):
            if self.at_rest:
                self._gravity = size
            return True
        # Speeding up adds to the reading's length; a wrong tilt takes from its vertical part.
        longer, shorter = size - self._gravity, abs(z - self._gravity)
        if abs(self._gravity - GRAVITY) < 1 and shorter < min(longer, 0.3 * longer + 0.02):
            return False
        self._lost = True
        return True

    def _relevel(self, force: Vec) -> None:
        x, y, z = scalar.rotate(self.level_q_strapdown, force)
        if 0.5 * GRAVITY < hypot(x, y, z) < 2 * GRAVITY:
            angle, bearing = atan2(hypot(x, y), z), atan2(y, x)
            self._turn(angle * sin(bearing), -angle * cos(bearing))
            self.kalman.forget_tilt()
            self._lost, self._lean = False, Lean()

    def _turn(self, x: float, y: float) -> None:
        turned = scalar.multiply(scalar.exp(x, y, 0.0), self.level_q_strapdown)
        self.level_q_strapdown = scalar.normalize(turned)

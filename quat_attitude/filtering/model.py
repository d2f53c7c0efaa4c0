"""The tilt filter's states and how they move: the table in docs/filter.md, as code.

It works in a level frame, z up, and steps once per window. Specific force, rotated into that
frame, integrates to a velocity that stays small unless the tilt is wrong.
"""

from math import radians

import numpy as np

from ..rotation.checks import Array
from ..rotation.scalar import Vec
from ..samples import Window
from ..settings import GRAVITY
from .kalman import Layout
from .motion import SURGE_SECONDS, Motion

STATES = Layout()
# Each with its size, its sigma at the start, and how far it wanders in a second.
ANGLE = STATES.add(3, 1e-3)  # attitude error about the level frame's axes, rad
GYRO_BIAS = STATES.add(3, 0.0, radians(0.005))  # rad/s; gyro_bias_limit gives the sigma
GYRO_MATRIX = STATES.add(9, np.where(np.eye(3), 0.009, 0.0035), 1e-5)  # scale and axes, by rows
ACCEL_BIAS = STATES.add(3, 0.065, 1e-4)  # m/s²
CRUISE = STATES.add(3, 4.0)  # velocity that turns with the body, as a car's does, m/s
VELOCITY = STATES.add(2, 1e-3, 0.025)  # the rest of the horizontal velocity, m/s
SURGE = STATES.add(2, 1e-3, 0.025)  # its recent change, which sets the measurement noise, m/s
WITHOUT_WHEELS = STATES.size  # the rest join when odometry is first used
TRAVEL = STATES.add(2, 1e-3, 0.045)  # the whole horizontal velocity, m/s
WHEEL_SCALE = STATES.add(1, 0.04, 1e-4)  # share by which odometry reads high
WHEEL_ANGLE = STATES.add(1, 0.05, 1e-4)  # by which it points to the left, rad
WHEEL_LAG = STATES.add(1, 0.1, 1e-4)  # s
WHEEL_LEVER = STATES.add(3, 1.2, 1e-4)  # from the IMU to where odometry holds, beyond TF's, m

TILT, YAW = slice(ANGLE.start, ANGLE.stop - 1), slice(ANGLE.stop - 1, ANGLE.stop)
GYRO_ERRORS = slice(GYRO_BIAS.start, GYRO_MATRIX.stop)
MOTION = slice(VELOCITY.start, SURGE.stop)

GYRO_NOISE = radians(0.07)  # rad/√s in motion
REST_NOISE = radians(0.009)  # rad/√s at rest
TURN_NOISE = 0.0008  # rad/√s for each rad/s of rate
CRUISE_SECONDS = 200.0
CRUISE_WANDER = 0.4  # 1/s: variance gained for each (m/s)² of surge
LEVELLED_SIGMA = radians(20.0)  # of a tilt taken from the acceleration as it is

_TO_THE_LEFT = np.array([[0.0, -1.0], [1.0, 0.0]])


class Model:
    def __init__(self, size: int) -> None:
        self.F: Array = np.eye(size)
        self._kept = self.F.ravel()[:: size + 1]  # each state's share of itself
        self._densities: Array = np.square(STATES.wanders[:size])
        self._leak = self.F[VELOCITY, TILT]
        # The rate's error by the gyro's: each axis has its bias, and its row of the matrix.
        self._rate_error: Array = np.eye(3, GYRO_ERRORS.stop - GYRO_ERRORS.start)
        self._by_matrix = np.einsum("iij->ij", self._rate_error[:, 3:].reshape(3, 3, 3))  # a view

    def __reduce__(self) -> tuple[type["Model"], tuple[int]]:
        """A copy would part the views from their arrays. Nothing here outlasts a step."""
        return Model, (len(self.F),)

    def move(
        self,
        x: Array,
        window: Window,
        rotation: Array,
        force: Vec | None,
        taken_off: Array,
        motion: Motion,
    ) -> Array:
        """Set `F`, and return the state a window later.

        `rotation` is the body-to-level matrix in its middle, and `force` the mean specific force
        in the level frame. The gyro was integrated with the errors `taken_off`.
        """
        dt, F, kept = window.seconds, self.F, self._kept
        turn = rotation * -dt
        by_bias = turn * 0.0 if window.blind else turn
        self._by_matrix[:] = window.gyro
        F[ANGLE, GYRO_ERRORS] = by_bias.dot(self._rate_error)
        kept[CRUISE] = 1 - dt / CRUISE_SECONDS
        if force is None:
            F[MOTION] = 0.0
        else:
            # Gravity leaks through a tilt error.
            self._leak[0, 1], self._leak[1, 0] = GRAVITY * dt, -GRAVITY * dt
            F[VELOCITY, ACCEL_BIAS] = level_turn = turn[:2]
            F[VELOCITY, CRUISE] = _TO_THE_LEFT.dot(level_turn) * motion.yaw_rate
            F[SURGE, : MOTION.start] = F[VELOCITY, : MOTION.start]
            # At rest the velocity starts anew each step, so it measures gravity directly.
            kept[VELOCITY] = 0.0 if motion.still else 1.0
            kept[SURGE] = 0.0 if motion.still else 1 - dt / (SURGE_SECONDS + dt)
        has_wheels = len(x) > WITHOUT_WHEELS
        if has_wheels:
            F[TRAVEL, : CRUISE.start] = F[VELOCITY, : CRUISE.start]
            F[TRAVEL, GYRO_BIAS] = np.outer(_TO_THE_LEFT.dot(x[TRAVEL]), -by_bias[2])

        left = x.copy()  # only what is left of the gyro's errors acts on the other states
        left[GYRO_ERRORS] -= taken_off
        moved: Array = F.dot(left)  # on matrices this small, dot is quicker than @
        moved[GYRO_ERRORS] = x[GYRO_ERRORS]
        if force is not None:
            for part in (VELOCITY, SURGE, TRAVEL) if has_wheels else (VELOCITY, SURGE):
                moved[part.start] += force[0] * dt
                moved[part.start + 1] += force[1] * dt
        return moved

    def noise(self, window: Window, motion: Motion) -> Array:
        """The variance that each state gains."""
        densities = self._densities
        gyro = REST_NOISE if motion.still else GYRO_NOISE
        densities[ANGLE] = gyro**2 + TURN_NOISE**2 * window.rate_squared
        densities[CRUISE] = CRUISE_WANDER * motion.surge_squared + 1e-4
        return densities * window.seconds

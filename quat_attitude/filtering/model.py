"""The filter's states and how they move: the table in docs/filter.md, as code.

It works in a level frame, z up, and steps once per window. Specific force, rotated into that
frame, integrates to a velocity that stays small unless the tilt is wrong.
"""

from math import radians

import numpy as np

from ..rotation.checks import Array
from ..rotation.scalar import Vec
from ..samples import Window
from ..settings import GRAVITY
from .kalman import Layout, Prediction
from .motion import STILL_NOISE, Motion
from .scales import DRIFT_SECONDS, MANOEUVRE_SECONDS

FIRST_ANGLE = 1e-3  # rad; levelling sets the tilt's, and yaw starts where it is defined to
SCALE_ERROR, AXES_ERROR = 0.009, 0.0035  # shares of the rate, for a consumer gyro
FORCE_NOISE = 0.025  # m/s/√s: the accelerometer's noise, and its errors of scale in motion
SLOW_WALK = 1e-4  # per √s, in its own unit, of what is all but constant

STATES = Layout()
# Each with its sigma at the start, and its random walk per √s.
TILT = STATES.plane(FIRST_ANGLE)  # error about the level frame's x and y, rad
YAW_STEP = STATES.scalar(FIRST_ANGLE)  # error of this window's turn about the vertical
YAW = STATES.scalar(FIRST_ANGLE, SLOW_WALK)  # the sum of those before it
GYRO_BIAS = STATES.vector(walk=radians(0.005))  # rad/s; gyro_bias_limit gives the sigma
GYRO_MATRIX = STATES.matrix(SCALE_ERROR, AXES_ERROR, 1e-5)  # by rows
ACCEL_BIAS = STATES.vector(0.065, SLOW_WALK)  # m/s²
BODY_VELOCITY = STATES.vector(4.0, STILL_NOISE)  # what turns with the body, as a car's does, m/s
VELOCITY = STATES.plane(FORCE_NOISE, FORCE_NOISE)  # the rest of the horizontal velocity
MANOEUVRE = STATES.plane(FORCE_NOISE, FORCE_NOISE)  # its recent change
WITHOUT_WHEELS = STATES.size  # the rest join when odometry first comes
GROUND_VELOCITY = STATES.plane(FORCE_NOISE, 0.045)  # the whole horizontal velocity, m/s
SPEED_ERROR = STATES.plane(0.045)  # shares by which odometry reads high, and to the left
SPEED_LAG = STATES.scalar(WHEEL_LAG := 0.1)  # s
LEVER = STATES.vector(1.2)  # from the IMU to where odometry holds, beyond TF's, m
TURN_SCALE = STATES.scalar(0.4, 0.005)  # share by which the wheels' rate of turn reads high
CURVATURE = STATES.scalar(0.003, SLOW_WALK)  # that unequal wheels tell of on a straight, rad/m

ANGLE, ATTITUDE = slice(YAW_STEP.stop), slice(YAW.stop)
WHOLE_YAW = slice(YAW_STEP.start, YAW.stop)
GYRO_ERRORS = slice(GYRO_BIAS.start, GYRO_MATRIX.stop)
VELOCITIES = slice(VELOCITY.start, MANOEUVRE.stop)

# The angle's random walk is the gyro's measured noise, and these for what its samples do not show.
MOVING_NOISE, STILL_ANGLE_NOISE = radians(0.07), radians(0.009)  # rad/√s
RATE_NOISE = 0.0008  # rad/√s for each rad/s of rate
# Measured noise well below this is mostly motion that the samples resolve. Above it is vibration
# that they alias, which walks further than white noise does.
RESOLVED_NOISE, ALIASING = radians(0.5), 2.5


class Model:
    def __init__(self, size: int) -> None:
        self._F: Array = np.eye(size)
        self._F[YAW_STEP, YAW_STEP], self._F[YAW, YAW_STEP] = 0.0, 1.0
        self._kept = self._F.ravel()[:: size + 1]  # each state's share of itself
        self._densities: Array = np.square(STATES.walks[:size])
        self._leak = self._F[VELOCITY, TILT]
        # The rate's error by the gyro's: each axis has its bias, and its row of the matrix.
        self._rate_error: Array = np.eye(3, GYRO_ERRORS.stop - GYRO_ERRORS.start)
        self._by_matrix = np.einsum("iij->ij", self._rate_error[:, 3:].reshape(3, 3, 3))  # a view

    def __reduce__(self) -> tuple[type["Model"], tuple[int]]:
        """A copy would part the views from their arrays. Nothing here outlasts a step."""
        return Model, (len(self._F),)

    def predict(
        self, window: Window, rotation: Array, force: Vec | None, taken_off: Array, motion: Motion
    ) -> Prediction:
        """`rotation` is the body-to-level matrix in the window's middle, and `force` the mean
        specific force in the level frame. The gyro was integrated with the errors `taken_off`."""
        dt, F, kept = window.seconds, self._F, self._kept
        turn = rotation * -dt
        self._by_matrix[:] = window.gyro
        F[ANGLE, GYRO_ERRORS] = 0.0 if window.blind else turn.dot(self._rate_error)
        # Only what is left of the gyro's errors turns the attitude.
        u = np.zeros(len(F))
        u[ANGLE] = F[ANGLE, GYRO_ERRORS].dot(-taken_off)
        kept[BODY_VELOCITY] = 1 - dt / DRIFT_SECONDS
        if force is None:
            F[VELOCITIES] = 0.0
        else:
            # Gravity leaks through a tilt error.
            self._leak[0, 1], self._leak[1, 0] = GRAVITY * dt, -GRAVITY * dt
            F[VELOCITY, ACCEL_BIAS] = turn[:2]
            F[VELOCITY, BODY_VELOCITY] = turn[1::-1] * [[-motion.course_rate], [motion.course_rate]]
            F[MANOEUVRE, : VELOCITY.start] = F[VELOCITY, : VELOCITY.start]
            # At rest the velocity starts anew each step, so it measures gravity directly.
            kept[VELOCITY] = 0.0 if motion.still else 1.0
            kept[MANOEUVRE] = 0.0 if motion.still else 1 - dt / (MANOEUVRE_SECONDS + dt)
            u[VELOCITIES] = (force[0] * dt, force[1] * dt) * 2
        if len(F) > WITHOUT_WHEELS:
            F[GROUND_VELOCITY, : BODY_VELOCITY.start] = F[VELOCITY, : BODY_VELOCITY.start]
            u[GROUND_VELOCITY] = u[VELOCITY]

        densities, least = self._densities, STILL_ANGLE_NOISE if motion.still else MOVING_NOISE
        share = ALIASING * motion.level
        aliased = [share * noise**2 / (noise + RESOLVED_NOISE**2) for noise in window.gyro_noise]
        densities[ANGLE] = (rotation * rotation).dot(aliased) + (
            least**2 + RATE_NOISE**2 * window.rate_squared
        )
        densities[BODY_VELOCITY] = motion.manoeuvre_squared / MANOEUVRE_SECONDS + STILL_NOISE**2
        return Prediction(F, u, densities * dt)

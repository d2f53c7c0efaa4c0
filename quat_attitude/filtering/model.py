"""The filter's states and how they move: the table in docs/filter.md, as code.

It works in a level frame, z up, and steps once per window. Specific force, rotated into that
frame, integrates to a velocity that stays small unless the tilt is wrong.
"""

from math import exp, radians

import numpy as np

from ..rotation.checks import Array
from ..settings import GRAVITY
from .aid import Step
from .kalman import Kalman, Layout, Prediction
from .motion import STILL_NOISE, Motion
from .scales import MANOEUVRE_SECONDS

FIRST_ANGLE = 1e-3  # rad; levelling sets the tilt's, and yaw starts where it is defined to
SCALE_ERROR, AXES_ERROR = 0.009, 0.0035  # shares of the rate, for a consumer gyro
FORCE_NOISE = 0.025  # m/s/√s: the accelerometer's noise, and its errors of scale in motion
BIAS_WALK = radians(0.005)  # rad/s/√s
MOVING_BIAS = radians(0.019)  # rad/s by which force and vibration shift it; not modelled here
LARGEST_BIAS = 0.5  # rad/s; no gyro is sold with more
SLOW_WALK = 1e-4  # per √s, in its own unit, of what is all but constant
PRIOR_SECONDS = 3600.0  # see `renew_prior`
BODY_VELOCITY_SECONDS = 300.0  # over which the velocity in the body is forgotten

STATES = Layout()
# Each with its sigma at the start, and its random walk per √s. Aids append their own.
TILT = STATES.plane(FIRST_ANGLE)  # error about the level frame's x and y, rad
YAW_STEP = STATES.scalar(FIRST_ANGLE)  # error of this window's turn about the vertical
YAW = STATES.scalar(FIRST_ANGLE, SLOW_WALK)  # the sum of those before it
GYRO_BIAS = STATES.vector(walk=BIAS_WALK)  # rad/s; gyro_bias_limit gives the sigma
GYRO_MATRIX = STATES.matrix(SCALE_ERROR, AXES_ERROR, 1e-5)  # by rows
ACCEL_BIAS = STATES.vector(0.065, SLOW_WALK)  # m/s²
BODY_VELOCITY = STATES.vector(4.0, STILL_NOISE)  # what turns with the body, as a car's does, m/s
VELOCITY = STATES.plane(FORCE_NOISE, FORCE_NOISE)  # the rest of the horizontal velocity
MANOEUVRE = STATES.plane(FORCE_NOISE, FORCE_NOISE)  # its recent change

ANGLE, ATTITUDE = slice(YAW_STEP.stop), slice(YAW.stop)
WHOLE_YAW = slice(YAW_STEP.start, YAW.stop)
GYRO_ERRORS = slice(GYRO_BIAS.start, GYRO_MATRIX.stop)
SENSOR_ERRORS = slice(GYRO_MATRIX.start, ACCEL_BIAS.stop)
_PRIOR_INFORMATION = STATES.sigmas[SENSOR_ERRORS] ** -2
VELOCITIES = slice(VELOCITY.start, MANOEUVRE.stop)

# The angle's random walk is the gyro's measured noise, and these for what its samples do not show.
MOVING_NOISE, STILL_ANGLE_NOISE = radians(0.07), radians(0.009)  # rad/√s
RATE_NOISE = 0.0008  # rad/√s for each rad/s of rate
# Measured noise well below this is mostly motion that the samples resolve. Above it is vibration
# that they alias, which walks further than white noise does.
RESOLVED_NOISE, ALIASING = radians(0.5), 2.5


class Model:
    """Builds F, u and the process noise of a window. The aids' own states are random walks here."""

    def __init__(self, walks: Array) -> None:
        self._walks = walks
        self._densities: Array = np.square(walks)
        self._F: Array = np.eye(len(walks))
        self._F[YAW_STEP, YAW_STEP] = 0.0
        self._F[YAW, YAW_STEP] = 1.0
        # The rate's error as a function of GYRO_ERRORS: δω = b + M ω.
        self._rate_error: Array = np.eye(3, GYRO_ERRORS.stop - GYRO_ERRORS.start)
        # Views into those two, which are quicker to write to than slices.
        self._diagonal = self._F.ravel()[:: len(walks) + 1]
        self._velocity_by_tilt = self._F[VELOCITY, TILT]
        self._rate_error_by_matrix = np.einsum("iij->ij", self._rate_error[:, 3:].reshape(3, 3, 3))

    def __reduce__(self) -> tuple[type["Model"], tuple[Array]]:
        """A copy would part the views from their arrays. Nothing here outlasts a step."""
        return Model, (self._walks,)

    def predict(self, step: Step) -> Prediction:
        dt = step.window.seconds
        u = np.zeros(len(self._F))
        body_to_error = step.rotation * -dt  # -R dt
        self._predict_angle(step, body_to_error, u)
        self._predict_velocity(step, body_to_error, u)
        return Prediction(self._F, u, self._noise_densities(step) * dt)

    def _predict_angle(self, step: Step, body_to_error: Array, u: Array) -> None:
        """dθ/dt = -R (b + M ω), less the errors that were already taken off the rates."""
        if step.window.blind:
            self._F[ANGLE, GYRO_ERRORS] = 0.0
            return
        self._rate_error_by_matrix[:] = step.window.gyro
        by_gyro_errors = body_to_error.dot(self._rate_error)
        self._F[ANGLE, GYRO_ERRORS] = by_gyro_errors
        u[ANGLE] = by_gyro_errors.dot(-step.gyro_errors)

    def _predict_velocity(self, step: Step, body_to_error: Array, u: Array) -> None:
        """dv/dt = f + g (θy, -θx) - R a - yaw rate × R u."""
        F, diagonal, motion, dt = self._F, self._diagonal, step.motion, step.window.seconds
        diagonal[BODY_VELOCITY] = 1 - dt / BODY_VELOCITY_SECONDS
        if step.force is None:
            F[VELOCITIES] = 0.0
            return
        self._velocity_by_tilt[0, 1] = GRAVITY * dt
        self._velocity_by_tilt[1, 0] = -GRAVITY * dt
        F[VELOCITY, ACCEL_BIAS] = _without_hidden_axis(body_to_error[:2], motion)
        rate = motion.course_rate
        F[VELOCITY, BODY_VELOCITY] = body_to_error[1::-1] * [[-rate], [rate]]
        F[MANOEUVRE, : VELOCITY.start] = F[VELOCITY, : VELOCITY.start]
        # At rest the velocity starts anew each step, so it measures gravity directly.
        diagonal[VELOCITY] = 0.0 if motion.still else 1.0
        diagonal[MANOEUVRE] = 0.0 if motion.still else 1 - dt / (MANOEUVRE_SECONDS + dt)
        x, y, _ = step.force
        u[VELOCITIES] = (x * dt, y * dt, x * dt, y * dt)

    def _noise_densities(self, step: Step) -> Array:
        window, motion, densities = step.window, step.motion, self._densities
        least = STILL_ANGLE_NOISE if motion.still else MOVING_NOISE
        share = ALIASING * motion.levelness
        aliased = [share * noise**2 / (noise + RESOLVED_NOISE**2) for noise in window.gyro_noise]
        unmeasured = least**2 + RATE_NOISE**2 * window.rate_squared
        densities[ANGLE] = (step.rotation * step.rotation).dot(aliased) + unmeasured
        densities[BODY_VELOCITY] = motion.manoeuvre_squared / MANOEUVRE_SECONDS + STILL_NOISE**2
        return densities


def _without_hidden_axis(by_accel_bias: Array, motion: Motion) -> Array:
    """The accelerometer's bias along the vertical only shows while the body tilts.

    In an upright body these columns hold little but the error of the estimated tilt. The velocity
    depends on that same error, so the filter would blame the bias for it, and the bias would creep.
    """
    axis = motion.usual_up
    hidden = by_accel_bias.dot(axis) * (1 - motion.tilts)
    return np.asarray(by_accel_bias - hidden[:, None] * axis)


def renew_prior(kalman: Kalman, prediction: Prediction, dt: float) -> None:
    """Pull the sensor errors towards zero, as far as the motion has left them unknown.

    Some mixes of them can never be observed. On a level floor, a skew of both sensors looks like a
    tilt. The prior holds such a mix only once, while every small error of the model pushes it the
    same way for hours. So the prior is applied again in each PRIOR_SECONDS, to the mean alone:

        x ← x - P Σ⁻¹ x dt / PRIOR_SECONDS

    Yaw is left out, because its past must not change with this.
    """
    pull = kalman.x[SENSOR_ERRORS] * _PRIOR_INFORMATION * (dt / PRIOR_SECONDS)
    change = pull.dot(kalman.P[SENSOR_ERRORS, : SENSOR_ERRORS.stop])
    change[WHOLE_YAW] = 0.0
    prediction.u[: SENSOR_ERRORS.stop] -= change


def old_tilt_error(seconds: float) -> Array:
    """The covariance of a tilt error of unit variance that arose so long ago.

    It has already made a velocity. If that were left out, the filter would explain the velocity by
    a still larger tilt error, and overshoot.
    """
    by_tilt = np.zeros((STATES.size, 2))
    by_tilt[TILT] = np.eye(2)
    acceleration = GRAVITY * np.array([[0.0, 1.0], [-1.0, 0.0]])
    by_tilt[VELOCITY] = acceleration * seconds
    by_tilt[MANOEUVRE] = acceleration * MANOEUVRE_SECONDS * (1 - exp(-seconds / MANOEUVRE_SECONDS))
    return np.asarray(by_tilt.dot(by_tilt.T))


def integrate_force(velocity: slice, prediction: Prediction) -> None:
    """Make an aid's two states the whole horizontal velocity: dv/dt = f + g (θy, -θx) - R a."""
    F, u, _ = prediction
    F[velocity, : BODY_VELOCITY.start] = F[VELOCITY, : BODY_VELOCITY.start]
    u[velocity] = u[VELOCITY]

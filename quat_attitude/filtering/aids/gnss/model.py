"""The states of the receiver's filter, and how they move.

It works in a frame of its own, the *local* frame, which is level and starts with any heading.
Horizontal vectors are complex numbers, so that multiplying by i turns one to the left.
"""

from math import exp, radians
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....rotation.checks import Array
from ....samples import Window
from ...kalman import Layout, Prediction
from .bank import GIVEN_SIGMA

STATES = Layout()
# Each with its sigma at the start, and its random walk per √s.
TILT = STATES.plane(radians(12.0))  # error about the local frame's x and y, rad
YAW = STATES.scalar(1e-4)  # error about its z; at the start, the frame is defined by the body
GYRO_BIAS = STATES.vector(radians(1.0), radians(0.005))  # rad/s
GYRO_MATRIX = STATES.matrix(0.009, 0.004, 1e-5)  # errors of scale and of the axes, by rows
ACCEL_BIAS = STATES.vector(0.11, 0.001)  # m/s²
VELOCITY = STATES.plane(30.0, 0.04)  # of the IMU, m/s
POSITION = STATES.plane(100.0, 0.01)  # from the latest fix, as the receiver will report it, m
FIX_DRIFT = STATES.plane(0.3)  # the velocity at which the fixes' error wanders, m/s
VELOCITY_ERROR = STATES.plane(0.05)  # the slow part of the error of the receiver's velocity, m/s
EAST = STATES.plane(GIVEN_SIGMA)  # w, the unit vector that points east
LAG = STATES.scalar(0.2, 0.001)  # s by which the fixes trail their stamps, beyond USUAL_LAG
VELOCITY_LAG = STATES.scalar(0.07, 0.001)  # s by which the velocity trails the fixes
ANTENNA = STATES.vector(0.5)  # from where TF has it, or else from the IMU; in the IMU's frame, m
ASKEW = STATES.scalar(radians(4.0), radians(0.01))  # from the stated direction of travel, leftwards
AXLE = STATES.vector(1.0)  # from the point that does not slide sideways to the IMU, m
SPEED_SCALE = STATES.scalar(0.05, 3e-4)  # share by which odometry's speed reads low
SPEED_LAG = STATES.scalar(0.1)  # s by which odometry trails its stamps

ANGLE = slice(TILT.start, YAW.stop)
GYRO_ERRORS = slice(GYRO_BIAS.start, GYRO_MATRIX.stop)
HORIZONTAL_VECTORS = VELOCITY, POSITION, FIX_DRIFT, VELOCITY_ERROR

USUAL_LAG = 0.15  # s
DRIFT_SECONDS = 3.0  # for which FIX_DRIFT stays the same
VELOCITY_ERROR_SECONDS = 0.7  # likewise for VELOCITY_ERROR

# The angle's random walk is the gyro's measured noise, and these for what its samples do not show.
ANGLE_NOISE = radians(0.04)  # rad/√s
RATE_NOISE = 0.002  # rad/√s for each rad/s of rate
RESOLVED_NOISE = radians(0.5)  # rad/√s; measured noise well below this is mostly true motion
VIBRATION_SHARE = 0.3  # of the force's measured noise, which adds to the velocity's random walk
FORCE_NOISE = 0.02  # m/s/√s for each m/s² of acceleration, from errors of scale and of the axes
# For each unit of misfit, the angle and the velocity walk by this much more, per √s.
VELOCITY_MISFIT_NOISE = 0.05
TILT_MISFIT_NOISE, YAW_MISFIT_NOISE = radians(0.2), radians(0.5)

Row = NDArray[np.complex128]  # how a horizontal vector depends on each state

_IDENTITY = np.eye(STATES.size)


class Kinematics(NamedTuple):
    """One window's motion, in the local frame."""

    window: Window
    rotation: Array  # from the body to the local frame, in the middle of the window
    force: complex  # the horizontal specific force, m/s²
    vertical_force: float
    # The acceleration, as far as it stands out of its own errors. Only that may tell of yaw and
    # of lag, since noise would fake both.
    significant: complex
    vibration: float  # the density of the force's noise, m²/s³


class Disturbances(NamedTuple):
    """What the readings have shown of the noise."""

    fix_drift: float  # the variance of FIX_DRIFT
    velocity_error: float  # the variance of VELOCITY_ERROR
    misfit: float  # by how much the squared innovations exceed what the filter expects


def new_row() -> Row:
    return np.zeros(STATES.size, np.complex128)


def as_matrix(row: Row) -> Array:
    """The two real rows, for x and for y."""
    return row.view(np.float64).reshape(-1, 2).T


def horizontal(matrix: Array) -> Row:
    """The horizontal part of each column."""
    return np.asarray(matrix[0] + 1j * matrix[1])


def vector(x: Array, states: slice) -> complex:
    return complex(x.item(states.start), x.item(states.start + 1))


def acceleration_row(motion: Kinematics) -> Row:
    """a = f + θ × f - R b, less f."""
    row = new_row()
    row[ANGLE] = -1j * motion.vertical_force, motion.vertical_force, 1j * motion.significant
    row[ACCEL_BIAS] = -horizontal(motion.rotation)
    return row


def predict(
    motion: Kinematics, x: Array, taken_off: Array, disturbances: Disturbances
) -> Prediction:
    """From the states `x`. The gyro was integrated with the errors `taken_off`."""
    dt = motion.window.seconds
    prediction = Prediction(_IDENTITY.copy(), np.zeros(STATES.size), STATES.walks**2 * dt)
    _predict_angle(motion, taken_off, prediction)
    _predict_path(motion, x.item(LAG.start), prediction)
    prediction.noise[TILT] += dt * disturbances.misfit * TILT_MISFIT_NOISE**2
    prediction.noise[YAW] += dt * disturbances.misfit * YAW_MISFIT_NOISE**2
    prediction.noise[VELOCITY] += dt * disturbances.misfit * VELOCITY_MISFIT_NOISE**2
    _fade(FIX_DRIFT, exp(-dt / DRIFT_SECONDS), disturbances.fix_drift, prediction)
    kept = exp(-dt / VELOCITY_ERROR_SECONDS)
    _fade(VELOCITY_ERROR, kept, disturbances.velocity_error, prediction)
    return prediction


def _predict_angle(motion: Kinematics, taken_off: Array, prediction: Prediction) -> None:
    """dθ/dt = -R (b + M ω), less the errors that were already taken off the rates."""
    F, u, noise = prediction
    window = motion.window
    if not window.blind:
        by_bias = motion.rotation * -window.seconds
        F[ANGLE, GYRO_BIAS] = by_bias
        F[ANGLE, GYRO_MATRIX] = (by_bias[:, :, None] * window.gyro).reshape(3, 9)
        u[ANGLE] = F[ANGLE, GYRO_ERRORS].dot(-taken_off)
    unmeasured = ANGLE_NOISE**2 + RATE_NOISE**2 * window.rate_squared
    body_variances = [
        (unmeasured + density**2 / (density + RESOLVED_NOISE**2)) * window.seconds + lost
        for density, lost in zip(window.gyro_noise, window.gyro_lost, strict=True)
    ]
    noise[ANGLE] = np.square(motion.rotation).dot(body_variances)


def _predict_path(motion: Kinematics, lag_state: float, prediction: Prediction) -> None:
    """dv/dt = a, and dq/dt = v + drift - lag · a.

    POSITION is q = p - lag · v, to first order what a lagging receiver reports. So the lag is
    learned from the acceleration, which is known before the heading is.
    """
    F, u, noise = prediction
    dt = motion.window.seconds
    acceleration = acceleration_row(motion)
    F[VELOCITY] += as_matrix(acceleration) * dt
    u[VELOCITY] = motion.force.real * dt, motion.force.imag * dt
    noise[VELOCITY] += (
        VIBRATION_SHARE * motion.vibration + abs(FORCE_NOISE * motion.force) ** 2
    ) * dt

    lead = dt / 2 - USUAL_LAG - lag_state
    rate = acceleration * lead
    rate[VELOCITY] = rate[FIX_DRIFT] = 1, 1j
    rate[LAG] = -motion.significant
    F[POSITION] += as_matrix(rate) * dt
    change = (motion.force * lead + motion.significant * lag_state) * dt
    u[POSITION] = change.real, change.imag


def _fade(states: slice, kept: float, variance: float, prediction: Prediction) -> None:
    """A Gauss-Markov process with this variance."""
    prediction.F[states] *= kept
    prediction.noise[states] = variance * (1 - kept**2)

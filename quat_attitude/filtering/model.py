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
GYRO_BIAS = STATES.add(3, 0.0, radians(0.004))  # rad/s; gyro_bias_limit gives the sigma
GYRO_SCALE = STATES.add(3, 0.005, 1e-5)  # share by which each axis reads high
ACCEL_BIAS = STATES.add(3, 0.07, 1e-4)  # m/s²
CRUISE = STATES.add(3, 4.0)  # velocity that turns with the body, as a car's does, m/s
VELOCITY = STATES.add(2, 1e-3, 0.02)  # the rest of the horizontal velocity, m/s
SURGE = STATES.add(2, 1e-3, 0.02)  # its recent change, which sets the measurement noise, m/s

TILT, YAW = slice(ANGLE.start, ANGLE.stop - 1), slice(ANGLE.stop - 1, ANGLE.stop)
GYRO_ERRORS = slice(GYRO_BIAS.start, GYRO_SCALE.stop)
MOTION = slice(VELOCITY.start, SURGE.stop)

GYRO_NOISE = radians(0.05)  # rad/√s in motion; a tenth of it at rest
TURN_NOISE = 0.0015  # rad/√s for each rad/s of rate
CRUISE_SECONDS = 200.0
CRUISE_WANDER = 0.3  # 1/s: variance gained for each (m/s)² of surge
LEVELLED_SIGMA = radians(20.0)  # of a tilt taken from the acceleration as it is

_LEAK = np.array([[0.0, GRAVITY], [-GRAVITY, 0.0]])  # of gravity, through a tilt error


class Model:
    def __init__(self) -> None:
        self._F = np.eye(STATES.size)
        self._kept = self._F.ravel()[:: STATES.size + 1]  # each state's share of itself
        self._densities = np.square(STATES.wanders)

    def transition(
        self, window: Window, rotation: Array, motion: Motion, has_force: bool, still: bool
    ) -> Array:
        """Over a window, given its middle body-to-level matrix."""
        dt, F, kept = window.seconds, self._F, self._kept
        turn = rotation * -dt
        F[ANGLE, GYRO_BIAS] = turn
        F[ANGLE, GYRO_SCALE] = turn * window.gyro
        kept[CRUISE] = 1 - dt / CRUISE_SECONDS
        if not has_force:
            F[MOTION] = 0.0
            return F
        F[VELOCITY, TILT] = _LEAK * dt
        F[VELOCITY, ACCEL_BIAS] = turn[:2]
        F[VELOCITY, CRUISE] = turn[1] * -motion.yaw_rate, turn[0] * motion.yaw_rate
        F[SURGE, : MOTION.start] = F[VELOCITY, : MOTION.start]
        # At rest the velocity starts anew each step, so it measures gravity directly.
        kept[VELOCITY] = 0.0 if still else 1.0
        kept[SURGE] = 0.0 if still else 1 - dt / (SURGE_SECONDS + dt)
        return F

    def moved(self, x: Array, taken_off: tuple[float, ...], force: Vec | None, dt: float) -> Array:
        """The state after the transition. The gyro was integrated with `taken_off` its errors."""
        x = np.asarray(self._F.dot(x))  # on matrices this small, dot is quicker than @
        x[ANGLE] -= self._F[ANGLE, GYRO_ERRORS].dot(np.array(taken_off))
        if force is not None:
            x[MOTION] += (force[0] * dt, force[1] * dt) * 2
        return x

    def noise(self, window: Window, motion: Motion, still: bool) -> Array:
        """The variance that each state gains."""
        densities: Array = self._densities
        gyro = GYRO_NOISE**2 * (0.01 if still else 1.0)
        densities[ANGLE] = gyro + TURN_NOISE**2 * window.rate_squared
        densities[CRUISE] = CRUISE_WANDER * motion.surge_squared + 1e-4
        return densities * window.seconds

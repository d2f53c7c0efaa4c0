"""The wheels' rate of turn, as a measurement of the gyro's bias about the vertical.

    gyro = bias + scale · wheels + curvature · speed + slip + noise

Skid-steered wheels read high, and more so in slow turns, so the scale has two states. What remains
of their slip lasts for seconds. It is given so large a variance that turns teach the scale, and
only straights teach the bias.
"""

from collections.abc import Mapping
from math import copysign, hypot, radians, sqrt
from typing import NamedTuple

import numpy as np

from ...rotation.checks import Array
from ...rotation.scalar import Vec
from ...samples import Learned
from ..kalman import Gaussian, Kalman, Layout, Measurement
from ..memory import group, is_learned, learned_states, start_from
from ..model import GYRO_BIAS, SLOW_WALK
from .odometry import WHEEL_LAG

# The scale is USUAL_SCALE + the first state + the second state · slowness.
USUAL_SCALE, SCALE_SIGMA, SCALE_WALK = 0.85, 0.3, 0.003
SLOW_SCALE_SIGMA, SLOW_TURN = 0.1, radians(15.0)  # slowness is a half at this rate, in rad/s
CURVATURE_SIGMA = 0.003  # rad/m, of unequal wheels on a straight
LEAST_TRAVEL_SPEED = 0.1  # m/s, from which a velocity shows the axis of travel

LEAST_NOISE = radians(0.1)  # rad/√s
NOISE_SECONDS = 2.5  # over which the white noise is measured
SPIKE_SIGMAS = 4.0  # beyond which a reading is left out of that
SLIP_SHARE = 0.1  # of the rate of turn
TUMBLE_SHARE = 0.1  # of the rate of roll and pitch: the wheels may tell the rate of the yaw angle
SLIP_SECONDS = 3.0  # slip counts as white noise with the same integral over this time

GATE_SIGMAS = 3.0
MEAN_SECONDS = 1.5  # of the mean innovation, in which a slow, lasting mismatch shows
CARRIED_RATE = radians(2.0)  # rad/s of mean innovation, beyond the gate
RECOVERY_SECONDS = 120.0  # of rejected straights, after which the gyro's bias yields to the wheels


class Rates(NamedTuple):
    """One window's readings."""

    gyro: float  # rad/s about the vertical, less the estimated bias
    wheels: float  # rad/s
    earlier_wheels: float  # their short mean, up to the reading before
    speed: float  # m/s, forwards
    tumble_squared: float  # of the body's roll and pitch, (rad/s)²


class WheelTurn:
    def __init__(self) -> None:
        self.rate = 0.0  # the latest, at the gyro's scale
        self.straight_rate = 0.0  # rad/s that the wheels may tell on a straight, as they differ
        self.carried = False  # whether the body clearly turns otherwise than the wheels say
        self._noise = 0.0  # the variance of the innovation's white part
        self._last_innovation = 0.0
        self._mean_innovation = 0.0
        self._last_gyro = 0.0
        self._forward: Vec | None = None  # in the IMU's frame

    def add_states(self, layout: Layout) -> None:
        self._scale = layout.scalar(SCALE_SIGMA, SCALE_WALK)
        self._slow_scale = layout.scalar(SLOW_SCALE_SIGMA, SLOW_WALK)
        self._curvature = layout.scalar(CURVATURE_SIGMA, SLOW_WALK)

    def learned(self, kalman: Kalman) -> dict[str, Learned]:
        """The scale, what it gains in slow turns, and the curvature."""
        if not is_learned(kalman, self._scale.start):
            return {}
        states = slice(self._scale.start, self._curvature.stop)
        (scale, *others), sigmas, _ = learned_states(Gaussian(kalman.x, kalman.P), states)
        return {"wheel_turn_scale": Learned((USUAL_SCALE + scale, *others), sigmas)}

    def remember(self, kalman: Kalman, learned: Mapping[str, Learned]) -> None:
        if found := group(learned, "wheel_turn_scale", 3):
            scale, *others = found.values
            start_from(kalman, self._scale.start, (scale - USUAL_SCALE, *others))

    def forward_speed(self, velocity: Vec) -> float:
        """Along the axis on which the body was first seen to travel. The IMU may face any way."""
        x, y, z = velocity
        if self._forward is None:
            speed = hypot(x, y, z)
            if speed < LEAST_TRAVEL_SPEED:
                return 0.0
            # The sign must not depend on whether it first drove forwards or backwards.
            speed = copysign(speed, max(velocity, key=abs))
            self._forward = (x / speed, y / speed, z / speed)
        fx, fy, fz = self._forward
        return x * fx + y * fy + z * fz

    def scaled(self, kalman: Kalman, wheels: float) -> float:
        """The wheels' rate of turn, at the gyro's scale."""
        scale = USUAL_SCALE + kalman.x.item(self._scale.start)
        return (scale + kalman.x.item(self._slow_scale.start) * _slowness(wheels)) * wheels

    def measurement(
        self, kalman: Kalman, rates: Rates, up: Array, bias: Array, dt: float
    ) -> Measurement:
        """`bias` is what was taken off the gyro's rate. The result is unusable if it fails either
        of two gates: one for this window, and one for the mean of the last few."""
        self.rate = self.scaled(kalman, rates.wheels)
        curvature = abs(kalman.x.item(self._curvature.start))
        curvature += 2 * sqrt(abs(kalman.P.item(self._curvature.start, self._curvature.start)))
        self.straight_rate = curvature * abs(rates.speed)

        H = np.zeros(self._curvature.stop)
        H[GYRO_BIAS] = up
        H[self._curvature] = rates.speed
        # H is taken at the earlier rate. If it held this reading's noise, that noise would pass
        # for a small scale, because the gyro does not follow it.
        H[self._scale] = rates.earlier_wheels
        H[self._slow_scale] = rates.earlier_wheels * _slowness(rates.earlier_wheels)
        expected = float(up.dot(kalman.x[GYRO_BIAS])) + self.rate
        expected += kalman.x.item(self._curvature.start) * rates.speed
        innovation = rates.gyro + float(up.dot(bias)) - expected
        size = len(H)
        observed = innovation + float(H.dot(kalman.x[:size]))
        predicted_variance = float(H.dot(kalman.P[:size, :size]).dot(H))

        white = self._white_variance(innovation, rates.gyro, dt)
        slip = (SLIP_SHARE * self.rate) ** 2 + TUMBLE_SHARE**2 * rates.tumble_squared
        usable = self._passes_gates(innovation, predicted_variance + slip, white, dt)
        variance = white + slip * SLIP_SECONDS / dt
        return Measurement("odom_turn", H[None], np.array([observed]), variance, usable=usable)

    def loosen_bias(self, kalman: Kalman, up: Array, dt: float) -> None:
        """Call when a straight was rejected. If the bias is what is wrong, the gate must open."""
        variance = (self._mean_innovation / GATE_SIGMAS) ** 2 * dt / RECOVERY_SECONDS
        kalman.inflate(GYRO_BIAS, variance * np.outer(up, up))

    def _white_variance(self, innovation: float, gyro: float, dt: float) -> float:
        """Successive differences leave out slip, which lasts."""
        least = LEAST_NOISE**2 / dt
        noise = (innovation - self._last_innovation) ** 2 / 2
        noise = min(noise, SPIKE_SIGMAS**2 * (self._noise + least))
        self._noise += (noise - self._noise) * dt / (NOISE_SECONDS + dt)
        late_by = WHEEL_LAG * (gyro - self._last_gyro) / dt
        self._last_innovation = innovation
        self._last_gyro = gyro
        return self._noise + least + late_by**2

    def _passes_gates(self, innovation: float, lasting: float, white: float, dt: float) -> bool:
        """`lasting` and `white` are the two parts of the innovation's variance."""
        weight = dt / (MEAN_SECONDS + dt)
        self._mean_innovation += weight * (innovation - self._mean_innovation)
        mean_limit = GATE_SIGMAS**2 * (lasting + white * weight / (2 - weight))
        self.carried = self._mean_innovation**2 > mean_limit + CARRIED_RATE**2
        fits_now = innovation**2 <= GATE_SIGMAS**2 * (lasting + white)
        return fits_now and self._mean_innovation**2 <= mean_limit


def _slowness(rate: float) -> float:
    return 1 / (1 + (rate / SLOW_TURN) ** 2)

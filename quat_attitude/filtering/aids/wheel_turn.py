"""The wheels' rate of turn: a measurement of the gyro's bias about the vertical, and a check of
its scale there, which gravity cannot see."""

from math import radians

import numpy as np

from ...rotation.checks import Array
from ..kalman import Kalman, Layout, Measurement
from ..model import GYRO_BIAS, SLOW_WALK
from ..scales import GATE, MANOEUVRE_SECONDS, TIGHT_GATE, VERDICT_SECONDS, VIBRATION_SECONDS
from .odometry import WHEEL_LAG

TURNING = radians(4.0)  # rad/s; a slower turn could be bias, and says nothing about the scale
# The wheels' rate over the gyro's: they skid, and so read high, but have no cause to read low.
LEAST_RATIO, LARGEST_RATIO, STUCK_RATIO = 0.75, 1.95, 4.0
TRUSTED = 0.7  # s of turns that agree, less those that do not; a manoeuvre's worth below is a fault
ONE_SIDED = 0.1  # what a second counts for in which only one of the two turns
LEAST_NOISE = radians(0.1)  # rad/√s
SLIP = 0.025  # share of the rate


class WheelTurn:
    def __init__(self) -> None:
        self.rate = 0.0  # the latest, at the gyro's scale
        self.stuck = False  # whether the wheels turn and the body does not
        self.plausible = True  # whether the two rates can both be right just now
        self.wrong_ratio: float | None = None  # the gyro's rate over the wheels', if at fault
        self._credit = self._ratio = self._votes = 0.0
        self._noise = self._residual = self._gyro = self._mean_gyro = self._mean_wheels = 0.0

    def add_states(self, layout: Layout) -> None:
        self._scale = layout.scalar(
            0.4, 0.005
        )  # share by which the wheels' rate of turn reads high
        self._curvature = layout.scalar(0.003, SLOW_WALK)  # of unequal wheels on a straight, rad/m

    @property
    def trusted(self) -> bool:
        return self._credit > TRUSTED

    def compare(self, gyro: float, wheels: float, dt: float) -> None:
        """Two rates about the vertical; the gyro's is less its bias."""
        weight = dt / (VIBRATION_SECONDS + dt)
        self._mean_gyro = gyro = self._mean_gyro + weight * (gyro - self._mean_gyro)
        self._mean_wheels = wheels = self._mean_wheels + weight * (wheels - self._mean_wheels)
        body_turns, wheels_turn = abs(gyro) > TURNING, abs(wheels) > TURNING
        self.stuck = wheels_turn and abs(wheels) > STUCK_RATIO * abs(gyro)
        agree = body_turns and wheels_turn and LEAST_RATIO < wheels / gyro < LARGEST_RATIO
        self.plausible = agree or not (wheels_turn and (body_turns or self.stuck))
        if agree:
            self._credit = min(self._credit + dt, VERDICT_SECONDS)
        elif not self.plausible:
            vote = dt if body_turns else ONE_SIDED * dt
            self._credit = max(self._credit - vote, -VERDICT_SECONDS)
            self._votes = min(self._votes + vote, MANOEUVRE_SECONDS)
            self._ratio += (gyro / wheels - self._ratio) * vote / self._votes
        elif body_turns and self._credit > 0:
            self._credit -= ONE_SIDED * dt
        wrong = self._credit < (-MANOEUVRE_SECONDS if self.wrong_ratio is None else 0.0)
        self.wrong_ratio = self._ratio if wrong else None

    def measurement(
        self, kalman: Kalman, rates: tuple[float, ...], up: Array, bias: Array, dt: float
    ) -> Measurement:
        """From the gyro's rate, less this `bias`, and the wheels' rate and speed."""
        (gyro, wheels, speed), scale = rates, 1 + kalman.x.item(self._scale.start)
        self.rate = wheels / max(scale, LEAST_RATIO)
        residual, change = wheels - scale * gyro, (gyro - self._gyro) / dt
        # Successive differences leave out slip, which lasts, and the limit leaves out spikes.
        least = LEAST_NOISE**2 / dt
        noise = min((residual - self._residual) ** 2 / 2, GATE**2 * (self._noise + least))
        self._noise += (noise - self._noise) * dt / (MANOEUVRE_SECONDS + dt)
        self._residual, self._gyro = residual, gyro
        # On a straight, the gyro's noise would pass for a small scale.
        turn = gyro if abs(gyro) > TURNING else 0.0
        H = np.zeros((1, self._curvature.stop))
        H[0, GYRO_BIAS], H[0, self._scale], H[0, self._curvature] = -scale * up, turn, speed
        observed = residual - scale * up.dot(bias) + turn * kalman.x[self._scale]
        variance = self._noise + least + (SLIP * gyro) ** 2 + (WHEEL_LAG * change) ** 2
        return Measurement("odom_turn", H, observed, variance, TIGHT_GATE**2)

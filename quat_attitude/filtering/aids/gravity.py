"""Gravity as an aid: the horizontal velocity stays small, unless the tilt is wrong.

A tilt error θ leaks gravity into the horizontal force, and so makes the velocity grow by g θ each
second without end. A true velocity does not. So the state `VELOCITY` is observed as zero, with a
variance that follows how much the body manoeuvres.
"""

from collections.abc import Iterable

import numpy as np

from ...settings import Settings
from ..aid import Aid, Step
from ..kalman import Kalman, Measurement
from ..model import MANOEUVRE, VELOCITY

# With this share of the accelerometer's readings clipped, the variance is doubled.
HALF_TRUST_CLIPPED_SHARE = 0.03
# While another aid measures the velocity, the variance is so many times larger.
MEASURED_VELOCITY_FACTOR = 50.0

_H, _NO_VELOCITY = np.eye(2), np.zeros(2)


class Gravity(Aid):
    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._excess_share = 0.0
        self._velocity_is_measured = False

    def weigh(self, excess_share: float, velocity_is_measured: bool) -> None:
        """`excess_share` is the share of the residual that no manoeuvre explains."""
        self._excess_share = excess_share
        self._velocity_is_measured = velocity_is_measured

    def measurements(self, step: Step, kalman: Kalman) -> Iterable[Measurement]:
        if step.force is None:
            return ()
        window, motion = step.window, step.motion
        x, y = kalman.x[MANOEUVRE].tolist()
        variance = motion.follow_manoeuvre(x, y, window.seconds)
        clipping = 1 + (window.accel_clipped / HALF_TRUST_CLIPPED_SHARE) ** 2
        variance *= clipping / (1 + self._excess_share)
        if self._velocity_is_measured and not motion.still:
            variance *= MEASURED_VELOCITY_FACTOR
        measurement = Measurement(
            "gravity",
            _H,
            _NO_VELOCITY,
            variance,
            first_state=VELOCITY.start,
            tempering=step.tempering,
        )
        return (measurement,)

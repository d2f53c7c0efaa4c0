"""Whether odometry tells the same changes of velocity as the accelerometer.

Only changes of acceleration over about a second are compared. A tilt error hardly shows in them,
so the verdict does not depend on the estimate that odometry is to correct.

Horizontal vectors in the level frame are complex numbers here.
"""

from cmath import log
from math import radians
from typing import NamedTuple

from ...settings import GRAVITY
from ..aid import Residual

# Each acceleration passes through three running means in a row. The second less the third is a
# band-pass filter.
STAGES, STAGE_SECONDS = 3, 0.85
LARGEST_SLIP = 2.4  # m/s between the wheels and the IMU that can never be noise
NOISE = 0.045  # m/s² of a band-passed acceleration that says nothing either way

# The score is a mean of votes from -1 to 1. Wheels that tell nothing score -1/3.
SCORE_SECONDS = 10.0
SLIP_SCORE_SECONDS = 2.5  # the same while the wheels begin or cease to slip
TRUSTED_SCORE = 0.04  # to become trusted; to stay so, any positive score will do
SUSPECT_SCORE = -0.2
WRONG_SCORE = -0.4

# A wrong factor is named if it is this coherent, and its logarithm this large: 30 degrees, or 1.7.
COHERENCE, WRONG_FACTOR = 0.75, 0.5
# The tilt residual that the wheels' own errors explain: an angle, and a share of their force.
RESIDUAL_ANGLE, RESIDUAL_SHARE = radians(1.2), 0.4


class Moment(NamedTuple):
    time: float
    velocity: complex  # by the wheels
    force_integral: complex  # by the IMU


class SpeedCheck:
    def __init__(self) -> None:
        self.trusted = False
        # From the true velocity to the wheels', if that is clearly not 1.
        self.wrong_factor: complex | None = None
        self._score = 0.0
        self._has_slipped = False
        self._last: Moment | None = None
        self._seconds = 0.0  # since the stages were started
        self._wheel_stages = [0j] * STAGES
        self._imu_stages = [0j] * STAGES
        # Means for the least-squares factor between the two band-passed accelerations.
        self._product = 0j
        self._wheels_squared = 0.0
        self._imu_squared = 0.0

    @property
    def suspect(self) -> bool:
        return self._score < SUSPECT_SCORE and not self.trusted

    def distrust(self) -> None:
        """The wheels have slipped for long. From now on, their turns cannot vouch for them."""
        self._score = min(self._score, 0.0)
        self._has_slipped = True
        self.interrupt()

    def interrupt(self) -> None:
        self._last = None
        self._seconds = 0.0

    def shift(self, force: complex) -> None:
        """The accelerometer's force has changed by this, through a correction of the tilt."""
        self._imu_stages = [stage + force for stage in self._imu_stages]

    def update(self, now: Moment, vouched: bool) -> None:
        """Wheels are `vouched` for if their turns are trusted. Then they are trusted here too,
        unless they are shown wrong or have slipped."""
        last = self._last
        self._last = now
        if last and now.time > last.time:
            self._compare(last, now)
        if vouched and not self._has_slipped:
            needed = WRONG_SCORE
        else:
            needed = 0.0 if self.trusted else TRUSTED_SCORE
        self.trusted = self._score > needed
        self.wrong_factor = None if self.trusted else self._steady_factor() or self.wrong_factor

    def residual(self) -> Residual | None:
        """The mean force, less the wheels' acceleration."""
        if not (self.trusted and self._seconds):
            return None
        wheels = self._wheel_stages[-1] / GRAVITY
        imu = self._imu_stages[-1] / GRAVITY
        explained = RESIDUAL_ANGLE**2 + abs(RESIDUAL_SHARE * wheels) ** 2
        return Residual(abs(imu - wheels) ** 2, explained)

    def _compare(self, last: Moment, now: Moment) -> None:
        dt = now.time - last.time
        wheel_change = now.velocity - last.velocity
        imu_change = now.force_integral - last.force_integral
        if abs(wheel_change - imu_change) >= LARGEST_SLIP:
            self._score -= (1 + self._score) * dt / SLIP_SCORE_SECONDS
            return
        self._seconds += dt
        weight = dt / min(self._seconds, STAGE_SECONDS + dt)
        wheels = _band_pass(self._wheel_stages, wheel_change / dt, weight)
        imu = _band_pass(self._imu_stages, imu_change / dt, weight)
        self._vote(wheels, imu, dt)

    def _vote(self, wheels: complex, imu: complex, dt: float) -> None:
        """Each second has one vote, however violent it is. A calm one leaves the score as it is."""
        seen = abs(imu) ** 2
        missed = 2 * abs(wheels - imu) ** 2
        weight = dt / SCORE_SECONDS / (seen + missed + NOISE**2)
        kept = 1 - weight * (seen + missed)
        self._score = kept * self._score + weight * (seen - missed)
        self._product = kept * self._product + weight * wheels * imu.conjugate()
        self._wheels_squared = kept * self._wheels_squared + weight * abs(wheels) ** 2
        self._imu_squared = kept * self._imu_squared + weight * seen

    def _steady_factor(self) -> complex | None:
        coherent = abs(self._product) ** 2 > COHERENCE**2 * self._wheels_squared * self._imu_squared
        if self._score > WRONG_SCORE or not coherent:
            return None
        factor = self._product / self._imu_squared
        return factor if abs(log(factor)) > WRONG_FACTOR else None


def _band_pass(stages: list[complex], value: complex, weight: float) -> complex:
    """Updates the `stages` in place."""
    for index, stage in enumerate(stages):
        value = stages[index] = stage + weight * (value - stage)
    return stages[-2] - stages[-1]

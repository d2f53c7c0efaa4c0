"""Whether odometry tells the same changes of velocity as the accelerometer.

Only changes of acceleration over about a second are compared: a tilt error hardly shows in them,
so the verdict does not depend on the estimate that odometry is to correct.
"""

from cmath import phase
from math import radians

from ..settings import GRAVITY

SMOOTHING_SECONDS = (0.6, 0.8, 1.2)
NOISE = 0.045  # m/s² of such a change that says nothing either way
VOTE_SECONDS = 8.0
TRUSTED, WRONG = 0.04, -0.15  # on a scale from -1 to 1
JUMP = 1.5  # m/s between two readings that the accelerometer did not feel: slip
# A misfit is named if it is this steady, and beyond these.
_COHERENCE = 0.75
_MISFIT_ANGLE, _MISFIT_SCALE = radians(30.0), 1.5
# The lean that the wheels' own errors account for: an angle, and a share of their acceleration.
LEAN = (radians(1.2), 0.4)


class WheelCheck:
    """Horizontal vectors in the level frame are complex numbers here."""

    def __init__(self) -> None:
        self.misfit: complex | None = None  # stands until the wheels are trusted again
        self._trusted = False
        self._score = 0.0
        self._last: tuple[float, complex, complex] | None = None
        self._seconds = 0.0
        # Accelerations by the wheels and by the accelerometer, each smoothed once more.
        self._told, self._felt = [0j] * 3, [0j] * 3
        self._both, self._told_squared, self._felt_squared = 0j, 0.0, 0.0

    def interrupt(self) -> None:
        self._last, self._seconds = None, 0.0

    def shift(self, force: complex) -> None:
        """The accelerometer's force has changed by this, through a correction of the tilt."""
        self._felt = [felt + force for felt in self._felt]

    def trusts(self, moment: float, velocity: complex, pushed: complex) -> bool:
        """Take the wheels' velocity and the integral of the force at one moment."""
        last, self._last = self._last, (moment, velocity, pushed)
        if last and (dt := moment - last[0]) > 1e-3:
            told, felt = velocity - last[1], pushed - last[2]
            if abs(told - felt) < JUMP + 2 * dt:
                self._compare(told / dt, felt / dt, dt)
        self._trusted = self._score > (0.0 if self._trusted else TRUSTED)
        self.misfit = None if self._trusted else self._steady_misfit() or self.misfit
        return self._trusted

    def lean(self) -> tuple[float, float] | None:
        if not (self._trusted and self._seconds):
            return None
        told, felt = self._told[-1] / GRAVITY, self._felt[-1] / GRAVITY
        return abs(felt - told) ** 2, LEAN[0] ** 2 + abs(LEAN[1] * told) ** 2

    def _steady_misfit(self) -> complex | None:
        steady = abs(self._both) ** 2 > _COHERENCE**2 * self._told_squared * self._felt_squared
        if self._score > WRONG or not steady:
            return None
        factor = self._both / self._felt_squared
        turned = abs(phase(factor)) > _MISFIT_ANGLE
        return factor if turned or not 1 / _MISFIT_SCALE < abs(factor) < _MISFIT_SCALE else None

    def _compare(self, told: complex, felt: complex, dt: float) -> None:
        self._seconds += dt
        for stage, seconds in enumerate(SMOOTHING_SECONDS):
            weight = dt / min(self._seconds, seconds + dt)
            told = self._told[stage] = self._told[stage] + weight * (told - self._told[stage])
            felt = self._felt[stage] = self._felt[stage] + weight * (felt - self._felt[stage])
        told, felt = self._told[-2] - told, self._felt[-2] - felt
        # Each second has one vote, however violent, and a calm one leaves the score as it is.
        seen, missed = abs(felt) ** 2, 2 * abs(told - felt) ** 2
        weight = dt / VOTE_SECONDS / (seen + missed + NOISE**2)
        kept = 1 - weight * (seen + missed)
        self._score = kept * self._score + weight * (seen - missed)
        self._both = kept * self._both + weight * told * felt.conjugate()
        self._told_squared = kept * self._told_squared + weight * abs(told) ** 2
        self._felt_squared = kept * self._felt_squared + weight * seen

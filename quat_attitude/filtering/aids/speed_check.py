"""Whether odometry tells the same changes of velocity as the accelerometer.

Only changes of acceleration over about a second are compared: a tilt error hardly shows in them,
so the verdict does not depend on the estimate that odometry is to correct.
"""

from cmath import log
from math import radians

from ...settings import GRAVITY
from ..scales import MANOEUVRE_SECONDS, VERDICT_SECONDS

SMOOTHING_SECONDS = 0.85  # of each of three means, the last of which is taken off
LARGEST_SLIP = 2.4  # m/s between the wheels and the IMU that can never be noise
NOISE = 0.045  # m/s² of such a change that says nothing either way
TRUSTED, SUSPECT, WRONG = 0.04, -0.2, -0.4  # from -1 to 1; wheels that tell nothing score -1/3
# A wrong factor is named if it is this coherent, and its logarithm this large: 30 degrees, or 1.7.
COHERENCE, WRONG_FACTOR = 0.75, 0.5
# The tilt residual that the wheels' own errors explain: an angle, and a share of their force.
RESIDUAL_ANGLE, RESIDUAL_SHARE = radians(1.2), 0.4


class SpeedCheck:
    """Horizontal vectors in the level frame are complex numbers here."""

    def __init__(self) -> None:
        # From the true velocity to the wheels', if that is clearly not 1.
        self.wrong_factor: complex | None = None
        self._trusted = self._slipped = False
        self.score = self._seconds = 0.0
        self._last: tuple[float, complex, complex] | None = None
        # Accelerations by the wheels and by the accelerometer, each smoothed once more.
        self._wheels, self._imu = [0j] * 3, [0j] * 3
        self._product, self._wheels_squared, self._imu_squared = 0j, 0.0, 0.0

    @property
    def suspect(self) -> bool:
        return self.score < SUSPECT and not self._trusted

    def distrust(self) -> None:
        """The wheels have slipped for long. Only their accelerations can clear them."""
        self.score, self._slipped = min(self.score, 0.0), True
        self.interrupt()

    def interrupt(self) -> None:
        self._last, self._seconds = None, 0.0

    def shift(self, force: complex) -> None:
        """The accelerometer's force has changed by this, through a correction of the tilt."""
        self._imu = [stage + force for stage in self._imu]

    def trusts(self, moment: float, velocity: complex, integral: complex, vouched: bool) -> bool:
        """Take the wheels' velocity and the integral of the force at one moment. Wheels that are
        `vouched` for by their turns need only not be shown wrong."""
        last, self._last = self._last, (moment, velocity, integral)
        if last and (dt := moment - last[0]) > 0:
            wheels, imu = velocity - last[1], integral - last[2]
            if abs(wheels - imu) < LARGEST_SLIP:  # or else they have begun or ceased to slip
                self._compare(wheels / dt, imu / dt, dt)
            else:
                self.score -= (1 + self.score) * dt / MANOEUVRE_SECONDS
        least = WRONG if vouched and not self._slipped else 0 if self._trusted else TRUSTED
        self._trusted = self.score > least
        self.wrong_factor = None if self._trusted else self._steady_factor() or self.wrong_factor
        return self._trusted

    def residual(self) -> tuple[float, float] | None:
        """The squared tilt residual beyond the wheels' acceleration, and what they explain."""
        if not (self._trusted and self._seconds):
            return None
        wheels, imu = self._wheels[-1] / GRAVITY, self._imu[-1] / GRAVITY
        return abs(imu - wheels) ** 2, RESIDUAL_ANGLE**2 + abs(RESIDUAL_SHARE * wheels) ** 2

    def _steady_factor(self) -> complex | None:
        steady = abs(self._product) ** 2 > COHERENCE**2 * self._wheels_squared * self._imu_squared
        if self.score > WRONG or not steady:
            return None
        factor = self._product / self._imu_squared
        return factor if abs(log(factor)) > WRONG_FACTOR else None

    def _compare(self, wheels: complex, imu: complex, dt: float) -> None:
        self._seconds += dt
        weight = dt / min(self._seconds, SMOOTHING_SECONDS + dt)
        for stage in range(len(self._imu)):
            self._wheels[stage] += weight * (wheels - self._wheels[stage])
            self._imu[stage] += weight * (imu - self._imu[stage])
            wheels, imu = self._wheels[stage], self._imu[stage]
        wheels, imu = self._wheels[-2] - wheels, self._imu[-2] - imu
        # Each second has one vote, however violent, and a calm one leaves the score as it is.
        seen, missed = abs(imu) ** 2, 2 * abs(wheels - imu) ** 2
        weight = dt / VERDICT_SECONDS / (seen + missed + NOISE**2)
        kept = 1 - weight * (seen + missed)
        self.score = kept * self.score + weight * (seen - missed)
        self._product = kept * self._product + weight * wheels * imu.conjugate()
        self._wheels_squared = kept * self._wheels_squared + weight * abs(wheels) ** 2
        self._imu_squared = kept * self._imu_squared + weight * seen

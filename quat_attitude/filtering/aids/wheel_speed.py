"""The wheels' velocity as a measurement of the filter's, for as long as it can be trusted."""

from collections import deque

import numpy as np

from ...rotation import scalar
from ...rotation.scalar import Quat, Vec
from ...samples import LATEST, SECOND
from ..history import Odometry
from ..kalman import Kalman, Measurement
from ..model import GROUND_VELOCITY, LEVER, SPEED_ERROR, SPEED_LAG, STATES
from ..motion import LARGEST_MANOEUVRE
from ..scales import GATE, MANOEUVRE_SECONDS, VIBRATION_SECONDS
from .speed_check import LARGEST_SLIP, SMOOTHING_SECONDS, SpeedCheck

LEAST_NOISE = 0.06  # m/s
NOISE_SECONDS = 0.45  # for which that noise stays the same
SIDESLIP = 0.07  # m/s for each m/s² of a bend
LEAST_SLIP = 0.9  # m/s: the gate on an innovation widens with its variance
SLIP_SECONDS = 3.5  # after which the wheels must earn trust anew; sooner at the start


class WheelSpeed:
    """Horizontal vectors in the level frame are complex numbers here."""

    def __init__(self) -> None:
        self.check = SpeedCheck()
        self.tracking = False  # whether GROUND_VELOCITY holds the velocity
        self.slipping = 0.0  # s
        self._now = self._used_seconds = self._noise = 0.0
        self._integrals: deque[tuple[float, complex]] = deque([(0.0, 0j)])
        self._pending: Measurement | None = None
        self._error = 0j

    def interrupt(self) -> None:
        """The velocity, or the level frame, has jumped."""
        self.tracking = False
        self.check.interrupt()

    def integrate(self, force: Vec, dt: float) -> None:
        self._now += dt
        self._integrals.append((self._now, self._integrals[-1][1] + complex(*force[:2]) * dt))
        while self._integrals[1][0] < self._now - LATEST / SECOND:
            self._integrals.popleft()

    def prepare(
        self, kalman: Kalman, odometry: Odometry, level: Quat, vouched: bool, dt: float
    ) -> None:
        """Call before the Kalman filter's step, and `fuse` after it."""
        then = self._now - odometry.age
        integral, force = self._integral_at(then)
        speed = complex(*scalar.rotate(level, odometry.velocity or scalar.ZERO)[:2])
        if not self.check.trusts(then, speed, integral, vouched):
            self.tracking = False
            return
        now = speed + self._integrals[-1][1] - integral
        if not self.tracking:
            kalman.reset(GROUND_VELOCITY, LARGEST_MANOEUVRE**2, (now.real, now.imag))
            self.tracking, self.slipping, self._error = True, 0.0, 0j
        turn = 1j * scalar.rotate(level, odometry.rate)[2]
        columns = np.zeros(STATES.size, dtype=np.complex128)
        columns[GROUND_VELOCITY] = 1, 1j
        columns[SPEED_ERROR] = speed, 1j * speed
        columns[SPEED_LAG] = turn * speed - force
        east, north, _ = np.array(scalar.matrix(scalar.multiply(level, odometry.strapdown)))
        columns[LEVER] = turn * (east + 1j * north)
        across = SIDESLIP * np.array([(turn * speed).real, (turn * speed).imag])
        noise = np.outer(across, across) + np.eye(2) * (LEAST_NOISE**2 + self._noise)
        H, observed = np.array([columns.real, columns.imag]), np.array([now.real, now.imag])
        self._pending = Measurement(H, observed, noise * max(NOISE_SECONDS / dt, 1.0))

    def fuse(self, kalman: Kalman, dt: float) -> bool:
        measurement, self._pending = self._pending, None
        if measurement is None:
            return False
        rows, innovation, _ = kalman.innovation(measurement)
        error, variance = complex(*innovation.tolist()), float((rows * measurement.H).sum()) / 2
        gate = LEAST_SLIP**2 + GATE**2 * (variance + self._noise)
        if abs(error) ** 2 > min(gate, LARGEST_SLIP**2):
            self.slipping += dt
            if self.slipping > min(SLIP_SECONDS, VIBRATION_SECONDS + self._used_seconds / GATE):
                self.check.distrust()
                self.tracking = False
            return False
        # An error that lasts is the tilt's, and must not pass for noise.
        self._error += (error - self._error) * dt / (SMOOTHING_SECONDS + dt)
        noise = abs(error - self._error) ** 2 / 2
        self._noise += (noise - self._noise) * dt / (MANOEUVRE_SECONDS + dt)
        self._used_seconds += dt
        self.slipping = max(self.slipping - GATE * dt, 0.0)
        return kalman.fuse(measurement)

    def _integral_at(self, moment: float) -> tuple[complex, complex]:
        """The integral of the horizontal force up to this moment, and the force then."""
        integrals, index = self._integrals, len(self._integrals) - 1
        while index > 1 and integrals[index - 1][0] >= moment:
            index -= 1
        (start, before), (end, after) = integrals[index - 1], integrals[index]
        force = (after - before) / (end - start)
        return before + force * (moment - start), force

"""The wheels' velocity as a measurement of the filter's, for as long as it can be trusted."""

from collections import deque

import numpy as np

from ...rotation import scalar
from ...rotation.scalar import Quat, Vec
from ...samples import LATEST, SECOND
from ..aid import Residual
from ..kalman import Kalman, Layout, Measurement
from ..model import FORCE_NOISE
from ..motion import LARGEST_MANOEUVRE
from ..scales import GATE, MANOEUVRE_SECONDS, VIBRATION_SECONDS
from .odometry import WHEEL_LAG, Odometry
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
        self.tracking = False  # whether the state `velocity` holds the velocity
        self.slipping = 0.0  # s
        self._now = self._used_seconds = self._noise = 0.0
        self._integrals: deque[tuple[float, complex]] = deque([(0.0, 0j)])
        self._pending: Measurement | None = None
        self._error = 0j

    @property
    def suspect(self) -> bool:
        return self.check.suspect

    @property
    def wrong_factor(self) -> complex | None:
        return self.check.wrong_factor

    def residual(self) -> Residual | None:
        residual = None if self.slipping else self.check.residual()
        return Residual(*residual) if residual else None

    def shift_force(self, change: complex) -> None:
        self.check.shift(change)

    def add_states(self, layout: Layout) -> None:
        self.velocity = layout.plane(FORCE_NOISE, 0.045)  # the whole horizontal velocity, m/s
        self._errors = layout.plane(0.045)  # shares by which odometry reads high, and to the left
        self._lag = layout.scalar(WHEEL_LAG)  # s
        self._lever = layout.vector(1.2)  # from the IMU to where odometry holds, beyond TF's, m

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
        """Call before the Kalman filter's step, and `measurement` after it."""
        then = self._now - odometry.age
        integral, force = self._integral_at(then)
        speed = complex(*scalar.rotate(level, odometry.velocity or scalar.ZERO)[:2])
        if not self.check.trusts(then, speed, integral, vouched):
            self.tracking = False
            return
        now = speed + self._integrals[-1][1] - integral
        if not self.tracking:
            kalman.reset(self.velocity, LARGEST_MANOEUVRE**2, (now.real, now.imag))
            self.tracking, self.slipping, self._error = True, 0.0, 0j
        turn = 1j * scalar.rotate(level, odometry.rate)[2]
        columns = np.zeros(self._lever.stop, dtype=np.complex128)
        columns[self.velocity] = 1, 1j
        columns[self._errors] = speed, 1j * speed
        columns[self._lag] = turn * speed - force
        east, north, _ = np.array(scalar.matrix(scalar.multiply(level, odometry.strapdown)))
        columns[self._lever] = turn * (east + 1j * north)
        across = SIDESLIP * np.array([(turn * speed).real, (turn * speed).imag])
        noise = np.outer(across, across) + np.eye(2) * (LEAST_NOISE**2 + self._noise)
        H, observed = np.array([columns.real, columns.imag]), np.array([now.real, now.imag])
        self._pending = Measurement("odom_speed", H, observed, noise * max(NOISE_SECONDS / dt, 1.0))

    def measurement(self, kalman: Kalman, dt: float) -> Measurement | None:
        measurement, self._pending = self._pending, None
        if measurement is None:
            return None
        innovation = kalman.innovation(measurement).value
        size = self._lever.stop
        rows = measurement.H.dot(kalman.P[:size, :size])
        error, variance = complex(*innovation.tolist()), float((rows * measurement.H).sum()) / 2
        gate = LEAST_SLIP**2 + GATE**2 * (variance + self._noise)
        if abs(error) ** 2 > min(gate, LARGEST_SLIP**2):
            self.slipping += dt
            if self.slipping > min(SLIP_SECONDS, VIBRATION_SECONDS + self._used_seconds / GATE):
                self.check.distrust()
                self.tracking = False
            return measurement._replace(usable=False)
        # An error that lasts is the tilt's, and must not pass for noise.
        self._error += (error - self._error) * dt / (SMOOTHING_SECONDS + dt)
        noise = abs(error - self._error) ** 2 / 2
        self._noise += (noise - self._noise) * dt / (MANOEUVRE_SECONDS + dt)
        self._used_seconds += dt
        self.slipping = max(self.slipping - GATE * dt, 0.0)
        return measurement

    def _integral_at(self, moment: float) -> tuple[complex, complex]:
        """The integral of the horizontal force up to this moment, and the force then."""
        integrals, index = self._integrals, len(self._integrals) - 1
        while index > 1 and integrals[index - 1][0] >= moment:
            index -= 1
        (start, before), (end, after) = integrals[index - 1], integrals[index]
        force = (after - before) / (end - start)
        return before + force * (moment - start), force

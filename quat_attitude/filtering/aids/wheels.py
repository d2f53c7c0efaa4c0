"""Odometry as a whole: whether it is fresh, whether it stands, and its two measurements."""

from math import hypot, inf

from ...rotation import scalar
from ...rotation.checks import Array
from ...rotation.scalar import ZERO, Quat, Vec
from ...samples import Window
from ..history import Odometry
from ..kalman import Kalman
from ..model import MOVING_NOISE, TILT
from ..scales import MANOEUVRE_SECONDS, VIBRATION_SECONDS
from ..steadiness import RATE_RESOLUTION
from .wheel_speed import WheelSpeed
from .wheel_turn import WheelTurn

LONGEST_PAUSE = 1.5  # s without a reading, after which the last one says nothing
LEAST_SPEED = 0.01  # m/s; slower wheels stand, and only jitter


class Wheels:
    """Call `prepare` before the Kalman filter's step, and `fuse` after it."""

    def __init__(self) -> None:
        self.speed, self.turn = WheelSpeed(), WheelTurn()
        self.service = 0.0  # from 0 to 1: how much of the recent past the speed has served
        self.used_share = 0.0  # of the time since odometry first came
        self._seconds = self._unheard = self._elapsed = self._mean_speed = self._mean_turn = 0.0
        self._unused = inf  # s since the speed was last fused
        self._rates: tuple[float, ...] | None = None  # for `WheelTurn.measurement`
        self._tells_turns = self._blind = False

    @property
    def measure_speed(self) -> bool:
        return self.speed.tracking and self._unused < LONGEST_PAUSE

    @property
    def turn_rate(self) -> float | None:
        """If it can stand in for the gyro's."""
        return self.turn.rate if self.turn.trusted and self._unheard < LONGEST_PAUSE else None

    @property
    def in_use(self) -> bool:
        return self.measure_speed or self.turn_rate is not None

    @property
    def parked(self) -> bool | None:
        """Wheels that are not shown wrong may tell of motion, and only trusted ones of rest."""
        if self._unheard > LONGEST_PAUSE or self.turn.stuck:
            return None
        drives = self._mean_speed > LEAST_SPEED
        if (drives and not self.speed.check.suspect) or abs(self._mean_turn) > RATE_RESOLUTION:
            return False
        return (self.in_use and self._tells_turns and not drives) or None

    def residual(self) -> tuple[float, float] | None:
        tells = self._unheard < LONGEST_PAUSE and not self.speed.slipping
        return self.speed.check.residual() if tells else None

    def prepare(
        self, kalman: Kalman, window: Window, force: Vec | None, twist: Odometry | None, level: Quat
    ) -> None:
        dt, self._rates, self._blind = window.seconds, None, window.blind
        self._seconds, self._unheard = self._seconds + dt, self._unheard + dt
        self._unused += dt
        if force is None or self._unheard > LONGEST_PAUSE:
            self.speed.interrupt()
        self.speed.integrate(force or ZERO, dt)
        self.used_share += (self.in_use - self.used_share) * dt / self._seconds
        self.service += (self.measure_speed - self.service) * dt / (MANOEUVRE_SECONDS + dt)
        if self.measure_speed:  # it shows a tilt error within seconds, so tilt may follow faster
            kalman.inflate(TILT, MOVING_NOISE**2 * dt)
        if twist is None:
            return
        self._elapsed = dt = min(self._unheard, LONGEST_PAUSE)
        self._unheard, weight = 0.0, dt / (VIBRATION_SECONDS + dt)
        self._mean_speed += weight * (hypot(*twist.velocity or ZERO) - self._mean_speed)
        self._mean_turn += weight * ((twist.turn_rate or 0.0) - self._mean_turn)
        self._tells_turns = twist.turn_rate is not None
        if twist.turn_rate is not None:
            self._rates = scalar.rotate(level, twist.rate)[2], twist.turn_rate, twist.forward
            if not window.blind:
                self.turn.compare(self._rates[0], twist.turn_rate, dt)
        if force is not None and twist.velocity:
            self.speed.prepare(kalman, twist, level, self.turn.trusted, dt)

    def fuse(self, kalman: Kalman, up: Array, bias: Array) -> None:
        if self.speed.fuse(kalman, self._elapsed):
            self._unused = 0.0
        if self._rates:
            measurement = self.turn.measurement(kalman, self._rates, up, bias, self._elapsed)
            if self.turn.trusted and self.turn.plausible and not (self._blind or self.parked):
                kalman.fuse(measurement)

"""Odometry as a whole: whether it is fresh, whether it stands, and its two measurements."""

from collections.abc import Iterable
from math import hypot, inf
from typing import NamedTuple

from ...rotation import scalar
from ...rotation.checks import Array
from ...rotation.scalar import ZERO
from ...settings import GRAVITY, Settings
from ..aid import Aid, Readings, Residual, Step, Support
from ..kalman import Kalman, Layout, Measurement, Prediction
from ..model import MOVING_NOISE, TILT, integrate_force
from ..scales import VIBRATION_SECONDS
from ..steadiness import RATE_RESOLUTION
from .odometry import mean_odometry
from .wheel_speed import WheelSpeed
from .wheel_turn import WheelTurn

LONGEST_PAUSE = 1.5  # s without a reading, after which the last one says nothing
LEAST_SPEED = 0.01  # m/s; slower wheels stand, and only jitter


class WheelDetails(NamedTuple):
    speed_factor: complex | None = None  # from the true velocity to odometry's, if that is wrong
    turn_ratio: float | None = None  # the gyro's rate of turn over the wheels', if that is wrong


class Wheels(Aid):
    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self.speed, self.turn = WheelSpeed(), WheelTurn()
        self._unheard = self._elapsed = self._mean_speed = self._mean_turn = 0.0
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

    def details(self) -> WheelDetails:
        return WheelDetails(self.speed.check.wrong_factor, self.turn.wrong_ratio)

    def add_states(self, layout: Layout) -> None:
        self.speed.add_states(layout)
        self.turn.add_states(layout)

    def support(self) -> Support:
        tells = self._unheard < LONGEST_PAUSE and not self.speed.slipping
        residual = self.speed.check.residual() if tells else None
        return Support(
            self.parked,
            self.measure_speed,
            Residual(*residual) if residual else None,
            self.turn.trusted,
            self.turn_rate,
            self.turn.wrong_ratio is not None,
        )

    def predict(self, step: Step, prediction: Prediction) -> None:
        integrate_force(self.speed.velocity, prediction)

    def corrected(self, correction: Array) -> None:
        x, y = correction[TILT].tolist()
        self.speed.check.shift(GRAVITY * complex(y, -x))

    def interrupt(self) -> None:
        self.speed.interrupt()

    def prepare(self, step: Step, kalman: Kalman, readings: Readings) -> None:
        window, force, level = step.window, step.force, step.level_q_strapdown
        twist = mean_odometry(readings, step.history) if readings else None
        dt, self._rates, self._blind = window.seconds, None, window.blind
        self._unheard += dt
        self._unused += dt
        if force is None or self._unheard > LONGEST_PAUSE:
            self.speed.interrupt()
        self.speed.integrate(force or ZERO, dt)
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

    def measurements(self, step: Step, kalman: Kalman) -> Iterable[Measurement]:
        if speed := self.speed.measurement(kalman, self._elapsed):
            if speed.usable:
                self._unused = 0.0
            yield speed
        if self._rates:
            up, bias = step.rotation[2], step.gyro_errors[:3]
            measurement = self.turn.measurement(kalman, self._rates, up, bias, self._elapsed)
            if self.turn.trusted and not (self._blind or self.parked):
                yield measurement._replace(usable=self.turn.plausible)

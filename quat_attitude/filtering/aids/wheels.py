"""Odometry as an aid. It gives four things, and each has its own condition.

The velocity corrects the tilt (wheel_speed.py).
    Trusted if its changes fit the accelerometer's. If the turns are trusted, it is enough that they
    do not contradict it (speed_check.py). Not used while the body turns otherwise than the wheels
    say, because then it is being carried.

The rate of turn measures the gyro's vertical bias (wheel_turn.py).
    Trusted if its turns fit the gyro's (turn_check.py).

"Turning" forbids rest, and "driving straight" keeps it from being published.
    These need no trust, so that they protect the very first seconds. Wheels that spin in place
    are not believed, and neither is a speed that is suspect.

"Standing" makes rest more likely.
    It needs both a speed and a rate of turn, and one of the two must be trusted.

A trusted reading must still pass its gate, so that wheels which slip for a moment do no harm.
"""

from collections.abc import Iterable, Mapping
from math import hypot, inf, radians, sqrt
from typing import NamedTuple

import numpy as np

from ...rotation import scalar
from ...rotation.checks import Array
from ...rotation.scalar import ZERO
from ...samples import SECOND, Learned
from ...settings import GRAVITY, Settings
from ..aid import Aid, Readings, Step, Support
from ..kalman import Kalman, Layout, Measurement, Prediction
from ..model import GYRO_BIAS, TILT, integrate_force
from .odometry import Odometry, mean_odometry
from .turn_check import TurnCheck
from .wheel_speed import WheelSpeed
from .wheel_turn import Rates, WheelTurn

LONGEST_PAUSE = 1.5  # s without a reading, after which the last one says nothing
SMOOTHING_SECONDS = 0.25  # of the speed and the rate of turn that decide whether the wheels stand
LEAST_SPEED, LEAST_TURN = 0.01, radians(0.15)  # m/s and rad/s; slower wheels only jitter
TURN_SIGMAS = 3.0  # of their noise, by which driving wheels may seem to turn
LONG_MEAN_SECONDS = 2.0
NOISE_SECONDS = 1.0  # over which that noise is measured
LARGEST_TURN_NOISE = radians(1.5)  # rad/s; a larger step is the start or the end of a turn
BIAS_SIGMAS = 2.0  # of the gyro's bias, by which its rate may be off
# A body that rotates this fast, in rad/s, on standing wheels has been lifted, and stays so a while.
LIFTED_RATE, LIFTED_SECONDS = radians(4.0), 2.0
STRAIGHT_RATE = radians(1.0)  # rad/s, below which the wheels cannot be skidding
# A measured velocity shows a tilt error within seconds, so tilt may follow faster: rad/√s more.
AIDED_TILT_NOISE = radians(0.07)


class WheelDetails(NamedTuple):
    speed_factor: complex | None = None  # from the true velocity to odometry's, if that is wrong
    turn_ratio: float | None = None  # the gyro's rate of turn over the wheels', if that is wrong


class Wheels(Aid):
    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._speed = WheelSpeed()
        self._turn = WheelTurn()
        self._turn_check = TurnCheck()
        self._seconds_since_reading = 0.0
        self._seconds_since_speed_used = inf
        self._reading_seconds = 0.0  # for which this window's reading stands
        self._seconds_since_lifted = inf
        self._mean_speed = 0.0
        self._mean_turn = 0.0
        self._mean_turn_noise = 0.0
        self._long_turn = 0.0
        self._last_turn = 0.0
        self._has_turn_rate = False  # whether the latest reading had one
        self._has_speed = False
        self._rates: Rates | None = None  # of this window
        self._remembered: Mapping[str, Learned] = {}  # until the states exist

    @property
    def in_use(self) -> bool:
        return self._measures_speed or self._measures_turn

    def details(self) -> WheelDetails:
        return WheelDetails(self._speed.wrong_factor, self._turn_check.wrong_ratio)

    def add_states(self, layout: Layout) -> None:
        self._speed.add_states(layout)
        self._turn.add_states(layout)

    def learned(self, kalman: Kalman) -> dict[str, Learned]:
        return self._speed.learned(kalman) | self._turn.learned(kalman)

    def remember(self, learned: Mapping[str, Learned]) -> None:
        self._remembered = learned

    def prepare(self, step: Step, kalman: Kalman, readings: Readings) -> None:
        if self._remembered:
            self._speed.remember(kalman, self._remembered)
            self._turn.remember(kalman, self._remembered)
            self._remembered = {}
        dt = step.window.seconds
        self._rates = None
        self._seconds_since_reading += dt
        self._seconds_since_speed_used += dt
        if step.force is None or not self._fresh:
            self._speed.interrupt()
        self._speed.integrate(step.force or ZERO, dt)
        if self._measures_speed:
            kalman.inflate(TILT, AIDED_TILT_NOISE**2 * dt)
        if readings:
            self._take(mean_odometry(readings, step.history), step, kalman)

    def support(self) -> Support:
        standing = self._standing()
        tells_force = self._fresh and not self._carried
        return Support(
            standing=standing,
            measures_velocity=self._measures_speed,
            residual=self._speed.residual() if tells_force else None,
            measures_vertical_bias=self._measures_turn,
            straight=standing is False and self._say_straight(),
            yaw_rate=self._turn.rate if self._measures_turn else None,
            yaw_unknown=self._turn_check.gyro_may_be_wrong,
        )

    def predict(self, step: Step, prediction: Prediction) -> None:
        integrate_force(self._speed.velocity, prediction)

    def measurements(self, step: Step, kalman: Kalman) -> Iterable[Measurement]:
        dt = self._reading_seconds
        if speed := self._speed.measurement(kalman, dt):
            # The wheels of a robot that is carried stand, whatever its velocity is.
            usable = speed.usable and not self._carried
            if usable:
                self._seconds_since_speed_used = 0.0
            yield speed._replace(usable=usable, tempering=step.tempering)
        if self._rates and (turn := self._turn_measurement(self._rates, step, kalman)):
            yield turn

    def corrected(self, correction: Array) -> None:
        x, y = correction[TILT].tolist()
        self._speed.shift_force(GRAVITY * complex(y, -x))

    def interrupt(self) -> None:
        self._speed.interrupt()

    def restart(self) -> None:
        self._turn_check = TurnCheck()
        self._speed.restart()

    def turn_during_gap(self, kalman: Kalman, readings: Readings, seconds: float) -> float | None:
        rates = [
            (stamp / SECOND, twist.turn_rate)
            for stamp, twist in readings
            if twist.turn_rate is not None
        ]
        if not (self._turn_check.trusted and len(rates) > 1):
            return None
        times = np.array([time for time, _ in rates])
        uncovered = seconds - (times[-1] - times[0])
        if max(np.diff(times).max(), uncovered) > LONGEST_PAUSE:
            return None
        scaled = _without_spikes(np.array([self._turn.scaled(kalman, rate) for _, rate in rates]))
        turn = np.diff(times).dot(scaled[1:] + scaled[:-1]) / 2
        return float(turn + uncovered * (scaled[0] + scaled[-1]) / 2)

    @property
    def _fresh(self) -> bool:
        return self._seconds_since_reading < LONGEST_PAUSE

    @property
    def _measures_speed(self) -> bool:
        return self._speed.tracking and self._seconds_since_speed_used < LONGEST_PAUSE

    @property
    def _measures_turn(self) -> bool:
        return self._fresh and self._has_turn_rate and self._turn_check.trusted

    @property
    def _carried(self) -> bool:
        """The body moves otherwise than the wheels say, so their speed is not its speed."""
        if self._seconds_since_lifted < LIFTED_SECONDS:
            return True
        return self._has_turn_rate and self._turn.carried

    def _turns(self) -> bool:
        """A short mean shows a turn at once. A long one shows a turn that is lost in its noise."""
        least = LEAST_TURN + self._turn.straight_rate
        noise = TURN_SIGMAS * sqrt(self._mean_turn_noise)
        long_noise = noise * sqrt(SMOOTHING_SECONDS / LONG_MEAN_SECONDS)
        return abs(self._mean_turn) > least + noise or abs(self._long_turn) > least + long_noise

    def _say_straight(self) -> bool:
        return self._has_turn_rate and self._turn_check.wrong_ratio is None and not self._turns()

    def _standing(self) -> bool | None:
        """None if the wheels cannot tell."""
        if not self._fresh or self._turn_check.stuck:
            return None
        drives = self._mean_speed > LEAST_SPEED
        if self._turns() or (drives and not self._speed.suspect):
            return False
        stand = not drives and abs(self._mean_turn) < LEAST_TURN
        if stand and self.in_use and self._has_turn_rate and self._has_speed:
            return True
        return None

    def _take(self, odometry: Odometry, step: Step, kalman: Kalman) -> None:
        self._reading_seconds = dt = min(self._seconds_since_reading, LONGEST_PAUSE)
        self._seconds_since_reading = 0.0
        weight = dt / (SMOOTHING_SECONDS + dt)
        self._mean_speed += weight * (hypot(*odometry.own_velocity) - self._mean_speed)
        earlier_turn = self._mean_turn
        self._follow_turn_rate(odometry.turn_rate or 0.0, weight, dt)
        self._has_turn_rate = odometry.turn_rate is not None
        self._has_speed = odometry.velocity is not None
        wheels_stand = self._mean_speed < LEAST_SPEED and abs(self._mean_turn) < LEAST_TURN
        lifted = wheels_stand and hypot(*odometry.rate) > LIFTED_RATE and self._has_turn_rate
        self._seconds_since_lifted = 0.0 if lifted else self._seconds_since_lifted + dt
        if odometry.turn_rate is not None:
            gyro = scalar.rotate(step.level_q_strapdown, odometry.rate)[2]
            if not step.window.blind:
                up = step.rotation[2]
                bias_sigma = sqrt(abs(up.dot(kalman.P[GYRO_BIAS, GYRO_BIAS]).dot(up)))
                offset = BIAS_SIGMAS * bias_sigma + self._turn.straight_rate
                self._turn_check.compare(gyro, odometry.turn_rate, offset, dt)
            speed = self._turn.forward_speed(odometry.own_velocity)
            tumble = step.motion.tumble_squared
            self._rates = Rates(gyro, odometry.turn_rate, earlier_turn, speed, tumble)
        if step.force is not None and odometry.velocity:
            vouched = self._turn_check.trusted
            self._speed.prepare(kalman, odometry, step.level_q_strapdown, vouched, dt)

    def _follow_turn_rate(self, rate: float, weight: float, dt: float) -> None:
        """Its two means, and the noise of the short one, from successive differences."""
        limited = min(max(rate, -STRAIGHT_RATE), STRAIGHT_RATE)  # so that a turn is soon forgotten
        self._long_turn += (limited - self._long_turn) * dt / (LONG_MEAN_SECONDS + dt)
        self._mean_turn += weight * (rate - self._mean_turn)
        step = min(abs(rate - self._last_turn), LARGEST_TURN_NOISE)
        noise = step**2 / 2 * weight / (2 - weight)
        self._mean_turn_noise += (noise - self._mean_turn_noise) * dt / (NOISE_SECONDS + dt)
        self._last_turn = rate

    def _turn_measurement(self, rates: Rates, step: Step, kalman: Kalman) -> Measurement | None:
        up, dt = step.rotation[2], self._reading_seconds
        # Made even when it will not be fused, since it also renews `rate` and `carried`.
        measurement = self._turn.measurement(kalman, rates, up, step.gyro_errors[:3], dt)
        # Wheels that stand do not prove that the body does. That is for rest to decide.
        if not self._turn_check.trusted or step.window.blind or self._standing():
            return None
        if not self._turn_check.plausible:
            return measurement._replace(usable=False)
        if not measurement.usable and abs(rates.earlier_wheels) < STRAIGHT_RATE:
            self._turn.loosen_bias(kalman, up, dt)
        return measurement


def _without_spikes(rates: Array) -> Array:
    """A running median of three. Some drivers send one wild rate where their yaw wraps."""
    if len(rates) < 3:
        return rates
    medians = np.median([rates[:-2], rates[1:-1], rates[2:]], axis=0)
    return np.asarray(np.pad(medians, 1, mode="edge"))

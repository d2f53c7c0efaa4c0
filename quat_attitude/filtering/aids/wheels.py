"""Odometry as an aid. It tells three things, and each has its own condition:

    What                 Used for                   Trusted when
    the velocity         tilt (wheel_speed.py)      its changes fit the accelerometer's
                                                    (speed_check.py), or its turns are trusted and
                                                    that check has found nothing against it
    the rate of turn     the gyro's vertical bias   its turns fit the gyro's (turn_check.py)
                         (wheel_turn.py)
    standing or moving   the decision on rest       moving: unless shown wrong;
                                                    standing: if either of the above is trusted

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
from .wheel_turn import STRAIGHT_RATE, Rates, WheelTurn

LONGEST_PAUSE = 1.5  # s without a reading, after which the last one says nothing
SMOOTHING_SECONDS = 0.25  # of the speed and the rate of turn that decide whether the wheels stand
LEAST_SPEED, LEAST_TURN = 0.01, radians(0.15)  # m/s and rad/s; slower wheels only jitter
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
        self._mean_speed = 0.0
        self._mean_turn = 0.0
        self._tells_turns = False  # whether the readings have a rate of turn at all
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
        tells_force = self._fresh and not self._turn.carried
        return Support(
            standing=standing,
            measures_velocity=self._measures_speed,
            residual=self._speed.residual() if tells_force else None,
            measures_vertical_bias=self._measures_turn,
            straight=standing is False and self._tell_straight(),
            yaw_rate=self._turn.rate if self._measures_turn else None,
            yaw_unknown=self._turn_check.wrong_ratio is not None,
        )

    def predict(self, step: Step, prediction: Prediction) -> None:
        integrate_force(self._speed.velocity, prediction)

    def measurements(self, step: Step, kalman: Kalman) -> Iterable[Measurement]:
        dt = self._reading_seconds
        if speed := self._speed.measurement(kalman, dt):
            # The wheels of a robot that is carried stand, whatever its velocity is.
            usable = speed.usable and not self._turn.carried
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
        return self._fresh and self._turn_check.trusted

    def _turns(self) -> bool:
        return abs(self._mean_turn) > LEAST_TURN + self._turn.straight_rate

    def _tell_straight(self) -> bool:
        return self._tells_turns and self._turn_check.wrong_ratio is None and not self._turns()

    def _standing(self) -> bool | None:
        """None if the wheels cannot tell."""
        if not self._fresh or self._turn_check.stuck:
            return None
        drives = self._mean_speed > LEAST_SPEED
        if self._turns() or (drives and not self._speed.suspect):
            return False
        if self.in_use and self._tells_turns and not drives:
            return True
        return None

    def _take(self, odometry: Odometry, step: Step, kalman: Kalman) -> None:
        self._reading_seconds = dt = min(self._seconds_since_reading, LONGEST_PAUSE)
        self._seconds_since_reading = 0.0
        weight = dt / (SMOOTHING_SECONDS + dt)
        self._mean_speed += weight * (hypot(*odometry.velocity or ZERO) - self._mean_speed)
        self._mean_turn += weight * ((odometry.turn_rate or 0.0) - self._mean_turn)
        self._tells_turns = odometry.turn_rate is not None
        if odometry.turn_rate is not None:
            gyro = scalar.rotate(step.level_q_strapdown, odometry.rate)[2]
            if not step.window.blind:
                up = step.rotation[2]
                bias_sigma = sqrt(abs(up.dot(kalman.P[GYRO_BIAS, GYRO_BIAS]).dot(up)))
                self._turn_check.compare(gyro, odometry.turn_rate, bias_sigma, dt)
            tumble = step.motion.tumble_squared
            self._rates = Rates(gyro, odometry.turn_rate, self._mean_turn, odometry.forward, tumble)
        if step.force is not None and odometry.velocity:
            vouched = self._turn_check.trusted
            self._speed.prepare(kalman, odometry, step.level_q_strapdown, vouched, dt)

    def _turn_measurement(self, rates: Rates, step: Step, kalman: Kalman) -> Measurement | None:
        up, dt = step.rotation[2], self._reading_seconds
        measurement = self._turn.measurement(kalman, rates, up, step.gyro_errors[:3], dt)
        # Wheels that stand do not prove that the body does. That is for rest to decide.
        if not self._turn_check.trusted or step.window.blind or self._standing():
            return None
        if not self._turn_check.plausible:
            return measurement._replace(usable=False)
        if not measurement.usable and abs(rates.mean_wheels) < STRAIGHT_RATE:
            self._turn.doubt_bias(kalman, up, dt)
        return measurement


def _without_spikes(rates: Array) -> Array:
    """A running median of three. Some drivers send one wild rate where their yaw wraps."""
    if len(rates) < 3:
        return rates
    medians = np.median([rates[:-2], rates[1:-1], rates[2:]], axis=0)
    return np.asarray(np.pad(medians, 1, mode="edge"))

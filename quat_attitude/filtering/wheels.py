"""Odometry as a measurement of the tilt filter's velocity, for as long as it can be trusted."""

from collections import deque
from math import exp, radians
from typing import NamedTuple

import numpy as np

from ..rotation import scalar
from ..rotation.checks import Array
from ..rotation.scalar import Quat, Vec
from ..samples import Window
from ..settings import GRAVITY
from .kalman import Kalman
from .model import (
    GYRO_BIAS,
    STATES,
    TILT,
    TRAVEL,
    WHEEL_ANGLE,
    WHEEL_LAG,
    WHEEL_LEVER,
    WHEEL_SCALE,
    WITHOUT_WHEELS,
)
from .wheel_check import WheelCheck

LEAST_NOISE = 0.06  # m/s
NOISE_SECONDS = 0.45  # for which it stays the same
SIDESLIP = 0.07  # m/s for each m/s² of a bend
TILT_NOISE = radians(0.08)  # rad/√s more, since wheels show a tilt error within seconds
# A reading is slip if it is four sigmas off, where a sigma lies in this range, in m/s.
GATE_SIGMAS = (0.22, 0.6)
SLIP_SECONDS = 3.5  # after which it is the estimate that is wrong; sooner at the start
LONGEST_PAUSE = 1.5  # s

MOVING = (0.01, 0.003)  # m/s and rad/s, as means over
_MOVING_SECONDS = 0.3
# Wheels that prove wrong may have misled the filter by this, unless they were long right.
_MISLED = (radians(10.0), radians(1.5), 8.0)  # tilt, bias in rad/s, seconds
_SCATTER_SECONDS = 5.0
_PUSHES = 32  # windows


class Odometry(NamedTuple):
    """The mean of a window's readings, in the strapdown frame."""

    age: float  # s before the window's end
    velocity: Vec  # of the IMU
    rate: Vec  # of the body, by the gyro
    strapdown: Quat
    turning: float | None  # rad/s by the wheels, if they tell


class Wheels:
    """Horizontal vectors in the level frame are complex numbers here."""

    def __init__(self) -> None:
        self.in_use = False
        self.aid = 0.0  # from 0 to 1: how much of the recent past they have served
        self._check = WheelCheck()
        self._now = self._heard = self._used = self._used_seconds = self._slipping = 0.0
        self._pushes: deque[tuple[float, complex]] = deque([(0.0, 0j)], maxlen=_PUSHES)
        self._tracking = False  # whether TRAVEL holds the velocity
        self._pending: tuple[Array, Array, complex, float] | None = None
        self._scatter, self._mean_error = 0.0, 0j
        self._speed, self._turning, self._tells_turns = 0.0, 0.0, False

    @property
    def moving(self) -> bool:
        fresh = self._now - self._heard < LONGEST_PAUSE and self.misfit() is None
        return fresh and (self._speed > MOVING[0] or abs(self._turning) > MOVING[1])

    @property
    def parked(self) -> bool:
        return self.in_use and self._tells_turns and not self.moving

    def misfit(self) -> complex | None:
        """The factor from the true velocity to the wheels', if that is clearly not 1."""
        return self._check.misfit

    @property
    def used_share(self) -> float:
        """Of the time since odometry first came."""
        return min(self._used_seconds / self._now, 1.0)

    def lean(self) -> tuple[float, float] | None:
        """The squared lean beyond the wheels' acceleration, and what their errors account for."""
        fresh = self._now - self._heard < LONGEST_PAUSE and not self._slipping
        return self._check.lean() if fresh else None

    def interrupt(self) -> None:
        """The velocity, or the level frame, has jumped."""
        self._tracking = False
        self._check.interrupt()

    def turn(self, x: float, y: float) -> None:
        """The level frame was corrected by these angles."""
        self._check.shift(GRAVITY * complex(y, -x))

    def prepare(
        self,
        kalman: Kalman,
        window: Window,
        force: Vec | None,
        odometry: Odometry | None,
        level_q_strapdown: Quat,
    ) -> None:
        """Call before the Kalman filter's step, and `measure` after it."""
        dt = window.seconds
        self._now += dt
        if force is None or self._now - self._heard > LONGEST_PAUSE:
            self.interrupt()
        self._pushes.append((self._now, self._pushes[-1][1] + _flat(force or scalar.ZERO) * dt))
        self.in_use = self._tracking and self._now - self._used < LONGEST_PAUSE
        self.aid += (self.in_use - self.aid) * dt / (3.0 if self.in_use else 10.0)
        if self.in_use:
            kalman.widen(TILT, TILT_NOISE**2 * dt)
        if odometry:
            elapsed, self._heard = min(self._now - self._heard, LONGEST_PAUSE), self._now
            self._note_motion(odometry, elapsed)
            if force is not None:
                self._take(kalman, odometry, level_q_strapdown, elapsed)

    def measure(self, kalman: Kalman) -> None:
        if self._pending is None:
            return
        (H, measured, sideslip, dt), self._pending = self._pending, None
        innovation = measured - H.dot(kalman.x)
        error = complex(*innovation.tolist())
        variance = float((H.dot(kalman.P) * H).sum()) / 2 + self._scatter + GATE_SIGMAS[0] ** 2
        if abs(error) ** 2 > 16 * min(variance, GATE_SIGMAS[1] ** 2):
            self._slipping += dt
            if self._slipping > min(SLIP_SECONDS, self._used_seconds / 4):
                self._scatter = max(self._scatter, 0.1)
                self._retract(kalman)
            return
        # An error that lasts is the tilt's, and must not pass for noise.
        self._mean_error += (error - self._mean_error) * dt / (1.0 + dt)
        scatter = abs(error - self._mean_error) ** 2 / 2 + 0.06 * abs(self._mean_error) ** 2
        self._scatter += (min(scatter, 1.0) - self._scatter) * dt / (_SCATTER_SECONDS + dt)
        across = np.array([sideslip.real, sideslip.imag])
        noise = np.outer(across, across) + np.eye(2) * (LEAST_NOISE**2 + 0.6 * self._scatter)
        kalman.measure(H, innovation, noise * max(NOISE_SECONDS / dt, 1.0))
        self._used, self._used_seconds = self._now, self._used_seconds + dt
        self._slipping = max(self._slipping - 4 * dt, 0.0)

    def _note_motion(self, odometry: Odometry, dt: float) -> None:
        weight = dt / (_MOVING_SECONDS + dt)
        self._speed += weight * (sum(map(abs, odometry.velocity)) - self._speed)
        self._turning += weight * ((odometry.turning or 0.0) - self._turning)
        self._tells_turns = odometry.turning is not None

    def _take(self, kalman: Kalman, odometry: Odometry, level: Quat, dt: float) -> None:
        then = self._now - odometry.age
        pushed, force = self._pushed_by(then)
        velocity = _flat(scalar.rotate(level, odometry.velocity))
        if not self._check.trusts(then, velocity, pushed):
            if self._tracking:
                self._retract(kalman)
            return
        if len(kalman.x) == WITHOUT_WHEELS:
            kalman.extend(STATES.sigmas[WITHOUT_WHEELS:])
        measured = velocity + self._pushes[-1][1] - pushed  # carried forward to now
        if not self._tracking:
            kalman.forget(TRAVEL, 100.0, (measured.real, measured.imag))
            self._tracking, self._slipping, self._mean_error = True, 0.0, 0j
        spin = scalar.rotate(level, odometry.rate)[2]
        bend = 1j * spin * velocity
        axes = scalar.matrix(scalar.multiply(level, odometry.strapdown))
        columns = np.zeros(len(kalman.x), dtype=np.complex128)
        columns[TRAVEL] = 1, 1j
        columns[WHEEL_SCALE] = velocity
        columns[WHEEL_ANGLE] = 1j * velocity
        columns[WHEEL_LAG] = bend - force
        columns[WHEEL_LEVER] = [1j * spin * complex(x, y) for x, y in zip(*axes[:2], strict=True)]
        H = np.array([columns.real, columns.imag])
        self._pending = (H, np.array([measured.real, measured.imag]), SIDESLIP * bend, dt)

    def _pushed_by(self, moment: float) -> tuple[complex, complex]:
        """The integral of the horizontal force up to this moment, and the force then."""
        pushes, index = self._pushes, len(self._pushes) - 1
        while index > 1 and pushes[index - 1][0] >= moment - 1e-6:
            index -= 1
        (start, before), (end, after) = pushes[index - 1], pushes[index]
        force = (after - before) / (end - start)
        return before + force * (moment - start), force

    def _retract(self, kalman: Kalman) -> None:
        tilt, bias, seconds = _MISLED
        share = exp(-self._used_seconds / seconds)
        kalman.widen(TILT, share * tilt**2)
        kalman.widen(GYRO_BIAS, share * bias**2)
        self._tracking, self._slipping = False, 0.0


def _flat(vector: Vec) -> complex:
    return complex(vector[0], vector[1])

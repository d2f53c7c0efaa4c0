"""Whether the readings hold still. A steady turn does too; the filter tells the two apart."""

from collections import deque
from math import dist, hypot, radians

from ..rotation.scalar import ZERO, Vec, blend

STEADY_SECONDS = 1.0
GYRO_SPREAD = radians(0.5)  # rad/s, root mean square of the window means
ACCEL_SPREAD = 0.15  # m/s², likewise
ACCEL_CREEP = 0.1  # m/s² since the readings settled: more is a manoeuvre
SLOWEST_TILT = radians(0.15)  # rad/s that can be told from bias

_MEMORY_SECONDS = 0.5
_ONSET_WINDOWS = 6
_JOLT = 2.5  # one window this many spreads off starts the wait again


class Steadiness:
    def __init__(self) -> None:
        self.seconds = 0.0
        self.gyro: Vec = ZERO
        self.accel: Vec = ZERO
        self.gyro_variance = 0.0
        self._accel_variance = 0.0
        self._settled: Vec = ZERO
        self._recent: deque[Vec] = deque(maxlen=_ONSET_WINDOWS)
        # How far the newest window is ahead of the mean, in acceleration and in time.
        self._lead: Vec = ZERO
        self._lead_seconds = self._mean_seconds = 0.0

    @property
    def earlier_gyro(self) -> Vec:
        """From half a second ago, so that it cannot hold the start of a turn."""
        return self._recent[0]

    def restart(self) -> None:
        self.seconds = self.gyro_variance = self._accel_variance = 0.0

    def update(self, gyro: Vec, accel: Vec, dt: float) -> bool:
        self._recent.append(gyro)
        gyro_off, accel_off = dist(gyro, self.gyro), dist(accel, self.accel)
        if (
            not self.seconds
            or gyro_off > _JOLT * GYRO_SPREAD
            or accel_off > _JOLT * ACCEL_SPREAD
            or self.gyro_variance > GYRO_SPREAD**2
            or self._accel_variance > ACCEL_SPREAD**2
            or dist(self.accel, self._settled) > ACCEL_CREEP
        ):
            self.restart()
            self.seconds, self.gyro, self.accel, self._settled = dt, gyro, accel, accel
            self._lead, self._lead_seconds, self._mean_seconds = ZERO, 0.0, dt
            return False
        self.seconds += dt
        lead = (accel[0] - self.accel[0], accel[1] - self.accel[1], accel[2] - self.accel[2])
        lead_seconds = self.seconds - self._mean_seconds
        weight = dt / min(self.seconds, _MEMORY_SECONDS + dt)
        self.gyro = blend(self.gyro, gyro, weight)
        self.accel = blend(self.accel, accel, weight)
        self._mean_seconds += weight * lead_seconds
        weight = dt / (_MEMORY_SECONDS + dt)
        self._lead = blend(self._lead, lead, weight)
        self._lead_seconds += weight * (lead_seconds - self._lead_seconds)
        self.gyro_variance += weight * (gyro_off**2 - self.gyro_variance)
        self._accel_variance += weight * (accel_off**2 - self._accel_variance)
        if self.seconds < _MEMORY_SECONDS:
            self._settled = self.accel
        return self.seconds > STEADY_SECONDS

    def is_tilting(self, bias: Vec) -> bool:
        """Whether gravity moves as the steady rate says it should, so that the rate is real."""
        (x, y, z), t = self.accel, self._lead_seconds
        p, q, r = self.gyro[0] - bias[0], self.gyro[1] - bias[1], self.gyro[2] - bias[2]
        expected = ((y * r - z * q) * t, (z * p - x * r) * t, (x * q - y * p) * t)
        size = hypot(*expected)
        return size > SLOWEST_TILT * t * hypot(x, y, z) and dist(self._lead, expected) < hypot(
            *self._lead
        )

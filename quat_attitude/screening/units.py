"""What the readings say about their own units."""

from math import hypot, sqrt

from ..rotation.scalar import ZERO, Vec
from ..samples import Window
from ..settings import ACCEL_UNITS, GRAVITY, GYRO_UNITS
from .calibration import Calibration
from .health import Fault, Health

_BLOCK_SECONDS = 1.0
# Sizes in g that can be gravity. Linear acceleration in m/s² passes through 1 all the time, so
# g needs a closer match, for longer, than m/s² does.
_LIKELY = (0.6, 1.6)
_FIRST_READING_IN_G = (0.9, 1.1)
_BLOCKS_TO_ADOPT = {"m/s^2": 2, "g": 5}
_ADOPT = (0.8, 1.25)
_KEEP = {"m/s^2": (0.3, 6.0), "g": (0.3, 4.0)}


class GravityCheck:
    """Decides whether the acceleration holds gravity, and in which unit, from one-second means."""

    def __init__(self, accel_unit: str, health: Health, needed: bool) -> None:
        self._auto = accel_unit == "auto"
        self._candidates = tuple(ACCEL_UNITS) if self._auto else (accel_unit,)
        self.unit = self._candidates[0]
        self.scale = ACCEL_UNITS[self.unit]
        self.usable = False
        self.undecided = True  # no whole block has been seen yet
        self._health = health
        self._needed = needed
        self._readings = 0
        self._votes = dict.fromkeys(self._candidates, 0)
        self._seconds, self._body, self._strapdown = 0.0, ZERO, ZERO

    def guess(self, accel: Vec, calibration: Calibration) -> None:
        """Go by a single reading until the first block is in."""
        self._readings += 1
        for unit in self._candidates:
            doubtful = unit == "g" and self._auto
            low, high = _FIRST_READING_IN_G if doubtful else _LIKELY
            fits = low < hypot(*calibration.apply(accel, ACCEL_UNITS[unit])) / GRAVITY < high
            if fits and (self._readings == 1 or not doubtful):
                self._adopt(unit)

    def observe(self, window: Window) -> None:
        if window.accel is None:
            return
        self._seconds += window.seconds
        self._body = _add(self._body, window.accel, window.seconds / self.scale)
        self._strapdown = _add(self._strapdown, window.force, window.seconds / self.scale)
        # Turning shortens the first mean; a wrong gyro_unit shortens the second.
        size = max(hypot(*self._body), hypot(*self._strapdown)) / self._seconds
        if self.undecided and self._auto and self.unit == "g" and not _ADOPT[0] < size < _ADOPT[1]:
            self._adopt("m/s^2")
            self.usable = False
        if self._seconds >= _BLOCK_SECONDS:
            self._judge(size)
            self._seconds, self._body, self._strapdown = 0.0, ZERO, ZERO

    def _judge(self, size: float) -> None:
        low, high = _LIKELY if self.undecided else _KEEP[self.unit]
        self.usable &= low < size * self.scale / GRAVITY < high
        for unit in self._candidates:
            fits = _ADOPT[0] < size * ACCEL_UNITS[unit] / GRAVITY < _ADOPT[1]
            self._votes[unit] = self._votes[unit] + 1 if fits else 0
            if self._votes[unit] >= (1 if self.undecided else _BLOCKS_TO_ADOPT[unit]):
                self._adopt(unit)
        self.undecided = False
        if not self.usable and self._needed:
            self._health.report(Fault.ACCEL_NO_GRAVITY, f"{size:.2g}")
        elif self._auto and self.unit == "g" and Fault.ACCEL_IN_G not in self._health.counts:
            self._health.report(Fault.ACCEL_IN_G)

    def _adopt(self, unit: str) -> None:
        self.unit, self.scale, self.usable = unit, ACCEL_UNITS[unit], True


class GyroUnitCheck:
    """Compares how fast gravity turns in the sensor's frame with how fast the gyro says it does."""

    _SECONDS = 2.0
    _LEAST_MOTION = 0.05  # rad/s, root mean square
    _CORRELATION = 0.7
    _ENOUGH = 5  # blocks that bear the unit out; after that it is not checked again
    _SPIN = 10.0  # rad/s about gravity, kept up for a whole block: no vehicle does that

    def __init__(self, gyro_unit: str, health: Health) -> None:
        self.suspected = ""
        self._unit = gyro_unit
        self._agreements = 0
        self._health = health
        self._up: Vec | None = None
        self._rate = ZERO
        self._sums = (0.0,) * 5

    def observe(self, window: Window) -> None:
        if self._agreements >= self._ENOUGH:
            return
        before, (px, py, pz) = self._up, self._rate
        size = hypot(*window.accel) if window.accel else 0.0
        self._up = _add(ZERO, window.accel, 1 / size) if window.accel and size > 1e-3 else None
        self._rate = window.gyro
        if before is None or self._up is None:
            return
        dt = window.seconds
        x, y, z = _add(before, self._up, 1.0)
        p, q, r = _add((px, py, pz), window.gyro, 1.0)
        sx, sy, sz = _add(self._up, before, -1.0)
        tx, ty, tz = (y * r - z * q) / 4, (z * p - x * r) / 4, (x * q - y * p) / 4
        seconds, seen, told, both, spin = self._sums
        self._sums = (
            seconds + dt,
            seen + (sx * sx + sy * sy + sz * sz) / dt,
            told + (tx * tx + ty * ty + tz * tz) * dt,
            both + sx * tx + sy * ty + sz * tz,
            spin + abs(x * p + y * q + z * r) / 4 * dt,
        )
        if seconds + dt >= self._SECONDS:
            self._judge(*self._sums)
            self._sums = (0.0,) * 5

    def _judge(self, seconds: float, seen: float, told: float, both: float, spin: float) -> None:
        other = "deg/s" if self._unit == "rad/s" else "rad/s"
        moved = seen > self._LEAST_MOTION**2 * seconds and told > 0
        if moved and both > self._CORRELATION * sqrt(seen * told):
            self._agreements += 0.5 < both / told < 2
            wrong = 0.4 < both / told * GYRO_UNITS[self._unit] / GYRO_UNITS[other] < 2.5
        else:
            wrong = (
                other == "deg/s" and spin > self._SPIN * seconds and spin**2 > 400 * seen * seconds
            )
        if wrong:
            self.suspected = other
            self._health.report(Fault.GYRO_UNIT_WRONG, other)


def _add(a: Vec, b: Vec, factor: float) -> Vec:
    return (a[0] + factor * b[0], a[1] + factor * b[1], a[2] + factor * b[2])

"""Checks whether the acceleration includes gravity, and finds its unit."""

from math import hypot

from ..rotation.scalar import ZERO, Vec
from ..samples import Window
from ..settings import ACCEL_UNITS, GRAVITY
from .calibration import Calibration
from .health import Fault, Health

# A magnitude within these factors counts as gravity: at first, to change the unit, and to keep it.
_LIKELY, _ADOPT, _KEEP = 1.6, 1.25, 4.0
# Linear acceleration in m/s² passes through 1 all the time, so g needs a closer match, for longer.
_FIRST_READING_IN_G = 1.1
_BLOCKS_TO_ADOPT = {"m/s^2": 2, "g": 5}
_LONGEST_FALL = 30  # blocks for which a fall or a launch can hide gravity, once it has been seen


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
        self._readings = self._with_gravity = self._without = 0
        self._votes = dict.fromkeys(self._candidates, 0)
        self._seconds, self._sizes, self._body, self._strapdown = 0.0, 0.0, ZERO, ZERO

    @property
    def guessing(self) -> bool:
        return self.undecided and not self.usable

    def guess(self, accel: Vec, calibration: Calibration) -> None:
        """Guess the unit from a single reading, until the first block is complete."""
        self._readings += 1
        for unit in self._candidates:
            doubtful = unit == "g" and self._auto
            size = hypot(*calibration.apply(accel, ACCEL_UNITS[unit]))
            fits = _is_gravity(size, _FIRST_READING_IN_G if doubtful else _LIKELY)
            if fits and (self._readings == 1 or not doubtful):
                self._adopt(unit)

    def observe(self, window: Window) -> None:
        if window.accel is None:
            return
        self._seconds += window.seconds
        self._sizes += hypot(*window.force) * window.seconds
        self._body = _add(self._body, window.accel, window.seconds / self.scale)
        self._strapdown = _add(self._strapdown, window.force, window.seconds / self.scale)
        # Turning shortens the first mean; a wrong gyro_unit shortens the second.
        size = max(hypot(*self._body), hypot(*self._strapdown)) / self._seconds
        if self.undecided and self._auto and self.unit == "g" and not 1 / _ADOPT < size < _ADOPT:
            self._adopt("m/s^2")
            self.usable = False
        if self._seconds >= 1:
            self._judge(size)
            self._seconds, self._sizes, self._body, self._strapdown = 0.0, 0.0, ZERO, ZERO

    def _judge(self, size: float) -> None:
        mean = size * self.scale
        # Readings that are far larger than their mean are mostly motion, so the mean says little.
        if self._sizes > _ADOPT * self._seconds * max(GRAVITY, mean):
            self.usable &= mean < _KEEP * GRAVITY
        else:
            self.usable &= _is_gravity(mean, _LIKELY if self.undecided else _KEEP)
        for unit in self._candidates:
            fits = _is_gravity(size * ACCEL_UNITS[unit], _ADOPT)
            self._votes[unit] = self._votes[unit] + 1 if fits else 0
            if self._votes[unit] >= (1 if self.undecided else _BLOCKS_TO_ADOPT[unit]):
                self._adopt(unit)
        self.undecided = False
        self._with_gravity += self.usable
        self._without = 0 if self.usable else self._without + 1
        if not self.usable:
            if self._needed and (self._with_gravity < 2 or self._without > _LONGEST_FALL):
                self._health.report(Fault.ACCEL_NO_GRAVITY, f"{size:.2g}")
        elif self._auto and self.unit == "g" and Fault.ACCEL_IN_G not in self._health.counts:
            self._health.report(Fault.ACCEL_IN_G)

    def _adopt(self, unit: str) -> None:
        self.unit, self.scale, self.usable = unit, ACCEL_UNITS[unit], True


def _is_gravity(size: float, factor: float) -> bool:
    return GRAVITY / factor < size < GRAVITY * factor


def _add(a: Vec, b: Vec, factor: float) -> Vec:
    return (a[0] + factor * b[0], a[1] + factor * b[1], a[2] + factor * b[2])

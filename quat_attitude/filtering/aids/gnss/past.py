"""The last seconds of the IMU's motion, which join a lagging reading to the present states."""

from collections import deque
from typing import NamedTuple

import numpy as np

from ....rotation import scalar
from ....rotation.checks import Array
from ....rotation.scalar import Quat, Vec
from ....samples import SECOND
from ...history import History
from .model import ACCEL_BIAS, ANGLE, Kinematics, Row, horizontal, new_row

_LENGTH = 40  # windows: enough for the oldest reading and the longest lag


class Integral(NamedTuple):
    """Of the acceleration, from a moment until now: `value + row · x`."""

    value: complex
    row: Row
    significant: complex  # the same integral of the significant acceleration


class Moment(NamedTuple):
    """In the local frame. With A for its age:

    v(then) = v - once        p(then) = p - A v + twice
    """

    once: Integral
    twice: Integral
    significant: complex  # the acceleration then
    rotation: Array  # from the body, then
    turning: Array  # its derivative: the velocity of a point of the body, from that point's place


class Past:
    def __init__(self) -> None:
        # For each window, the latest first: its length, its force in the strapdown frame, and its
        # significant acceleration.
        self._windows: deque[tuple[float, Vec, complex]] = deque(maxlen=_LENGTH)
        self._bias_row: Row = np.zeros(3, np.complex128)

    def add(self, motion: Kinematics) -> None:
        self._windows.appendleft((motion.window.seconds, motion.window.force, motion.significant))
        self._bias_row = -horizontal(motion.rotation)

    def covers(self, age: float) -> bool:
        return len(self._windows) == _LENGTH or age <= sum(window[0] for window in self._windows)

    def moment(self, age: float, history: History, local_q_strapdown: Quat) -> Moment:
        """So many seconds ago. A negative age continues the latest window."""
        once, twice, significant = self._integrals(age)
        stamp = history.stamps[-1] - round(age * SECOND)
        attitude = scalar.multiply(local_q_strapdown, history.attitude_at(stamp))
        rotation = np.array(scalar.matrix(attitude))
        x, y, z = scalar.rotate(local_q_strapdown, history.rate_at(stamp))
        turning = np.array(((0.0, -z, y), (z, 0.0, -x), (-y, x, 0.0))).dot(rotation)
        return Moment(
            self._integral(once, age, local_q_strapdown),
            self._integral(twice, age * age / 2, local_q_strapdown),
            significant,
            rotation,
            turning,
        )

    def _integrals(self, age: float) -> tuple[tuple[Vec, complex], tuple[Vec, complex], complex]:
        """∫ a(s) ds and ∫ (A - s) a(s) ds over the ages s up to A, and a(A)."""
        x = y = z = xx = yy = zz = 0.0
        once = twice = significant = 0j
        left, last = age, len(self._windows) - 1
        for index, (seconds, (fx, fy, fz), significant) in enumerate(self._windows):
            span = left if index == last else min(seconds, left)
            weight = span * (left - span / 2)
            x, y, z = x + span * fx, y + span * fy, z + span * fz
            xx, yy, zz = xx + weight * fx, yy + weight * fy, zz + weight * fz
            once += span * significant
            twice += weight * significant
            left -= span
            if left <= 0:
                break
        return ((x, y, z), once), ((xx, yy, zz), twice), significant

    def _integral(
        self, sums: tuple[Vec, complex], weight: float, local_q_strapdown: Quat
    ) -> Integral:
        """`weight` is what the same integral makes of a constant one."""
        force, significant = sums
        x, y, z = scalar.rotate(local_q_strapdown, force)
        row = new_row()
        row[ANGLE] = -1j * z, z, 1j * significant
        row[ACCEL_BIAS] = self._bias_row * weight
        return Integral(complex(x, y), row, significant)

"""Holds how gravity turns in the sensor's frame against how the gyro says it does.

That tells a wrong unit without the filter. Anything finer is mimicked by ordinary motion, so it
only serves to name the likely cause once the filter has found the gyro at fault.
"""

from collections import deque
from math import sqrt

import numpy as np

from ..rotation.arrangements import ARRANGEMENTS
from ..rotation.checks import Array
from ..samples import Window
from ..settings import GRAVITY, GYRO_UNITS

_BLOCK = 20  # windows
_LEAST_MOTION = 0.05  # rad/s, root mean square
_CORRELATION = 0.7
_SPIN = 10.0  # rad/s about gravity, kept up for a whole block: no vehicle does that
_LARGEST_BIAS = 0.4  # rad/s
_QUIET = 0.003  # scatter of the window means that no gyro reaches in deg/s

_KEPT_WINDOWS = 300
_SPAN = 8  # windows over which a change is taken; shaking averages out
_CAUSE = (0.25, 0.6)  # what it may leave: of the misfit as given, and of gravity's movement
_CROSS = np.cross(np.eye(3)[:, None], np.eye(3))  # the Levi-Civita symbol

_ANY_CAUSE = "its axes may be mirrored or exchanged, its range or unit wrong, or its bias unsteady"


class GyroCheck:
    def __init__(self, gyro_unit: str) -> None:
        self.suspected_unit = ""
        self._unit, self._other = gyro_unit, "deg/s" if gyro_unit == "rad/s" else "rad/s"
        self._votes = 0  # against the unit
        self._rows: deque[tuple[float, ...]] = deque(maxlen=_KEPT_WINDOWS)
        self._block: list[tuple[float, ...]] = []

    def observe(self, window: Window) -> None:
        if window.accel and not window.blind:
            self._block.append((window.seconds, *window.gyro, *window.accel))
            if len(self._block) > _BLOCK:
                self._rows.extend(self._block[1:])
                vote = self._vote(np.array(self._block))
                self._votes = min(max(self._votes + vote, -1), 2)
                self.suspected_unit = self._other if self._votes > 0 else ""
                del self._block[:-1]

    def likely_cause(self) -> str:
        """Of a gyro that disagrees with gravity."""
        rows = np.array(self._rows)
        if len(rows) < 4 * _SPAN:
            return _ANY_CAUSE
        normal = _normal_equations(rows)
        moved, candidates = normal[9, 9], ARRANGEMENTS.reshape(-1, 9)
        told = (candidates.dot(normal[:9, :9]) * candidates).sum(axis=1) + 1e-12
        both = candidates.dot(normal[:9, 9])
        left = moved - np.maximum(both, 0.0) ** 2 / told
        # Where the motion cannot tell two apart, the simpler is the likelier.
        best = int(np.argmax(left <= 1.2 * left.min() + 1e-9))
        if not left[best] < min(_CAUSE[0] * (moved - 2 * both[0] + told[0]), _CAUSE[1] * moved):
            return _ANY_CAUSE
        factor, causes = told[best] / both[best], []
        if best:
            axes = ARRANGEMENTS[best]
            names = ["-" * int(row.sum() < 0) + "xyz"[np.abs(row).argmax()] for row in axes]
            causes.append(f"the accelerometer's x, y, z seem to be its {', '.join(names)}")
        if not 0.75 < factor < 1.33:
            causes.append(
                f"it seems to read {factor:.2g} times the true rate, as with a wrong range"
            )
        return ", and ".join(causes) or _ANY_CAUSE

    def _vote(self, rows: Array) -> int:
        """1 if the block speaks against the unit, -1 if for it."""
        dt, rates, forces = rows[1:, :1], rows[:, 1:4], rows[:, 4:]
        sizes = np.sqrt(np.square(forces).sum(axis=1, keepdims=True))
        ups = forces / np.maximum(sizes, 1e-3)
        up, rate = (ups[1:] + ups[:-1]) / 2, (rates[1:] + rates[:-1]) / 2
        seen = (ups[1:] - ups[:-1]) / dt
        told = (up[:, :, None] * rate[:, None]).reshape(-1, 9).dot(_CROSS.reshape(9, 3))
        seen_squared, told_squared, both = (
            float(np.vdot(a, b)) / _BLOCK for a, b in ((seen, seen), (told, told), (seen, told))
        )
        if seen_squared > _LEAST_MOTION**2 and both > _CORRELATION * sqrt(
            seen_squared * told_squared
        ):
            ratio = both / told_squared
            wrong = 0.4 < ratio * GYRO_UNITS[self._unit] / GYRO_UNITS[self._other] < 2.5
            return wrong - (0.5 < ratio < 2)
        if self._other == "rad/s":
            return 0
        spin, mean = float(np.abs((up * rate).sum(axis=1)).mean()), rates.mean(axis=0)
        if spin > _SPIN and spin**2 > 400 * seen_squared:
            return 1
        # In a steady turn the axis is vertical, so the force along it is gravity.
        speed, size = sqrt(mean.dot(mean)), float(sizes.mean())
        if (
            speed > _LARGEST_BIAS
            and seen_squared < speed**2 / 100
            and abs(size / GRAVITY - 1) < 0.1
        ):
            along = abs(float(mean.dot(forces.mean(axis=0)))) / speed
            if along < 0.88 * min(size, GRAVITY):
                return 1
        return -int(rates.var(axis=0).sum() < _QUIET**2)


def _normal_equations(rows: Array) -> Array:
    """Gravity's change is linear in the nine entries of the matrix that would mend the gyro."""
    forces = rows[:, 4:] / GRAVITY
    up, turn = (forces[1:] + forces[:-1]) / 2, (rows[1:, 1:4] + rows[:-1, 1:4]) * rows[1:, :1] / 2
    terms = np.einsum("ijk,ni,nl->njlk", _CROSS, up, turn).reshape(-1, 9, 3)
    sums = np.concatenate([terms, np.diff(forces, axis=0)[:, None]], axis=1).cumsum(axis=0)
    changes = sums[_SPAN:] - sums[:-_SPAN]
    shaking = np.square(np.linalg.norm(forces[1:], axis=1) - 1).cumsum()
    weights = 1 / (0.01 + (shaking[_SPAN:] - shaking[:-_SPAN]) / _SPAN)
    changes -= np.average(changes, axis=0, weights=weights)  # which takes the bias out
    return np.asarray(np.einsum("n,nik,njk->ij", weights, changes, changes))

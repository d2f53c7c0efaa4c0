"""Compares how gravity turns in the sensor's frame with how the gyro says that it turns.

This shows a wrong unit without the filter. But ordinary motion can look like wrong axes or a wrong
range: on a swinging arm, the acceleration turns the opposite way. So those causes are reported only
if the filter also suspects the gyro.
"""

from collections import deque
from math import sqrt

import numpy as np

from ..rotation.arrangements import ARRANGEMENTS
from ..rotation.checks import Array
from ..samples import Window
from ..settings import GRAVITY, GYRO_UNITS

_BLOCK = 20  # windows that cast one vote on the unit
_LEAST_MOTION = 0.05  # rad/s, root mean square
# The least correlation of the two turns; the factor within which their ratio fits.
_CORRELATION, _NEAR = 0.7, 2.0
_SPIN = 10.0  # rad/s about gravity, kept up for a whole block: no vehicle does that
# rad/s about a second axis; the least distance in m of any sensor from the first axis.
_WHIRL, _LEVER = 2.0, 0.002
_LARGEST_BIAS = 0.4  # rad/s
_QUIET = 0.003  # scatter of the window means that no gyro reaches in deg/s
_SLIGHT = 0.1  # share of gravity, or of a rate, that may be a sensor's error

# The jitter of the rates' means from one window to the next.
# rad/s: above any gyro's noise, and above the jitter of any flight.
_LEAST_JITTER, _WILD_JITTER = 0.05, 1.0
_JITTER_RATIO = 6.0  # rad/s for each m/s² of the force's; real multicopters reach 2.3, hands 1.9
_WHITE = 0.4  # the least share of the rates' whole scatter that is jitter

_KEPT_WINDOWS = 300
_SPAN = 8  # windows over which a change is taken; shaking averages out
# A cause may leave this share of the residual, and twice this share of gravity's movement.
_LEFT = 0.3
_MARGIN = 1.25  # two residuals, or two scales, within this factor are not told apart
_CROSS = np.cross(np.eye(3)[:, None], np.eye(3))  # the Levi-Civita symbol


class GyroCheck:
    def __init__(self, gyro_unit: str) -> None:
        self.suspected_unit = ""
        self._unit, self._other = gyro_unit, "deg/s" if gyro_unit == "rad/s" else "rad/s"
        self._votes = 0  # against the unit
        self._rows: deque[tuple[float, ...]] = deque(maxlen=_KEPT_WINDOWS)
        self._block: list[tuple[float, ...]] = []

    def observe(self, window: Window, accel_is_noisy: bool) -> None:
        if window.accel and not window.blind:
            noise = sum(window.gyro_noise) / window.period
            self._block.append((window.seconds, *window.gyro, *window.accel, noise))
            if len(self._block) > _BLOCK:
                self._rows.extend(self._block[1:])
                rows = np.array(self._block)
                in_degrees = self._other == "deg/s" and accel_is_noisy and _jitters_alone(rows)
                vote = 1 if in_degrees else self._vote(rows)
                self._votes = min(max(self._votes + vote, -1), 2)
                self.suspected_unit = self._other if self._votes > 0 else ""
                del self._block[:-1]

    def cause(self) -> str:
        """In words, the axes and the scale that fit gravity far better than those given, if any."""
        if len(self._rows) < 2 * _BLOCK:
            return ""
        normal = _normal_equations(np.array(self._rows))
        moved, candidates = normal[-1, -1], ARRANGEMENTS.reshape(len(ARRANGEMENTS), -1)
        power = (candidates.dot(normal[:-1, :-1]) * candidates).sum(axis=1)
        product = candidates.dot(normal[:-1, -1])
        left = moved - np.divide(product**2, power, out=0 * power, where=product > 0)
        # Where the motion cannot tell two apart, the simpler is the likelier.
        best = int(np.argmax(left <= _MARGIN * abs(left.min())))
        if not left[best] < _LEFT * min(moved - 2 * product[0] + power[0], 2 * moved):
            return ""
        factor, causes = power[best] / product[best], []
        if best:
            axes = ARRANGEMENTS[best]
            names = ["-" * int(row.sum() < 0) + "xyz"[np.abs(row).argmax()] for row in axes]
            causes.append(f"the accelerometer's x, y, z seem to be the gyro's {', '.join(names)}")
        if not 1 / _MARGIN < factor < _MARGIN:
            causes.append(
                f"it seems to read {factor:.2g} times the true rate, as with a wrong range"
            )
        return ", and ".join(causes)

    def _vote(self, rows: Array) -> int:
        """1 if the block speaks against the unit, -1 if for it."""
        dt, rates, forces, noise = rows[1:, :1], rows[:, 1:4], rows[:, 4:-1], rows[:, -1]
        sizes = np.sqrt(np.square(forces).sum(axis=1, keepdims=True))
        ups = forces / np.maximum(sizes, _QUIET)
        up, rate = (ups[1:] + ups[:-1]) / 2, (rates[1:] + rates[:-1]) / 2
        seen = (ups[1:] - ups[:-1]) / dt
        predicted = (up[:, :, None] * rate[:, None]).reshape(-1, 9).dot(_CROSS.reshape(9, 3))
        both = np.array((seen.ravel(), predicted.ravel()))
        (seen_squared, product), (_, gyro_squared) = (both.dot(both.T) / _BLOCK).tolist()
        moves = seen_squared > _LEAST_MOTION**2
        if moves and product > _CORRELATION * sqrt(seen_squared * gyro_squared):
            ratio = product / gyro_squared
            wrong = 1 / _NEAR < ratio * GYRO_UNITS[self._unit] / GYRO_UNITS[self._other] < _NEAR
            return int(wrong) - int(1 / _NEAR < ratio < _NEAR)
        if self._other == "rad/s":
            return 0
        mean, scatter = rates.mean(axis=0), rates.var(axis=0).sum() + noise.mean()
        # A body cannot spin fast about two axes without showing it in the acceleration.
        if scatter > _WHIRL**2 and (scatter * _LEVER) ** 2 > forces.var(axis=0).sum():
            return int(np.linalg.eigvalsh(np.cov(rates.T))[1] + noise.mean() / 3 > _WHIRL**2)
        spin = float(np.abs((up * rate).sum(axis=1)).mean())
        if spin > _SPIN and seen_squared < (_SLIGHT * spin) ** 2:
            return 1
        # In a steady turn the axis is vertical, so the force along it is gravity.
        speed, size = sqrt(mean.dot(mean)), float(sizes.mean())
        steady = seen_squared < (_SLIGHT * speed) ** 2 and abs(size / GRAVITY - 1) < _SLIGHT
        if speed > _LARGEST_BIAS and steady:
            along = abs(float(mean.dot(forces.mean(axis=0)))) / speed
            return int(along < (1 - _SLIGHT) * min(size, GRAVITY))
        return -int(rates.var(axis=0).sum() < _QUIET**2)


def _jitters_alone(rows: Array) -> bool:
    """Whether the rates about the level axes jitter far more than the accelerometer allows.

    That shows deg/s on a sensor that hardly moves. A multicopter also tilts without its force
    turning, but more smoothly, and with more shaking.
    """
    jitter = rows[2:, 1:7] - 2 * rows[1:-1, 1:7] + rows[:-2, 1:7]
    if np.abs(jitter[:, :3]).max() < _LEAST_JITTER:
        return False
    up = rows[:, 4:7].sum(axis=0)
    level = np.eye(3) - np.outer(up, up) / (up.dot(up) + _QUIET)
    # White noise has a sixth of the variance of its second differences.
    rate, force = (
        sqrt(np.sort(np.square(part).sum(axis=1))[len(part) // 2] / 6)
        for part in (jitter[:, :3].dot(level), jitter[:, 3:])
    )
    if rate < max(_LEAST_JITTER, _JITTER_RATIO * force):
        return False
    return rate > min(_WHITE * sqrt(rows[:, 1:4].dot(level).var(axis=0).sum()), _WILD_JITTER)


def _normal_equations(rows: Array) -> Array:
    """Gravity's change is linear in the nine entries of the gyro's correction matrix."""
    forces = rows[:, 4:-1] / GRAVITY
    up, turn = (forces[1:] + forces[:-1]) / 2, (rows[1:, 1:4] + rows[:-1, 1:4]) * rows[1:, :1] / 2
    terms = np.einsum("ijk,ni,nl->njlk", _CROSS, up, turn).reshape(-1, 9, 3)
    sums = np.concatenate([terms, np.diff(forces, axis=0)[:, None]], axis=1).cumsum(axis=0)
    changes = sums[_SPAN:] - sums[:-_SPAN]
    shaking = np.square(np.linalg.norm(forces[1:], axis=1) - 1).cumsum()
    weights = 1 / (_SLIGHT**2 + (shaking[_SPAN:] - shaking[:-_SPAN]) / _SPAN)
    changes -= np.average(changes, axis=0, weights=weights)  # which takes the bias out
    return np.asarray(np.einsum("n,nik,njk->ij", weights, changes, changes))

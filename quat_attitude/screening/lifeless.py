"""Detects series of readings that no working sensor gives.

A simulator without noise also gives exact zeros and constants. So each check also needs other
evidence that contradicts the readings.
"""

from collections import deque
from math import dist, hypot, radians

import numpy as np

from ..rotation.scalar import ZERO, Vec
from ..samples import Window
from ..settings import GRAVITY

_COPY_LOOKS = 5  # in a row, to begin or to end the verdict
_PARALLEL = 0.02  # share of the rate that a copy may be off by, as when it is rounded
_SAME_CHANGE = 0.3  # the same, for the change from one reading to the next

_RATE_CHANGE = 0.01  # rad/s about a level axis, from one window to the next
_RATE_CHANGES = 10  # this many changes show that the body moves

_EXACTLY = 1e-12  # rad/s
_ZERO_RUN = 10  # windows of exact zeros, which no noise gives
_SLOW = radians(2.0)  # rad/s; a lower rate may be all bias
_LEAST_BIAS = radians(0.1)  # rad/s; a lower one does little harm
_BLOCK = 5  # windows whose mean rate is one estimate of the bias
_BLOCKS = 30  # blocks that must agree while the body moves
_AGREEING = 0.9  # share of them
# The least horizontal share of the rate. Less can come from a turn, in which the acceleration leans
# into the curve.
_LEVEL_SHARE = 0.25


class CopyCheck:
    """Detects rates that are a copy of the accelerations, in any unit, including the noise."""

    def __init__(self) -> None:
        self.copied = False
        self._before, self._against = (ZERO, ZERO), 0

    def observe(self, gyro: Vec, accel: Vec) -> None:
        """Takes the raw readings, about ten times a second."""
        (old_gyro, old_accel), self._before = self._before, (gyro, accel)
        if accel == old_accel or not any(accel):
            return
        (x, y, z), (a, b, c) = gyro, accel
        size = hypot(a, b, c)
        ratio = (x * a + y * b + z * c) / size / size
        alike = dist(gyro, (ratio * a, ratio * b, ratio * c)) < _PARALLEL * hypot(x, y, z)
        if alike:
            change = [new - old for new, old in zip(gyro, old_gyro, strict=True)]
            copy = [ratio * (new - old) for new, old in zip(accel, old_accel, strict=True)]
            # Along one axis alone, as on a lift that turns, two changes agree by chance.
            alike = dist(change, copy) < _SAME_CHANGE * hypot(*copy) and sum(map(bool, copy)) > 1
        self._against = self._against + 1 if alike != self.copied else 0
        if self._against == _COPY_LOOKS:
            self.copied, self._against = alike, 0


class ConstantForce:
    """Detects an acceleration that has never changed, although the body has moved."""

    def __init__(self) -> None:
        self.contradicted = self.body_tilts = False
        self._rate, self._changes = ZERO, 0

    def observe(self, window: Window) -> None:
        """For a window whose acceleration is still the very first one."""
        if window.accel:
            x, y, z = (new - old for new, old in zip(window.gyro, self._rate, strict=True))
            a, b, c = window.accel
            level = hypot(y * c - z * b, z * a - x * c, x * b - y * a) / GRAVITY
            self._changes += level > _RATE_CHANGE
        self._rate = window.gyro

    def hear(self, gyro_suspected: bool, aid_objects: bool) -> None:
        """A rate that is steady, or changes only a few times, is more likely a gyro's bias."""
        self.body_tilts |= gyro_suspected and self._changes >= _RATE_CHANGES
        self.contradicted |= self.body_tilts or aid_objects


class ZeroedRest:
    """Finds a driver that sets the rates to zero at rest, although they have a bias in motion.

    The filter then learns a bias of zero, and is sure of it. Many drivers take the bias off
    first, or have a dead band, and those do no harm.
    """

    def __init__(self) -> None:
        self.bias = 0.0  # rad/s, once it is found
        self._zeros, self._has_rested = 0, False
        self._slow: list[Window] = []  # the latest windows, while the rate is low but not zero
        self._before_rest: deque[Vec] = deque(maxlen=_BLOCK + 1)  # the rates of those windows
        self._last_edge = np.zeros(3)
        self._blocks: deque[tuple[float, ...]] = deque(maxlen=_BLOCKS)

    def observe(self, window: Window, zero: Vec, is_noisy: bool) -> None:
        """`zero` is what the calibration makes of a zero; `is_noisy` whether the gyro is real."""
        rate = dist(window.gyro, zero)
        if rate < _EXACTLY:
            self._zeros += 1
            if self._zeros == _ZERO_RUN:
                self._has_rested = True
                self._judge_edge()
            return
        if self._zeros:
            self._zeros, self._slow = 0, []
            self._before_rest.clear()
        elif window.accel and rate < _SLOW and is_noisy:
            (x, y, z), (a, b, c) = window.gyro, zero
            self._before_rest.append((x - a, y - b, z - c))
            if self._has_rested:
                self._add_slow(window)
        elif self._before_rest:
            self._slow = []
            self._before_rest.clear()

    def _judge_edge(self) -> None:
        """A driver that waits before it zeroes shows the same steady rate before each rest."""
        if len(self._before_rest) <= _BLOCK:
            return
        rates = np.array(self._before_rest)[:-1]  # the last window is partly zero
        mean = rates.mean(axis=0)
        size = hypot(*mean)
        if size > _LEAST_BIAS and np.linalg.norm(rates - mean, axis=1).max() < size / 2:
            if dist(mean, self._last_edge) < size / 4:
                self.bias = size
            self._last_edge = mean

    def _add_slow(self, window: Window) -> None:
        self._slow.append(window)
        if len(self._slow) == _BLOCK:
            rate = np.mean(list(self._before_rest)[-_BLOCK:], axis=0)
            force = np.mean([part.accel or ZERO for part in self._slow], axis=0)
            self._blocks.append((sum(part.seconds for part in self._slow), *rate, *force))
            self._slow = []
            if len(self._blocks) == _BLOCKS:
                self._judge_blocks()

    def _judge_blocks(self) -> None:
        """A steady rate about a level axis is a bias, if gravity does not turn with it."""
        blocks = np.array(self._blocks)
        seconds, rates, forces = blocks[:, 0].sum(), blocks[:, 1:4], blocks[:, 4:] / GRAVITY
        tilting = np.cross(forces.mean(axis=0), rates)
        mean = tilting.mean(axis=0)
        level, size = hypot(*mean), hypot(*rates.mean(axis=0))
        steady = np.mean(tilting @ mean > 0) >= _AGREEING
        earlier, later = (half.mean(axis=0) for half in np.array_split(forces, 2))
        followed = (later - earlier) @ mean > level**2 * seconds / 4
        if steady and not followed and level > max(_LEAST_BIAS, _LEVEL_SHARE * size):
            self.bias = size

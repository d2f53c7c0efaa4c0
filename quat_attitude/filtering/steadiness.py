"""Whether one signal holds steady, judged against its own noise."""

from math import dist

from ..rotation.scalar import ZERO, Vec, blend

RECENT_SECONDS = 0.25  # of the short mean; what changes faster is vibration
CHANGE_SIGMAS = 3.0  # of the short mean's noise, by which it may differ from the long mean


class Steadiness:
    """Compares a short mean of the signal with a long one. When they differ, both start again.

    A difference below `resolution` never counts. A signal with more noise than `loudest` is never
    steady. `memory` is the length of the long mean, in seconds.
    """

    def __init__(self, resolution: float, loudest: float, memory: float) -> None:
        self.seconds = 0.0  # for which the signal has held steady
        self.mean: Vec = ZERO
        self.scatter = 0.0  # the variance about the mean
        self.noise = 0.0  # its white part, from successive differences, where motion hardly shows
        self._recent: Vec = ZERO
        self._last: Vec = ZERO
        self._resolution = resolution
        self._loudest = loudest
        self._memory = memory

    def update(self, value: Vec, dt: float) -> None:
        self.seconds += dt
        long_weight = dt / min(self.seconds, self._memory + dt)
        self.noise += long_weight * (dist(value, self._last) ** 2 / 2 - self.noise)
        self._last = value
        if long_weight < 1 and self.noise < self._loudest**2:
            short_weight = dt / (RECENT_SECONDS + dt)
            self.scatter += long_weight * (dist(value, self.mean) ** 2 - self.scatter)
            self._recent = blend(self._recent, value, max(short_weight, long_weight))
            self.mean = blend(self.mean, value, long_weight)
            recent_variance = self.noise * short_weight / (2 - short_weight)
            allowed = self._resolution**2 + CHANGE_SIGMAS**2 * recent_variance
            if dist(self._recent, self.mean) ** 2 <= allowed:
                return
        self.seconds = dt
        self.mean = self._recent = value
        self.scatter = self.noise = 0.0

    def interrupt(self) -> None:
        self.seconds = 0.0

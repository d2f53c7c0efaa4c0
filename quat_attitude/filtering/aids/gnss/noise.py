"""Learns how noisy a receiver's readings are, since what it states is often missing or too small.

The error has a white part and a slow part. Too little of the white part makes the innovations
large. Too little of the slow part also makes each innovation resemble the one before. So

    log white  +=  gain · share · (excess - correlation)
    log slow   +=  gain · ((1 - share) · excess / 2 + correlation)

where `excess` is the squared innovation over its variance, less one; `correlation` is its product
with the previous one, likewise scaled; and `share` is the white part of that variance.
"""

from math import exp, sqrt
from typing import NamedTuple

from ...kalman import Innovation

# The gain starts at FIRST_GAIN, falls as the readings add up, and settles for this memory.
FIRST_GAIN = 0.3
FIRST_READINGS = 5  # after which it has halved
MEMORY_SECONDS = 10.0
LARGEST_SETTLED_GAIN = 0.1
LEAST_SHARE = 0.3  # or else a white part that is far too small would hardly grow
# Limits on what one reading shows, so that an outlier does not pass for noise.
MOST_EXCESS, LEAST_EXCESS = 6.0, -2.0


class Sigmas(NamedTuple):
    white: float
    slow: float


class ReadingNoise:
    def __init__(self, first: Sigmas, least: Sigmas, most: Sigmas) -> None:
        self.white = first.white**2
        self.slow = first.slow**2
        self.readings = 0
        self._least = least
        self._most = most
        self._previous = 0j

    def learn(self, innovation: Innovation, seconds: float) -> None:
        """From a reading that came so many seconds after the one before."""
        self.readings += 1
        first_gain = FIRST_GAIN / (1 + self.readings / FIRST_READINGS)
        gain = max(first_gain, min(seconds / MEMORY_SECONDS, LARGEST_SETTLED_GAIN))

        information = float(innovation.information.trace()) / 2
        scaled = complex(*innovation.value) * sqrt(information / 2)  # its mean square should be 1
        scaled /= max(abs(scaled) / sqrt(MOST_EXCESS), 1.0)
        excess = abs(scaled) ** 2 - 1
        correlation = (scaled * self._previous.conjugate()).real
        self._previous = scaled

        share = min(self.white * information, 1.0)
        white = self.white * exp(gain * max(share, LEAST_SHARE) * _limited(excess - correlation))
        slow = self.slow * exp(gain * _limited((1 - share) * excess / 2 + correlation))
        self._keep(white, slow)

    def set(self, sigmas: Sigmas) -> None:
        self._keep(sigmas.white**2, sigmas.slow**2)

    def scale(self, factor: float) -> None:
        """Of both sigmas."""
        self._keep(self.white * factor**2, self.slow * factor**2)

    def _keep(self, white: float, slow: float) -> None:
        self.white = min(max(white, self._least.white**2), self._most.white**2)
        self.slow = min(max(slow, self._least.slow**2), self._most.slow**2)


def _limited(excess: float) -> float:
    return min(max(excess, LEAST_EXCESS), MOST_EXCESS)

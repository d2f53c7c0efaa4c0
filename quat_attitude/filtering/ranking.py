"""Makes one answer of several sources of north.

The source of the highest rank says where north is. Each other source may be off by a steady angle:
a wrong declination, or a map that is not drawn to north. That offset is learned while both have an
answer. With its offset added, a lower source then helps as far as it is sure, and holds yaw while
the higher one is weak.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from math import exp, radians, sqrt

from ..rotation.scalar import Vec, wrap
from .north import North, Tilt
from .scales import UNKNOWN_VARIANCE

# Beforehand, an offset is either small, or anything.
SMALL_OFFSET = radians(1.5)
SMALL_OFFSET_ODDS = 2.0
ERROR_SECONDS = 30.0  # for which a source's error stays the same
OFFSET_WALK = radians(0.1)  # rad/√s; a magnetometer's error changes with place and heading
SURE_DIFFERENCE = radians(15.0)  # the sigma below which a difference confirms an offset
CHANGE_SIGMAS = 4.0  # a difference this far from the offset means that the offset has changed
CLEAR_SIGMAS = 3.0  # by which an offset must exceed its uncertainty to be reported
CLEAR_OFFSET = radians(5.0)  # and how large it must be
LASTING_SECONDS = 15.0  # for which an offset must have stayed the same, to be relied on
HOLDER_SHARE = 0.2  # of the weight, with which the higher of two sources still counts as the holder


@dataclass
class Offset:
    """From one source's north to that of a higher one: a weighted mean of their differences."""

    mean: float = 0.0
    variance: float = UNKNOWN_VARIANCE
    seconds: float = 0.0

    def learn(self, difference: float, variance: float, dt: float) -> None:
        """A difference that is surer than the mean counts at once. Otherwise it adds little,
        since its error is much the same as that of the one before."""
        self.variance += OFFSET_WALK**2 * dt
        surprise = wrap(difference - self.mean)
        if surprise**2 > CHANGE_SIGMAS**2 * (self.variance + variance + SMALL_OFFSET**2):
            self.variance, self.seconds = UNKNOWN_VARIANCE, 0.0
        information = max(1 / variance - 1 / self.variance, dt / ERROR_SECONDS / variance)
        self.variance = 1 / (1 / self.variance + information)
        self.mean = wrap(self.mean + self.variance * information * surprise)
        if variance < SURE_DIFFERENCE**2:
            self.seconds += dt

    def posterior(self) -> tuple[float, float]:
        """The mean and the variance, given that most offsets are small."""
        total = self.variance + SMALL_OFFSET**2
        odds = SMALL_OFFSET_ODDS * sqrt(UNKNOWN_VARIANCE / total) * exp(-(self.mean**2) / total / 2)
        small = odds / (1 + odds)
        kept = SMALL_OFFSET**2 / total  # of the mean and of the variance, if the offset is small
        share = small * kept + 1 - small
        spread = small * (1 - small) * ((1 - kept) * self.mean) ** 2
        return share * self.mean, share * self.variance + spread

    @property
    def clear(self) -> bool:
        large = abs(self.mean) > CLEAR_OFFSET + CLEAR_SIGMAS * sqrt(self.variance)
        return large and self.seconds > LASTING_SECONDS


class Ranking:
    def __init__(self) -> None:
        self._offsets: dict[tuple[str, str], Offset] = {}  # by the higher and the lower source

    def combine(self, answers: Mapping[str, North], dt: float = 0.0) -> tuple[str, North]:
        """The source that holds yaw, and the answer. `answers` has the highest rank first.

        The offsets are learned from them too, if they stand for a time `dt`.
        """
        *higher, lower = answers
        holder, north = lower, answers[lower]
        for name in reversed(higher):
            own, north = answers[name], _with_tilt_error(north, answers[name].tilt)
            offset = self._offsets.setdefault((name, lower), Offset())
            if dt:
                offset.learn(own.turn - north.turn, own.variance + north.variance, dt)
            north, share = _mean(own, _moved(north, offset))
            lower = name
            if share > HOLDER_SHARE:
                holder = name
        # A higher source that has fallen silent still says where north is.
        for (_, name), offset in self._offsets.items():
            if name == lower and offset.seconds > LASTING_SECONDS:
                return holder, _moved(north, offset)
        return holder, north

    def clear_offsets(self, higher: str) -> dict[str, float]:
        """Of the sources that are clearly off this one."""
        clear = (item for item in self._offsets.items() if item[1].clear)
        return {lower: offset.mean for (name, lower), offset in clear if name == higher}

    def forget(self, source: str) -> None:
        """What was learned with a source whose answers have turned out to be worthless."""
        self._offsets = {pair: each for pair, each in self._offsets.items() if source not in pair}


def _with_tilt_error(north: North, tilt: Tilt | None) -> North:
    """A compass rests on the inertial filter's tilt, whose error another source may have seen."""
    if tilt is None:
        return north
    return north._replace(variance=north.variance + north.tilt_gain * (tilt.x**2 + tilt.y**2))


def _moved(north: North, offset: Offset) -> North:
    mean, variance = offset.posterior()
    return north._replace(turn=north.turn + mean, variance=north.variance + variance)


def _mean(higher: North, lower: North) -> tuple[North, float]:
    """With the higher one's share. Both rest on one gyro, so the mean is no surer than either."""
    share = lower.variance / (higher.variance + lower.variance)
    turn = higher.turn + (1 - share) * wrap(lower.turn - higher.turn)
    variance = min(higher.variance, lower.variance)
    provisional = higher.provisional and lower.provisional
    tilt_gain = share**2 * higher.tilt_gain + (1 - share) ** 2 * lower.tilt_gain
    return North(turn, variance, provisional=provisional, tilt_gain=tilt_gain), share


def better_tilt(covariance: Vec, other: Tilt) -> tuple[tuple[float, float], Vec]:
    """The tilt to add to the inertial filter's, and the covariance then: xx, xy and yy.

    The two are weighed by their variances. But the inertial filter takes a lasting acceleration for
    tilt without knowing it. So where they differ by more than the source can be wrong, it is wrong.
    """
    xx, xy, yy = covariance
    variance = max((xx + yy) / 2, (other.x**2 + other.y**2) / 2 - other.variance)
    share = variance / (variance + other.variance)
    added, kept = share * other.variance, 1 - share
    return (share * other.x, share * other.y), (kept * xx + added, kept * xy, kept * yy + added)

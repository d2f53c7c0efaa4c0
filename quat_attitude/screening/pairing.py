"""Joins rates and accelerations that come as separate messages, as a camera's do.

Each rate gets the latest acceleration that is not stamped after it. A rate waits until that is
certain, so the order of arrival changes nothing, and the node gives the same numbers as a bag.
"""

from collections import deque
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from ..rotation import scalar
from ..rotation.scalar import IDENTITY, ZERO, Quat
from ..samples import SECOND, ImuSample, Transform
from .mounting import StaticTree

LONGEST_HOLD = SECOND // 4  # an acceleration may be used for this long
_LONGEST_WAIT = SECOND // 4  # how long a rate waits for the next acceleration, by the rates' stamps
_MOST_QUEUED = 8192  # of each kind, to bound memory


class AccelSample(NamedTuple):
    """A message of which only the acceleration counts."""

    message: ImuSample


def filled(samples: Sequence[ImuSample]) -> tuple[bool, bool]:
    """Whether they have rates, and whether they have accelerations."""

    def reads(values: Sequence[float] | None, covariance: Sequence[float]) -> bool:
        return covariance[0] != -1.0 and any(abs(value) > 0 for value in values or ())

    return (
        any(reads(s.gyro, s.sensor.gyro_covariance) for s in samples),
        any(reads(s.accel, s.sensor.accel_covariance) for s in samples),
    )


def names_an_accelerometer(name: str) -> bool:
    """A whole IMU at rest may give rates of exactly zero, so zeros alone do not show one."""
    return "acc" in name.lower()


def by_stamp(sample: ImuSample) -> int:
    return sample.stamp or sample.arrival or 0


class Pairing:
    def __init__(self, time_of: Callable[[ImuSample], int] = by_stamp) -> None:
        self._time_of = time_of
        self._rates: deque[ImuSample] = deque()
        self._accels: deque[ImuSample] = deque(maxlen=_MOST_QUEUED)
        self._latest: ImuSample | None = None  # the acceleration that was last taken from there
        self._silent = False  # whether a wait has failed, and no acceleration has come since
        self._tree = StaticTree()
        self._frames: tuple[str, str] | None = None  # that `_gyro_q_accel` was looked up for
        self._gyro_q_accel: Quat = IDENTITY

    def add_transforms(self, transforms: Iterable[Transform]) -> None:
        self._tree.add(transforms)
        self._frames = None

    def add(self, sample: ImuSample | AccelSample) -> list[ImuSample]:
        """Returns the samples that are now complete."""
        if isinstance(sample, AccelSample):
            self._accels.append(sample.message)
            self._silent = False
            return self._complete()
        went_back = self._rates and self._time_of(sample) < self._time_of(self._rates[-1])
        complete = self.flush() if went_back else []
        self._rates.append(sample)
        return complete + self._complete()

    def flush(self) -> list[ImuSample]:
        """Returns all waiting samples. Call it when no more messages come."""
        waiting, self._rates = self._rates, deque()
        return [self._joined(rate) for rate in waiting]

    def _complete(self) -> list[ImuSample]:
        complete = []
        while self._rates:
            time = self._time_of(self._rates[0])
            self._advance_to(time)
            if not self._is_settled(time):
                waited = self._time_of(self._rates[-1]) - time
                self._silent |= waited > _LONGEST_WAIT or len(self._rates) > _MOST_QUEUED
                if not self._silent:
                    break
            complete.append(self._joined(self._rates.popleft()))
        return complete

    def _advance_to(self, time: int) -> None:
        """Take the accelerations up to this time from the queue."""
        while self._accels and self._is_due(time):
            self._latest = self._accels.popleft()

    def _is_due(self, time: int) -> bool:
        first = self._time_of(self._accels[0])
        # One that is ahead of its successors has a wrong stamp, or is from before a jump back.
        misplaced = first > self._time_of(self._accels[-1]) + LONGEST_HOLD
        return first <= time or misplaced

    def _is_settled(self, time: int) -> bool:
        """Whether no acceleration that is still to come can be the one for this time."""
        if self._accels:
            return self._time_of(self._accels[0]) <= time + _LONGEST_WAIT
        return self._latest is not None and self._time_of(self._latest) == time

    def _is_recent(self, time: int) -> bool:
        return self._latest is not None and 0 <= time - self._time_of(self._latest) <= LONGEST_HOLD

    def _joined(self, rate: ImuSample) -> ImuSample:
        time = self._time_of(rate)
        self._advance_to(time)
        latest = self._latest
        if not (latest and latest.accel and self._is_recent(time)):
            # Screening reports a zero. That the rates begin a little earlier is no fault.
            return rate._replace(accel=ZERO if self._silent else None)
        if (frames := (rate.sensor.frame, latest.sensor.frame)) != self._frames:
            self._frames = frames
            self._gyro_q_accel = self._tree.rotation(*frames) or IDENTITY
        sensor = rate.sensor._replace(accel_covariance=latest.sensor.accel_covariance)
        return rate._replace(accel=scalar.rotate(self._gyro_q_accel, latest.accel), sensor=sensor)

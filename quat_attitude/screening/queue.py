"""Holds another sensor's readings, and hands them on in step with the IMU's.

They are used by stamp, a window late, so their order of arrival changes nothing.
"""

from collections import deque
from typing import Generic, TypeVar

from ..samples import LATEST, SECOND
from .health import AidFault, Health

_EARLIEST = 10 * SECOND  # how far a reading may lead the IMU, as when a process has stalled
# A reading at most this much older than a new start still belongs to it.
_BEFORE_START = SECOND // 10
_DISORDER = SECOND // 5  # by which readings may overtake each other on their way
_LENGTH = 8192  # readings, to bound memory
PATIENCE = 3.0  # s without a new reading, after which the aid is reported absent

Reading = TypeVar("Reading")


class Queue(Generic[Reading]):
    def __init__(
        self,
        health: Health,
        out_of_step: AidFault,
        absent: AidFault | None,
        patience: float = PATIENCE,
    ) -> None:
        """`absent` is reported after `patience` seconds without a reading."""
        self._patience = patience
        self._health, self._out_of_step, self._absent = health, out_of_step, absent
        self._readings: deque[tuple[int, Reading]] = deque(maxlen=_LENGTH)
        self._previous = 0
        self._until: int | None = None
        self._unseen = 0.0

    def add(self, stamp: int, reading: Reading, now: int | None) -> None:
        # A single zero stamp is a valid time. More mean that the driver does not set stamps.
        if now is not None and not (stamp or self._previous):
            self._readings.append((now, reading))
            return
        if stamp < self._previous and now is not None and stamp >= now - LATEST:
            self._drop_later_than(max(stamp, now) + _DISORDER, now)
        self._readings.append((stamp, reading))
        self._previous = stamp

    def _drop_later_than(self, stamp: int, now: int) -> None:
        """Readings that lead both the IMU and their successor have wrong stamps, and would keep
        those behind them waiting."""
        while self._readings and self._readings[-1][0] > stamp:
            self._report_out_of_step(self._readings.pop()[0], now)

    def _report_out_of_step(self, stamp: int, now: int) -> None:
        self._health.report(self._out_of_step, f"{(stamp - now) / SECOND:.3g} s")

    def restart(self, stamp: int) -> None:
        """Keep only what belongs to a stream that starts at `stamp`."""
        self._until, self._unseen = stamp, 0.0
        kept: list[tuple[int, Reading]] = []
        for reading in reversed(self._readings):
            if not -_BEFORE_START <= reading[0] - stamp <= _EARLIEST or (
                kept and reading[0] > kept[-1][0]
            ):
                break
            kept.append(reading)
        self._readings = deque(reversed(kept), maxlen=_LENGTH)

    def skip(self, start: int, end: int) -> list[tuple[int, Reading]]:
        """The IMU was silent between these stamps. Takes out the readings up to the end, since
        there is no attitude to compare them with, and returns those of the gap."""
        readings, during = self._readings, []
        while readings and start - LATEST <= readings[0][0] <= end:
            reading = readings.popleft()
            if reading[0] >= start:
                during.append(reading)
        self._until = end
        return during

    def put_first(self, stamp: int, reading: Reading) -> None:
        self._readings.appendleft((stamp, reading))

    def peek(self, now: int) -> tuple[int, Reading] | None:
        """The oldest reading that is due."""
        due = self._readings and 0 <= now - self._readings[0][0] <= LATEST
        return self._readings[0] if due else None

    def take(self, now: int, seconds: float) -> list[tuple[int, Reading]]:
        """At the end of a window of this length: the readings stamped up to its start."""
        readings, due = self._readings, []
        until, self._until = now if self._until is None else self._until, now
        while readings and not until < readings[0][0] <= now + _EARLIEST:
            stamp, _ = reading = readings.popleft()
            if now - LATEST <= stamp <= until:
                due.append(reading)
            else:
                self._report_out_of_step(stamp, now)
        self._unseen = 0.0 if due else self._unseen + seconds
        if self._absent and self._unseen > self._patience:
            self._health.report(self._absent)
            self._unseen = self._patience - 1.0
        return due

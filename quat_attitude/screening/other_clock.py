"""Notices that a sensor stamps by another clock than the IMU's, and moves its stamps to ours."""

from ..samples import SECOND

_AHEAD = 3 * SECOND // 10  # no reading is stamped this much later than it arrives
# Samples that wait in a queue also make readings seem early, but not by the same time for long.
_STEADY = 3 * SECOND // 10
_PROOF = 3 * SECOND
_PROOF_READINGS = 3


class OtherClock:
    def __init__(self, longest_delay: float) -> None:
        """A reading may be this many seconds old on arrival, with nothing wrong with the clocks."""
        self.shift = 0  # ns by which the other clock is ahead
        self._behind = round(longest_delay * SECOND)
        # Of the run of readings that are out of step: when it began, and their stamps less `now`.
        self._since = self._count = self._least = self._most = 0

    def moved(self, stamp: int, now: int | None) -> int:
        """The stamp by the IMU's clock. `now` is the IMU's latest stamp when the reading came."""
        if now is None or not stamp:
            return stamp
        offset = stamp - now
        if self._in_step(offset - self.shift):
            self._count = 0
        elif self._is_proof(offset, now):
            # The reading with the least delay gives the best estimate of the clock's offset.
            self.shift = 0 if self._in_step(offset) else self._most
            self._count = 0
        return stamp - self.shift

    def _in_step(self, offset: int) -> bool:
        return -self._behind <= offset <= _AHEAD

    def _is_proof(self, offset: int, now: int) -> bool:
        """Adds a reading to the run, and says whether that has now been steady for long enough."""
        least, most = min(self._least, offset), max(self._most, offset)
        if not self._count or most - least > _STEADY or now < self._since:
            self._since, self._count, least, most = now, 0, offset, offset
        self._count, self._least, self._most = self._count + 1, least, most
        return self._count >= _PROOF_READINGS and now - self._since >= _PROOF

"""Finds out whether an outside yaw turns at all, and whether with the gyro or against it."""

from math import radians, sqrt

from ...rotation.scalar import wrap
from ...samples import SECOND

# The two are compared whenever the gyro has turned by this much, and by these sigmas of a reading.
LEAST_TURN, TURN_SIGMAS = radians(10.0), 5.0
LEAST_RATE = radians(1.0)  # rad/s; a slower turn may be the gyro's bias
TOLERANCE = 0.5  # share of the turn, within which the source counts as turning with it, or against
VERDICT = 2  # the lead that turns against the gyro need
MOST_VOTES = 4  # either way, so that a change of the source is noticed

# The source turns if it changes by these sigmas of one reading, within so long.
CHANGE_SIGMAS, CHANGE_SECONDS = 5.0, 60.0
PATIENCE = 1.5  # times as long as that took, for which the turn is taken to go on


class Turning:
    """A slow and steady turn looks like rest to the IMU, but not to the source."""

    def __init__(self) -> None:
        self._start: tuple[int, float] | None = None  # the stamp and the yaw
        self._seconds_left = 0.0

    @property
    def goes_on(self) -> bool:
        return self._seconds_left > 0

    def wait(self, seconds: float) -> None:
        self._seconds_left -= seconds

    def add(self, stamp: int, yaw: float, variance: float) -> None:
        if self._start:
            seconds = (stamp - self._start[0]) / SECOND
            if wrap(yaw - self._start[1]) ** 2 > CHANGE_SIGMAS**2 * variance:
                self._seconds_left = PATIENCE * min(seconds, CHANGE_SECONDS)
            elif seconds < CHANGE_SECONDS:
                return
        self._start = stamp, yaw


class Direction:
    def __init__(self) -> None:
        self.reversed = False
        self._votes = 0  # turns against the gyro, less those with it
        self._start: tuple[int, float, float] | None = None  # the stamp and the two angles

    def add(self, stamp: int, source: float, gyro: float, variance: float) -> None:
        """The yaw of one reading, and the gyro's at the same time."""
        if self._start:
            start, source_then, gyro_then = self._start
            turn, least = wrap(gyro - gyro_then), LEAST_TURN + TURN_SIGMAS * sqrt(variance)
            if abs(turn) > least:
                self._vote(wrap(source - source_then), turn)
            elif (stamp - start) / SECOND * LEAST_RATE < least:
                return
        self._start = stamp, source, gyro

    def _vote(self, source: float, gyro: float) -> None:
        """Near half a turn, both directions fit, and the votes cancel."""
        against, along = (
            abs(wrap(source + sign * gyro)) < TOLERANCE * abs(gyro) for sign in (1, -1)
        )
        self._votes = min(max(self._votes + against - along, -MOST_VOTES), MOST_VOTES)
        self.reversed = self._votes > 0 if self.reversed else self._votes >= VERDICT

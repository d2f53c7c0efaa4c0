"""When imu/data also goes out on ~/north.

navsat_transform_node reads one heading at its start, and ignores its covariance. So nothing is
published on this topic until yaw is accurate.
"""

from math import radians

from ..estimation.tracker import Tracker
from ..samples import SECOND

_PERIOD = SECOND // 10
_LARGEST_SIGMA = radians(5.0)
# When the sigma first falls below that, yaw is usually still turning towards north.
_SETTLING = SECOND


class NorthGate:
    def __init__(self, tracker: Tracker) -> None:
        self._tracker = tracker
        self._last: int | None = None  # the stamp of the last output that was considered
        self._known_since: int | None = None

    def admits(self, stamp: int) -> bool:
        """Call for each output."""
        if self._last is not None and 0 <= stamp - self._last < _PERIOD:
            return False
        # An output that was held back is older than what the tracker now knows.
        if stamp != self._tracker.stamp:
            return False
        self._last = stamp
        if not self._tracker.knows_north(_LARGEST_SIGMA):
            self._known_since = None
            return False
        if self._known_since is None or stamp < self._known_since:
            self._known_since = stamp
        return stamp - self._known_since >= _SETTLING

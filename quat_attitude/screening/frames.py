"""Selects one sensor when several publish on one topic."""

from ..samples import SECOND
from .health import Fault, Health

_SILENCE = SECOND  # after this silence, another frame may take over
_MOST_FRAMES = 16  # how many frames are remembered


class Frames:
    """A new frame_id is followed, since a driver may have been restarted with another name. But if
    an earlier one comes back, they take turns, and only that one is used from then on."""

    def __init__(self, health: Health) -> None:
        self.usual: str | None = None  # a sample with this frame needs no call of `admits`
        self._health = health
        self._current: str | None = None
        self._earlier: list[str] = []
        self._shared = False
        self._since: dict[str, int] = {}  # each other frame's first stamp after the current one's

    def admits(self, frame: str, stamp: int) -> bool:
        if frame != self._current:
            if not self._shared:
                self._shared = frame in self._earlier
                self._earlier = [*self._earlier[-_MOST_FRAMES:], frame]
            elif self._is_current_live(frame, stamp):
                self.usual = None
                self._health.report(Fault.FRAMES_MIXED, self._current, frame)
                return False
            else:
                self._shared, self._earlier = False, [frame]
        self.usual = self._current = frame
        self._since.clear()
        return True

    def _is_current_live(self, other: str, stamp: int) -> bool:
        """Measured with the other frame's stamps, which may be from another clock."""
        since = self._since.setdefault(other, stamp)
        return abs(stamp - since) < _SILENCE and len(self._since) < _MOST_FRAMES

"""For sensors that are recorded apart: one's latest reading serves the other's samples."""

from ..rotation.scalar import Vec
from ..samples import SECOND

_HOLD = SECOND // 4


class Latest:
    def __init__(self) -> None:
        self._time = 0
        self._reading: Vec | None = None

    def put(self, time: int, reading: Vec | None) -> None:
        self._time, self._reading = time, reading

    def at(self, time: int) -> Vec | None:
        """None once it is too old to stand for the present."""
        return self._reading if 0 <= time - self._time <= _HOLD else None

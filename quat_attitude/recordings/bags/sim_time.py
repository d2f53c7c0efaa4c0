"""A simulator's /clock in a bag."""

import struct
from collections.abc import Iterable, Iterator
from contextlib import suppress

from ...samples import SECOND
from .chunks import unzipped
from .storage import Message, Topic

CLOCK_TOPIC, CLOCK = "/clock", "rosgraph_msgs/msg/Clock"


class SimTime:
    """Gives the time on /clock at each recording time. Call it with increasing times."""

    def __init__(self, batches: Iterable[tuple[list[Message], Topic]]) -> None:
        self._ticks = _ticks(batches)
        self._before: tuple[int, int] | None = None
        self._after = next(self._ticks, None)

    def __call__(self, recorded: int) -> int | None:
        while self._after and self._after[0] <= recorded:
            self._before, self._after = self._after, next(self._ticks, None)
        if not (self._before and self._after):
            return None
        (start, first), (end, last) = self._before, self._after
        return first + (last - first) * (recorded - start) // (end - start)


def _ticks(batches: Iterable[tuple[list[Message], Topic]]) -> Iterator[tuple[int, int]]:
    """Each message's recording time, and the simulated time in it."""
    for batch, topic in batches:
        for recorded, packed in batch:
            data = unzipped(packed)
            layout = "<II" if topic.ros1 else ">4xiI" if data[1:2] == b"\0" else "<4xiI"
            with suppress(struct.error):
                seconds, nanoseconds = struct.unpack_from(layout, data)
                yield recorded, seconds * SECOND + nanoseconds

"""Puts a topic's messages in the order of their recording times, in constant memory."""

import sqlite3
from bisect import bisect_right
from collections.abc import Iterable, Iterator
from contextlib import closing
from itertools import accumulate, chain
from math import inf
from operator import itemgetter

from .storage import Message

BATCH = 8192  # messages
_MOST_HELD = 50_000
_STRIDE = 1 << 16  # bytes of the file that share one earliest time
_TIME = itemgetter(0)

# Messages in the file's order, and the place in the file up to which all have now been given.
Piece = tuple[list[Message], int]


class Horizon:
    """For each place in a file, a time that no later message is before."""

    def __init__(self, earliest: Iterable[tuple[int, float]]) -> None:
        """`earliest` has the place of each chunk or loose message, and its earliest time."""
        times: dict[int, float] = {}
        for place, time in earliest:
            times[place // _STRIDE] = min(time, times.get(place // _STRIDE, inf))
        self._strides = sorted(times)
        self._times = [*accumulate(map(times.__getitem__, self._strides[::-1]), min, initial=inf)]
        self._times.reverse()

    def at(self, place: int) -> float:
        return self._times[bisect_right(self._strides, place // _STRIDE - 1)]


def in_batches(pieces: Iterator[Piece], horizon: Horizon | None) -> Iterator[list[Message]]:
    """Holds messages until the horizon has passed them. If it does not, or is not known, they are
    sorted on disk. Those of one time keep the file's order."""
    held: list[Message] = []
    due = 0
    for messages, place in pieces:
        held += messages
        if place < due and len(held) <= _MOST_HELD:
            continue
        due = place + _STRIDE
        held.sort(key=_TIME)
        ready = bisect_right(held, horizon.at(place), key=_TIME) if horizon else 0
        yield from _cut(held[:ready])
        del held[:ready]
        if len(held) > _MOST_HELD:
            yield from _sorted_on_disk(chain(held, (m for later, _ in pieces for m in later)))
            return
    yield from _cut(sorted(held, key=_TIME))


def _cut(messages: list[Message]) -> Iterator[list[Message]]:
    return (messages[start : start + BATCH] for start in range(0, len(messages), BATCH))


def _sorted_on_disk(messages: Iterable[Message]) -> Iterator[list[Message]]:
    try:
        with closing(sqlite3.connect("")) as database:  # a temporary file
            database.execute("CREATE TABLE messages (time INTEGER, data BLOB)")
            database.executemany("INSERT INTO messages VALUES (?, ?)", messages)
            cursor = database.execute("SELECT time, data FROM messages ORDER BY time, rowid")
            while batch := cursor.fetchmany(BATCH):
                yield batch
    except sqlite3.OperationalError as error:
        raise OSError(
            f"cannot sort the messages ({error}); set TMPDIR to a folder with room"
        ) from None

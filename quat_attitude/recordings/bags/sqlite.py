"""ROS 2 bags in sqlite3 files."""

import shutil
import sqlite3
from bisect import bisect_left
from collections.abc import Iterator
from contextlib import closing
from math import inf
from pathlib import Path
from typing import Any

from ..recording import RecordingError, Warn
from .ordering import BATCH, Piece, in_batches
from .sqlite_salvage import is_truncated, leaf_rows
from .storage import Message, Sinks, Storage, Topic

MAGIC = b"SQLite format 3\0"
_CHOSEN = (
    "FROM messages WHERE +topic_id IN ({}) AND typeof(timestamp) = 'integer' "
    "AND typeof(data) = 'blob'"
)
# By the bag's index. Without one, SQLite sorts on disk. Each column costs time, so the rows'
# numbers are asked for apart.
_IN_ORDER = f"{_CHOSEN} ORDER BY timestamp, id"
_IS_LATER = "SELECT timestamp >= ? FROM messages WHERE id >= ? ORDER BY id LIMIT 1"
_PROGRESS_STEPS = 1000

_Found = tuple[float, int, str, Message]  # the share of the file read, the row, and the topic


class SqliteStorage(Storage):
    def __init__(self, path: Path, warn: Warn, scratch: Path) -> None:
        super().__init__(path, warn)
        self._uri = f"{path.resolve().as_uri()}?immutable=1"
        log = path.with_name(f"{path.name}-wal")
        if log.is_file() and log.stat().st_size:
            # The last messages are still in the write-ahead log. Reading that changes both files.
            self.note_damage()
            shutil.copyfile(log, scratch / log.name)
            self._uri = Path(shutil.copyfile(path, scratch / path.name)).as_uri()
            self._truncated = False
        else:
            self._truncated = is_truncated(path)

    def topics(self) -> dict[str, Topic]:
        if not self._truncated:
            try:
                query = (
                    "SELECT name, type FROM topics WHERE id IN (SELECT DISTINCT topic_id FROM "
                    "messages LIMIT (SELECT count(*) FROM topics))"
                )
                kinds, definitions = dict(self._rows(query)), self._definitions()
                return {
                    str(name): Topic(str(kind), "cdr", str(definitions.get(kind, "")))
                    for name, kind in kinds.items()
                }
            except sqlite3.OperationalError as error:
                raise RecordingError(
                    f"{self.path.name} is not a readable ROS 2 bag: {error}"
                ) from None
            except sqlite3.DatabaseError:
                self._truncated = True
        self.note_damage()
        return {name: Topic(kind) for _, name, kind in self._salvaged_topics()}

    def batches(self, topic: str) -> Iterator[list[Message]]:
        in_order, given = "", 0
        if not self._truncated:
            try:
                numbers = self._rows("SELECT CAST(id AS INTEGER) FROM topics WHERE name = ?", topic)
                in_order = _IN_ORDER.format(", ".join(str(number or 0) for (number,) in numbers))
                [(newest,)] = self._rows("SELECT max(id) FROM messages")
                with closing(sqlite3.connect(self._uri, uri=True)) as database:
                    database.execute("PRAGMA cache_size = 32")  # pages that stay in the CPU's cache
                    cursor = database.execute(f"SELECT timestamp, data {in_order}")
                    while batch := cursor.fetchmany(BATCH):
                        self._progress[topic] = _share_before(database, batch[-1][0], newest)
                        given += len(batch)
                        yield batch
                return
            except sqlite3.DatabaseError:
                self.note_damage()
        last = (-inf, 0)  # the time and the row of the last message given
        if given:
            [last] = self._rows(f"SELECT timestamp, id {in_order} LIMIT 1 OFFSET ?", given - 1)
        yield from in_batches(self._salvaged_pieces(topic, last), None)

    def count(self, topic: str) -> int:
        query = (
            "SELECT count(*) FROM messages WHERE topic_id IN (SELECT id FROM topics WHERE name = ?)"
        )
        try:
            [(count,)] = self._rows(query, topic)
        except sqlite3.DatabaseError:
            return 0
        return int(count)

    def scan(self, sinks: Sinks) -> Iterator[int]:
        for _, row_id, topic, message in self._messages(set(sinks)):
            if sink := sinks.get(topic):
                sink(message)
            yield row_id

    def _messages(self, topics: set[str]) -> Iterator[_Found]:
        last_row = 0
        if not self._truncated:
            try:
                listed = self._rows("SELECT CAST(id AS INTEGER), name FROM topics")
                names = {number or 0: name for number, name in listed if name in topics}
                chosen = _CHOSEN.format(", ".join(map(str, names)))
                query = f"SELECT id, topic_id, timestamp, data {chosen} ORDER BY id"
                for last_row, number, time, data in self._rows(query):
                    yield 0.0, last_row, names[number], (time, data)
                return
            except sqlite3.DatabaseError:
                self.note_damage()
        yield from self._salvaged(topics, last_row)

    def _salvaged_pieces(self, topic: str, after: tuple[float, int]) -> Iterator[Piece]:
        for share, row_id, _, message in self._salvaged({topic}):
            self._progress[topic] = share
            if (message[0], row_id) > after:
                yield [message], 0

    def _salvaged(self, topics: set[str], last_row: int = 0) -> Iterator[_Found]:
        names = {number: name for number, name, _ in self._salvaged_topics() if name in topics}
        for share, row_id, row in leaf_rows(self.path):
            match row:
                case [None, int(number), int(time), bytes(data), *_] if (
                    number in names and row_id > last_row
                ):
                    last_row = row_id
                    yield share, row_id, names[number], (time, data)

    def _definitions(self) -> dict[str, str]:
        query = "SELECT topic_type, encoded_message_definition FROM message_definitions"
        try:
            return dict(self._rows(query))
        except sqlite3.OperationalError:  # bags have held them since Iron
            return {}

    def _rows(self, query: str, *values: object) -> Iterator[Any]:
        with closing(sqlite3.connect(self._uri, uri=True)) as database:
            yield from database.execute(query, values)

    def _salvaged_topics(self) -> Iterator[tuple[int, str, str]]:
        for _, row_id, row in leaf_rows(self.path):
            match row:
                case [None, str(name), str(kind), "cdr", *_]:
                    yield row_id, name, kind


def _share_before(database: sqlite3.Connection, time: int, newest_row: int) -> float:
    """Of the rows, if they are roughly in the order of their times."""

    def is_later(step: int) -> bool:
        row = newest_row * step // _PROGRESS_STEPS
        return (0,) not in database.execute(_IS_LATER, (time, row))

    return bisect_left(range(_PROGRESS_STEPS), True, key=is_later) / _PROGRESS_STEPS

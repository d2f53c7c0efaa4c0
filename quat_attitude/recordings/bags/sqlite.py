"""ROS 2 bags in sqlite3 files."""

import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import closing
from operator import itemgetter
from pathlib import Path
from typing import Any

from ..recording import RecordingError, Warn
from .sqlite_salvage import is_truncated, leaf_rows
from .storage import Storage

MAGIC = b"SQLite format 3\0"
_TIME_AND_DATA = itemgetter(1, 2)


class SqliteStorage(Storage):
    def __init__(self, path: Path, warn: Warn, scratch: Path) -> None:
        super().__init__(path, warn)
        self._uri = f"{path.resolve().as_uri()}?immutable=1"
        log = path.with_name(f"{path.name}-wal")
        if log.is_file() and log.stat().st_size:
            # The last messages are still in the write-ahead log. Reading that changes both files.
            self.cut_short()
            shutil.copyfile(log, scratch / log.name)
            self._uri = Path(shutil.copyfile(path, scratch / path.name)).as_uri()
            self._truncated = False
        else:
            self._truncated = is_truncated(path)

    def topics(self) -> dict[str, str]:
        if not self._truncated:
            try:
                query = (
                    "SELECT name, type FROM topics t WHERE EXISTS (SELECT 1 FROM messages WHERE "
                    "topic_id = t.id)"
                )
                return dict(self._rows(query))
            except sqlite3.OperationalError as error:
                raise RecordingError(f"{self.path} is not a readable ROS 2 bag: {error}") from None
            except sqlite3.DatabaseError:
                self._truncated = True
        self.cut_short()
        return {name: kind for _, name, kind in self._salvaged_topics()}

    def messages(self, topic: str) -> Iterator[tuple[int, bytes]]:
        last = 0
        if not self._truncated:
            # The order of writing is the order of arrival, and needs no sorting.
            query = (
                "SELECT id, timestamp, data FROM messages WHERE +topic_id IN "
                "(SELECT id FROM topics WHERE name = ?) ORDER BY id"
            )
            try:
                [(newest,)] = self._rows("SELECT max(id) FROM messages")
                with closing(sqlite3.connect(self._uri, uri=True)) as database:
                    cursor = database.execute(query, (topic,))
                    while rows := cursor.fetchmany(256):
                        last = rows[-1][0]
                        self._progress[topic] = last / newest
                        yield from map(_TIME_AND_DATA, rows)
                return
            except sqlite3.DatabaseError:
                self.cut_short()
        wanted = {number for number, name, _ in self._salvaged_topics() if name == topic}
        for share, row_id, row in leaf_rows(self.path):
            match row:
                case [None, int(number), int(time), bytes(data), *_] if (
                    number in wanted and row_id > last
                ):
                    self._progress[topic], last = share, row_id
                    yield time, data

    def _rows(self, query: str) -> Iterator[Any]:
        with closing(sqlite3.connect(self._uri, uri=True)) as database:
            yield from database.execute(query)

    def _salvaged_topics(self) -> Iterator[tuple[int, str, str]]:
        for _, row_id, row in leaf_rows(self.path):
            match row:
                case [None, str(name), str(kind), "cdr", *_]:
                    yield row_id, name, kind

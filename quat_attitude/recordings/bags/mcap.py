"""MCAP files, read front to back."""

import struct
from collections.abc import Iterator
from typing import BinaryIO

from .storage import MAX_CHUNK_BYTES, Storage, decompress

MAGIC = b"\x89MCAP0\r\n"
_FOOTER, _SCHEMA, _CHANNEL, _MESSAGE, _CHUNK, _STATISTICS, _DATA_END = 2, 3, 4, 5, 6, 11, 15
_RECORD = struct.Struct("<BQ")
_MESSAGE_HEAD = struct.Struct("<H4xQ")


class McapStorage(Storage):
    def topics(self) -> dict[str, str]:
        with self.path.open("rb") as file:
            size = file.seek(0, 2)
            file.seek(max(size - 37, 0))
            tail = file.read()
            whole = len(tail) == 37 and tail[0] == _FOOTER and tail.endswith(MAGIC)
            summary = int.from_bytes(tail[9:17], "little") if whole else 0
            found = self._topics(file, summary) if 0 < summary < size else {}
            return found or self._topics(file, len(MAGIC))

    def _topics(self, file: BinaryIO, start: int) -> dict[str, str]:
        schemas: dict[bytes, str] = {}
        channels: dict[int, tuple[str, str]] = {}
        used: set[int] | None = None
        try:
            for kind, body in self._records(file, start):
                if kind == _SCHEMA:
                    schemas[body[:2]] = _text(body, 2)
                elif kind == _CHANNEL and body[2:4] in schemas:
                    channels[_channel_id(body)] = (_text(body, 4), schemas[body[2:4]])
                elif kind == _STATISTICS:
                    counts = struct.iter_unpack("<HQ", _sized(body, 42))
                    used = {channel for channel, count in counts if count} or None
        except (EOFError, struct.error):
            self.cut_short()
        return dict(entry for channel, entry in channels.items() if used is None or channel in used)

    def messages(self, topic: str) -> Iterator[tuple[int, bytes]]:
        wanted, size = set(), self.path.stat().st_size
        with self.path.open("rb") as file:
            try:
                for count, (kind, body) in enumerate(self._records(file, len(MAGIC))):
                    if kind == _MESSAGE:
                        channel, time = _MESSAGE_HEAD.unpack_from(body)
                        if channel in wanted:
                            yield time, body[22:]
                    elif kind == _CHANNEL and _text(body, 4) == topic:
                        wanted.add(_channel_id(body))
                    if not count % 256:
                        self._progress[topic] = file.tell() / size
            except (EOFError, struct.error):
                self.cut_short()
        self._progress[topic] = 1.0

    def _records(self, file: BinaryIO, start: int) -> Iterator[tuple[int, bytes]]:
        """Each record's kind and body, with chunks opened. Raises EOFError at any damage."""
        file.seek(start)
        while True:
            kind, length = _RECORD.unpack(file.read(_RECORD.size))
            if kind in (_FOOTER, _DATA_END):
                return
            if not kind or length > MAX_CHUNK_BYTES:
                raise EOFError
            body = file.read(length)
            if kind == _CHUNK:
                method = _text(body, 28)
                yield from _chunk_records(decompress(method, body[40 + len(method) :]))
            if len(body) < length:
                raise EOFError
            if kind != _CHUNK:
                yield kind, body


def _chunk_records(data: bytes) -> Iterator[tuple[int, bytes]]:
    end, size = 0, len(data)
    while end < size:
        kind, length = _RECORD.unpack_from(data, end)
        start, end = end + 9, end + 9 + length
        if end > size or not kind:
            raise EOFError
        yield kind, data[start:end]


def _channel_id(body: bytes) -> int:
    return int.from_bytes(body[:2], "little")


def _sized(body: bytes, offset: int) -> bytes:
    (length,) = struct.unpack_from("<I", body, offset)
    return body[offset + 4 : offset + 4 + length]


def _text(body: bytes, offset: int) -> str:
    return _sized(body, offset).decode(errors="replace")

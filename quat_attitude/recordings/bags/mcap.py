"""MCAP files, read front to back."""

import struct
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import BinaryIO
from zlib import crc32

from ..recording import Warn
from .ordering import Horizon, in_batches
from .storage import MAX_CHUNK_BYTES, Message, Sinks, Storage, Topic, decompress, full_kind

MAGIC = b"\x89MCAP0\r\n"
_FOOTER, _SCHEMA, _CHANNEL, _MESSAGE, _CHUNK, _STATISTICS, _DATA_END = 2, 3, 4, 5, 6, 11, 15
_RECORD = struct.Struct("<BQ")
_MESSAGE_HEAD = struct.Struct("<BQH4xq8x")  # kind, length, channel, time of recording
_CHUNK_HEAD = struct.Struct("<9xq16xI")  # earliest time, checksum
_TAIL = struct.Struct("<B8xQ8xI8s")  # kind, start of the summary, its checksum, magic
_DAMAGE = (EOFError, struct.error)


class McapStorage(Storage):
    def __init__(self, path: Path, warn: Warn) -> None:
        super().__init__(path, warn)
        self._size = path.stat().st_size
        self._schemas: dict[bytes, tuple[str, str]] = {}
        self._channels: dict[int, tuple[str, bytes, str]] = {}  # topic, schema, encoding
        self._names: dict[int, str] = {}  # each channel's topic
        self._used: set[int] | None = None

    def topics(self) -> dict[str, Topic]:
        with suppress(*_DAMAGE):
            self._scan(self._summary(), {})
        if not (self._channels and self._schemas):
            for _ in self.scan({}):
                pass
        found = {}
        for number, (name, schema, encoding) in self._channels.items():
            if self._used is None or number in self._used:
                kind, definition = self._schemas.get(schema, ("no type", ""))
                found[name] = Topic(full_kind(kind), encoding, definition)
        return found

    def batches(self, topic: str) -> Iterator[list[Message]]:
        return in_batches(self.pieces(topic), self._horizon)

    def _summary(self) -> bytes:
        """The records at the end that repeat the channels; none if they are missing or damaged."""
        with self.path.open("rb") as file:
            end = file.seek(max(self._size - _TAIL.size, 0))
            tail = file.read()
            kind, start, checksum, magic = _TAIL.unpack(tail)
            if (kind, magic) != (_FOOTER, MAGIC) or not 0 < start < end < start + MAX_CHUNK_BYTES:
                return b""
            file.seek(start)
            records = file.read(end - start)
        return records if checksum in (0, crc32(records + tail[:25])) else b""

    @cached_property
    def _horizon(self) -> Horizon:
        return Horizon(self._earliest_times())

    def _earliest_times(self) -> Iterator[tuple[int, int]]:
        with self.path.open("rb") as file, suppress(*_DAMAGE):
            for place, kind, _ in self._walk(file):
                if kind == _CHUNK:
                    yield place, _CHUNK_HEAD.unpack(file.read(_CHUNK_HEAD.size))[0]
                elif kind == _MESSAGE:
                    yield place, _MESSAGE_HEAD.unpack(file.read(_MESSAGE_HEAD.size))[3]

    def _walk(self, file: BinaryIO) -> Iterator[tuple[int, int, int]]:
        """The place, kind and size of each record, with the file at its start."""
        place, kind = len(MAGIC), 0
        while kind not in (_FOOTER, _DATA_END):
            file.seek(place)
            kind, length = _RECORD.unpack(file.read(_RECORD.size))
            if not kind or length > MAX_CHUNK_BYTES:
                raise EOFError
            file.seek(place)
            yield place, kind, _RECORD.size + length
            place += _RECORD.size + length

    def scan(self, sinks: Sinks) -> Iterator[int]:
        unchecked = False  # whether some messages had no checksum of their own
        with self.path.open("rb") as file:
            try:
                for place, kind, size in self._walk(file):
                    if kind == _CHUNK:
                        unchecked |= not self._scan_chunk(file.read(size), size, sinks)
                    elif kind in (_SCHEMA, _CHANNEL, _MESSAGE):
                        self._scan(file.read(size), sinks)
                        unchecked |= kind == _MESSAGE
                    elif kind == _DATA_END and unchecked:
                        self._check_data(file, place)
                    yield place + size
            except _DAMAGE:
                self.note_damage()

    def _scan_chunk(self, record: bytes, size: int, sinks: Sinks) -> bool:
        """Damage costs this chunk only. Returns whether it had a checksum."""
        checksum = _CHUNK_HEAD.unpack_from(record)[1]
        method = _sized(record, _CHUNK_HEAD.size)
        packed = record[_CHUNK_HEAD.size + 12 + len(method) :]
        try:
            records = decompress(method.decode(errors="replace"), packed)
            if checksum and len(record) == size and crc32(records) != checksum:
                self.note_damage("is damaged; the parts that fail their checksums are left out")
            else:
                self._scan(records, sinks)
        except _DAMAGE:
            self.note_damage()
        return bool(checksum)

    def _check_data(self, file: BinaryIO, end: int) -> None:
        """Against the checksum of all that comes before `end`, where the file stands."""
        expected, found = int.from_bytes(file.read(13)[9:], "little"), 0
        file.seek(0)
        while expected and (data := file.read(min(end - file.tell(), 1 << 20))):
            found = crc32(data, found)
        if found != expected:
            self.note_damage("is damaged: it fails its checksum, so any reading may be wrong")

    def _scan(self, records: bytes, sinks: Sinks) -> None:
        """Hands out the messages, and takes note of definitions."""
        head, skip, name = _MESSAGE_HEAD.unpack_from, _MESSAGE_HEAD.size, self._names.get
        end, size = 0, len(records)
        records += bytes(skip)  # so that a short last record can be read as a message's head
        while end < size:
            start = end
            kind, length, channel, time = head(records, start)
            end += 9 + length
            if end > size or not kind:
                raise EOFError
            if kind != _MESSAGE:
                self._define(kind, records[start + 9 : end])
            elif sink := sinks.get(name(channel, "")):
                sink((time, records[start + skip : end]))

    def _define(self, kind: int, body: bytes) -> None:
        if kind == _SCHEMA:
            name, _, definition = _texts(body, 2, 3)
            self._schemas[body[:2]] = (name, definition)
        elif kind == _CHANNEL:
            number, (topic, encoding) = int.from_bytes(body[:2], "little"), _texts(body, 4, 2)
            self._channels[number] = (topic, body[2:4], encoding)
            self._names[number] = topic
        elif kind == _STATISTICS:
            counts = struct.iter_unpack("<HQ", _sized(body, 42))
            self._used = {channel for channel, count in counts if count} or None


def _sized(body: bytes, offset: int) -> bytes:
    (length,) = struct.unpack_from("<I", body, offset)
    return body[offset + 4 : offset + 4 + length]


def _texts(body: bytes, offset: int, count: int) -> Iterator[str]:
    for _ in range(count):
        data = _sized(body, offset)
        offset += 4 + len(data)
        yield data.decode(errors="replace")

"""MCAP files, read front to back."""

import struct
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import BinaryIO, NamedTuple
from zlib import crc32

from .. import limits
from ..recording import Warn
from .chunks import PIECE, check_chunk, check_message, unpacked
from .ordering import Horizon, in_batches
from .storage import Message, Sinks, Storage, Topic, full_kind

MAGIC = b"\x89MCAP0\r\n"
_FOOTER, _SCHEMA, _CHANNEL, _MESSAGE, _CHUNK, _STATISTICS, _DATA_END = 2, 3, 4, 5, 6, 11, 15
_RECORD = struct.Struct("<BQ")
_MESSAGE_HEAD = struct.Struct("<BQH4xq8x")  # kind, length, channel, time of recording
_CHUNK_HEAD = struct.Struct("<9xq8xQII")  # earliest time, size, checksum, length of the method
_LONGEST_METHOD = 256  # characters in the name of a compression
_DEFINITIONS = (_SCHEMA, _CHANNEL, _STATISTICS)
_TAIL = struct.Struct("<B8xQ8xI8s")  # kind, start of the summary, its checksum, magic
_DAMAGE = (EOFError, struct.error)


class _Chunk(NamedTuple):
    method: str  # of compression
    start: int  # where its records are in the file
    packed: int  # bytes there
    size: int  # bytes once unpacked
    checksum: int  # zero if it has none

    def pieces(self, file: BinaryIO) -> Iterator[bytes]:
        file.seek(self.start)
        return unpacked(self.method, file, self.packed)


class McapStorage(Storage):
    def __init__(self, path: Path, warn: Warn) -> None:
        super().__init__(path, warn)
        self._size = path.stat().st_size
        self._schemas: dict[bytes, tuple[str, str]] = {}
        self._channels: dict[int, tuple[str, bytes, str]] = {}  # topic, schema, encoding
        self._names: dict[int, str] = {}  # each channel's topic
        self._counts: dict[int, int] = {}  # each channel's messages, if the summary tells

    def topics(self) -> dict[str, Topic]:
        with suppress(*_DAMAGE):
            self._read_summary()
        if not (self._channels and self._schemas):
            for _ in self.scan({}):
                pass
        found = {}
        for number, (name, schema, encoding) in self._channels.items():
            if not self._counts or number in self._counts:
                kind, definition = self._schemas.get(schema, ("no type", ""))
                found[name] = Topic(full_kind(kind), encoding, definition)
        return found

    def batches(self, topic: str) -> Iterator[list[Message]]:
        return in_batches(self.pieces(topic), self._horizon)

    def count(self, topic: str) -> int:
        return sum(count for key, count in self._counts.items() if self._names.get(key) == topic)

    def _read_summary(self) -> None:
        """The records at the end that repeat the channels, unless they are missing or damaged."""
        with self.path.open("rb") as file:
            end = file.seek(max(self._size - _TAIL.size, 0))
            tail = file.read()
            kind, start, checksum, magic = _TAIL.unpack(tail)
            if (kind, magic) != (_FOOTER, MAGIC) or not 0 < start < end < start + limits.CHUNK.most:
                return
            file.seek(start)
            if checksum in (0, crc32(tail[:25], _measure(unpacked("", file, end - start))[1])):
                file.seek(start)
                for _ in self._scan_pieces(unpacked("", file, end - start), {}):
                    pass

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
            if not kind:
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
                        chunk = _chunk_at(file, place + size)
                        unchecked |= not (chunk and chunk.checksum)
                        yield from (place for _ in self._scan_chunk(file, chunk, sinks))
                    elif kind in (_SCHEMA, _CHANNEL, _MESSAGE):
                        unchecked |= kind == _MESSAGE
                        if place + size <= self._size:
                            check_chunk(size - _RECORD.size)
                        pieces = [file.read(size)] if size < PIECE else unpacked("", file, size)
                        yield from (place for _ in self._scan_pieces(pieces, sinks))
                    elif kind == _DATA_END and unchecked:
                        self._check_data(file, place)
                    yield place + size
            except _DAMAGE:
                self.note_damage()

    def _scan_chunk(self, file: BinaryIO, chunk: _Chunk | None, sinks: Sinks) -> Iterator[None]:
        """Damage loses only this chunk. A large chunk is unpacked twice: to check, then to read."""
        if chunk is None:
            return self.note_damage()
        try:
            held = list(islice(chunk.pieces(file), 2))
            small = len(held) < 2
            if chunk.start + chunk.packed <= self._size:  # or else it was cut short
                check_chunk(chunk.packed)
                size, checksum = _measure(held if small else chunk.pieces(file))
                if chunk.checksum not in (0, checksum):
                    return self.note_damage(
                        "is damaged; the parts that fail their checksums are left out"
                    )
                if size != chunk.size:
                    self.note_damage()
            yield from self._scan_pieces(held if small else chunk.pieces(file), sinks)
        except _DAMAGE:
            self.note_damage()

    def _check_data(self, file: BinaryIO, end: int) -> None:
        """Verifies the checksum of everything before `end`, which is the file's position."""
        expected, found = int.from_bytes(file.read(13)[9:], "little"), 0
        file.seek(0)
        while expected and (data := file.read(min(end - file.tell(), 1 << 20))):
            found = crc32(data, found)
        if found != expected:
            self.note_damage("is damaged: it fails its checksum, so any reading may be wrong")

    def _scan_pieces(self, pieces: Iterable[bytes], sinks: Sinks) -> Iterator[None]:
        """Yields after each piece. A record that is not needed is skipped, and never held."""
        rest, to_skip, needed = b"", 0, 0
        for piece in pieces:
            records, to_skip = rest + piece[to_skip:], max(to_skip - len(piece), 0)
            if not to_skip:  # the length has now proved to be valid
                check_message(needed)
            rest = records[self._scan(records, sinks) :]
            if len(rest) >= _MESSAGE_HEAD.size:
                kind, length, channel, _ = _MESSAGE_HEAD.unpack_from(rest)
                if length > limits.CHUNK.most:
                    raise EOFError
                is_read = kind == _MESSAGE and self._names.get(channel) in sinks
                needed = length if is_read or kind in _DEFINITIONS else 0
                if not 0 < needed <= limits.MESSAGE.most:
                    rest, to_skip = b"", _RECORD.size + length - len(rest)
            yield
        if rest or to_skip:
            raise EOFError

    def _scan(self, records: bytes, sinks: Sinks) -> int:
        """Hands out the messages, and notes the definitions. Returns where whole records end."""
        head, skip, name = _MESSAGE_HEAD.unpack_from, _MESSAGE_HEAD.size, self._names.get
        end, size = 0, len(records)
        records += bytes(skip)  # so that a short last record can be read as a message's head
        while end < size:
            start = end
            kind, length, channel, time = head(records, start)
            end += 9 + length
            if not kind:
                raise EOFError
            if end > size:
                return start
            if kind != _MESSAGE:
                self._define(kind, records[start + 9 : end])
            elif sink := sinks.get(name(channel, "")):
                sink((time, records[start + skip : end]))
        return end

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
            self._counts = {channel: count for channel, count in counts if count}


def _chunk_at(file: BinaryIO, end: int) -> _Chunk | None:
    """The one whose record starts here; None if its parts do not fit into that record."""
    _, size, checksum, length = _CHUNK_HEAD.unpack(file.read(_CHUNK_HEAD.size))
    if length > _LONGEST_METHOD:
        return None
    method = file.read(length).decode(errors="replace")
    packed = int.from_bytes(file.read(8), "little")
    start = file.tell()
    return _Chunk(method, start, packed, size, checksum) if start + packed <= end else None


def _measure(pieces: Iterable[bytes]) -> tuple[int, int]:
    """Their size and their checksum."""
    size = checksum = 0
    for piece in pieces:
        size, checksum = size + len(piece), crc32(piece, checksum)
    return size, checksum


def _sized(body: bytes, offset: int) -> bytes:
    (length,) = struct.unpack_from("<I", body, offset)
    return body[offset + 4 : offset + 4 + length]


def _texts(body: bytes, offset: int, count: int) -> Iterator[str]:
    for _ in range(count):
        data = _sized(body, offset)
        offset += 4 + len(data)
        yield data.decode(errors="replace")

"""ROS 1 bags, format 2.0, read front to back."""

import struct
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import BinaryIO

from ...samples import SECOND
from .. import limits
from ..recording import RecordingError, Warn
from .chunks import PIECE, as_file, check_message, unpacked
from .ordering import BATCH, Horizon, in_batches
from .storage import Message, Sinks, Storage, Topic, full_kind

MAGIC = b"#ROSBAG V2.0\n"
_MESSAGE, _CHUNK, _CHUNK_INFO, _CONNECTION = b"\2", b"\5", b"\6", b"\7"
_LENGTH = struct.Struct("<I")
_TIME = struct.Struct("<II")
_LONGEST_HEADER = 1 << 20  # bytes; one holds a few names and numbers
_DAMAGE = (EOFError, KeyError, struct.error)

Fields = dict[bytes, bytes]


class Ros1Storage(Storage):
    def __init__(self, path: Path, warn: Warn) -> None:
        super().__init__(path, warn)
        self._horizon: Horizon | None = None  # from the index
        self._counts: Counter[str] = Counter()  # likewise

    def topics(self) -> dict[str, Topic]:
        found: dict[str, Topic] = {}
        with self.path.open("rb") as file:
            try:
                index = self._index_place(file)
            except _DAMAGE:
                self.note_damage()
                return {}
            # The index repeats the connections; if it is missing or cut, the chunks have them.
            for start in filter(None, (index, len(MAGIC))):
                file.seek(start)
                try:
                    self._horizon, self._counts = _survey(file, found)
                    if found:
                        break
                except _DAMAGE:
                    self.note_damage()
        return found

    def batches(self, topic: str) -> Iterator[list[Message]]:
        return in_batches(self.pieces(topic), self._horizon)

    def count(self, topic: str) -> int:
        return self._counts[topic]

    def _index_place(self, file: BinaryIO) -> int:
        """Zero if the recorder never wrote it."""
        file.seek(len(MAGIC))
        header, _ = next(_records(file, _is_index), ({}, b""))
        if header.get(b"encryptor"):
            raise RecordingError(f"{self.path.name} is encrypted; run rosbag decrypt on it first")
        index = int.from_bytes(header[b"index_pos"], "little")
        if 0 < index <= self.path.stat().st_size:
            return index
        self.note_damage()
        return 0

    def scan(self, sinks: Sinks) -> Iterator[int]:
        names: dict[bytes, str] = {}  # each connection's topic
        place = len(MAGIC)

        def is_needed(fields: Fields) -> bool:
            return fields[b"op"] == _MESSAGE and names.get(fields[b"conn"]) in sinks

        with self.path.open("rb") as file:
            file.seek(place)
            try:
                for count, (fields, data) in enumerate(_records(file, is_needed), 1):
                    if fields[b"op"] == _MESSAGE:
                        if sink := sinks.get(names.get(fields[b"conn"], "")):
                            sink((_time(fields[b"time"]), data))
                    elif fields[b"op"] == _CONNECTION:
                        names[fields[b"conn"]] = fields[b"topic"].decode(errors="replace")
                    elif fields[b"op"] == _CHUNK:  # given after its records
                        place = file.tell()
                    if fields[b"op"] == _CHUNK or not count % BATCH:
                        yield place
            except _DAMAGE:
                self.note_damage()


def _survey(file: BinaryIO, topics: dict[str, Topic]) -> tuple[Horizon | None, Counter[str]]:
    """Adds the topics from here to the file's end. The results are from the index, if any."""
    starts, names, counts = [], {}, Counter[str]()
    for fields, data in _records(file, _is_index):
        if fields[b"op"] == _CONNECTION:
            about = {key: text.decode(errors="replace") for key, text in _fields(data).items()}
            name = names[fields[b"conn"]] = fields[b"topic"].decode(errors="replace")
            definition = about.get(b"message_definition", "")
            topics[name] = Topic(full_kind(about[b"type"]), "ros1", definition)
        elif fields[b"op"] == _CHUNK_INFO:
            place = int.from_bytes(fields[b"chunk_pos"], "little")
            starts.append((place, _time(fields[b"start_time"])))
            for connection, count in struct.iter_unpack("<4sI", data):
                counts[names.get(connection, "")] += count
    return Horizon(starts) if starts else None, counts


def _is_index(fields: Fields) -> bool:
    return fields[b"op"] in (_CONNECTION, _CHUNK_INFO)


def _time(data: bytes) -> int:
    seconds, nanoseconds = _TIME.unpack(data)
    return int(seconds * SECOND + nanoseconds)


def _records(
    file: BinaryIO, is_needed: Callable[[Fields], bool], in_chunk: bool = False
) -> Iterator[tuple[Fields, bytes]]:
    """Each record's header fields, and its data if that is needed. Chunks are opened."""
    while prefix := file.read(4):
        (length,) = _LENGTH.unpack(prefix)
        if length > _LONGEST_HEADER:
            raise EOFError
        fields = _fields(file.read(length))
        (length,) = _LENGTH.unpack(file.read(4))
        if fields[b"op"] == _CHUNK and not in_chunk:
            # The chunk that was being written has length zero, and its records follow it.
            end = file.tell() + length
            method = fields[b"compression"].decode(errors="replace")
            yield from _records(as_file(unpacked(method, file, length)), is_needed, in_chunk=True)
            _data(file, end - file.tell(), keep=False)
            yield fields, b""
        else:
            yield fields, _data(file, length, is_needed(fields))


def _data(file: BinaryIO, length: int, keep: bool) -> bytes:
    """The next bytes. Those that are not kept are passed over, and never held all at once."""
    if keep and length <= limits.MESSAGE.most:
        if len(data := file.read(length)) < length:
            raise EOFError
        return data
    left = length
    while left:
        if not (piece := file.read(min(left, PIECE))):
            raise EOFError
        left -= len(piece)
    if keep:  # the length has now proved to be valid
        check_message(length)
    return b""


def _fields(header: bytes) -> Fields:
    fields, end = {}, 0
    while end < len(header):
        start = end + 4
        end = start + _LENGTH.unpack_from(header, end)[0]
        name, _, value = header[start:end].partition(b"=")
        fields[name] = value
    return fields

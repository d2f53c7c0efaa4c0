"""ROS 1 bags, format 2.0, read front to back."""

import struct
from collections.abc import Iterator
from io import BytesIO
from typing import BinaryIO

from ...samples import SECOND
from ..recording import RecordingError
from .ordering import Horizon, in_batches
from .storage import MAX_CHUNK_BYTES, Message, Sinks, Storage, Topic, decompress, full_kind

MAGIC = b"#ROSBAG V2.0\n"
_MESSAGE, _CHUNK, _CHUNK_INFO, _CONNECTION = b"\2", b"\5", b"\6", b"\7"
_LENGTH = struct.Struct("<I")
_TIME = struct.Struct("<II")
_DAMAGE = (EOFError, KeyError, struct.error)

Fields = dict[bytes, bytes]


class Ros1Storage(Storage):
    _horizon: Horizon | None = None  # from the index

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
                    self._horizon = _survey(file, found)
                    if found:
                        break
                except _DAMAGE:
                    self.note_damage()
        return found

    def batches(self, topic: str) -> Iterator[list[Message]]:
        return in_batches(self.pieces(topic), self._horizon)

    def _index_place(self, file: BinaryIO) -> int:
        """Zero if the recorder never wrote it."""
        file.seek(len(MAGIC))
        header, _ = next(_records(file), ({}, b""))
        if header.get(b"encryptor"):
            raise RecordingError(f"{self.path.name} is encrypted; run rosbag decrypt on it first")
        index = int.from_bytes(header[b"index_pos"], "little")
        if 0 < index <= self.path.stat().st_size:
            return index
        self.note_damage()
        return 0

    def scan(self, sinks: Sinks) -> Iterator[int]:
        names: dict[bytes, str] = {}  # each connection's topic
        with self.path.open("rb") as file:
            file.seek(len(MAGIC))
            try:
                for fields, data in _records(file):
                    if fields[b"op"] == _MESSAGE:
                        if sink := sinks.get(names.get(fields[b"conn"], "")):
                            sink((_time(fields[b"time"]), data))
                    elif fields[b"op"] == _CONNECTION:
                        names[fields[b"conn"]] = fields[b"topic"].decode(errors="replace")
                    elif fields[b"op"] == _CHUNK:  # given after its records
                        yield file.tell()
            except _DAMAGE:
                self.note_damage()


def _survey(file: BinaryIO, topics: dict[str, Topic]) -> Horizon | None:
    """Adds the topics from here to the file's end. The horizon is from the index, if any."""
    starts = []
    for fields, data in _records(file):
        if fields[b"op"] == _CONNECTION:
            about = {key: text.decode(errors="replace") for key, text in _fields(data).items()}
            topics[fields[b"topic"].decode(errors="replace")] = Topic(
                full_kind(about[b"type"]), "ros1", about.get(b"message_definition", "")
            )
        elif fields[b"op"] == _CHUNK_INFO:
            place = int.from_bytes(fields[b"chunk_pos"], "little")
            starts.append((place, _time(fields[b"start_time"])))
    return Horizon(starts) if starts else None


def _time(data: bytes) -> int:
    seconds, nanoseconds = _TIME.unpack(data)
    return int(seconds * SECOND + nanoseconds)


def _records(file: BinaryIO, in_chunk: bool = False) -> Iterator[tuple[Fields, bytes]]:
    """Each record's header fields and data, with chunks opened."""
    while prefix := file.read(4):
        fields = _fields(file.read(_length(prefix)))
        length = _length(file.read(4))
        data = file.read(length)
        if fields[b"op"] == _CHUNK and not in_chunk:
            # The chunk that was being written has length zero, and its records follow it.
            opened = decompress(fields[b"compression"].decode(errors="replace"), data)
            yield from _records(BytesIO(opened), in_chunk=True)
        if len(data) < length:
            raise EOFError
        yield fields, data


def _length(prefix: bytes) -> int:
    (length,) = _LENGTH.unpack(prefix)
    if length > MAX_CHUNK_BYTES:
        raise EOFError
    return int(length)


def _fields(header: bytes) -> Fields:
    fields, end = {}, 0
    while end < len(header):
        start = end + 4
        end = start + _LENGTH.unpack_from(header, end)[0]
        name, _, value = header[start:end].partition(b"=")
        fields[name] = value
    return fields

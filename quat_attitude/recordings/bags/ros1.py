"""ROS 1 bags, format 2.0, read front to back."""

import struct
from collections.abc import Iterator
from io import BytesIO
from typing import BinaryIO

from ..recording import RecordingError
from .storage import MAX_CHUNK_BYTES, Storage, decompress

MAGIC = b"#ROSBAG V2.0\n"
_MESSAGE, _BAG_HEADER, _CHUNK, _CONNECTION = b"\2", b"\3", b"\5", b"\7"
_LENGTH = struct.Struct("<I")
_TIME = struct.Struct("<II")
_DAMAGE = (EOFError, KeyError, struct.error)

Fields = dict[bytes, bytes]


class Ros1Storage(Storage):
    ros1 = True

    def topics(self) -> dict[str, str]:
        found = {}
        with self.path.open("rb") as file:
            try:
                file.seek(len(MAGIC))
                header, _ = next(_records(file), ({}, b""))
                if header.get(b"encryptor"):
                    raise RecordingError(
                        f"{self.path} is encrypted; run rosbag decrypt on it first"
                    )
                index = int.from_bytes(header[b"index_pos"], "little")
                if not 0 < index <= self.path.stat().st_size:
                    self.cut_short()
                    index = 0
            except _DAMAGE:
                self.cut_short()
                return {}
            # The index repeats the connections; if it is missing or cut, the chunks have them.
            for start in filter(None, (index, len(MAGIC))):
                file.seek(start)
                try:
                    for fields, data in _records(file):
                        if fields[b"op"] == _CONNECTION:
                            kind = _fields(data)[b"type"].decode(errors="replace")
                            found[fields[b"topic"].decode(errors="replace")] = kind.replace(
                                "/", "/msg/"
                            )
                    if found:
                        break
                except _DAMAGE:
                    self.cut_short()
        return found

    def messages(self, topic: str) -> Iterator[tuple[int, bytes]]:
        wanted, name, size = set(), topic.encode(), self.path.stat().st_size
        with self.path.open("rb") as file:
            file.seek(len(MAGIC))
            try:
                for count, (fields, data) in enumerate(_records(file)):
                    if fields[b"op"] == _MESSAGE and fields[b"conn"] in wanted:
                        seconds, nanoseconds = _TIME.unpack(fields[b"time"])
                        yield seconds * 1_000_000_000 + nanoseconds, data
                    elif fields[b"op"] == _CONNECTION and fields[b"topic"] == name:
                        wanted.add(fields[b"conn"])
                    if not count % 256:
                        self._progress[topic] = file.tell() / size
            except _DAMAGE:
                self.cut_short()
        self._progress[topic] = 1.0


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

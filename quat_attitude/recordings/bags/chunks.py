"""Unpacks a bag's chunks piece by piece, so that the memory does not depend on their size."""

import bz2
import io
from collections.abc import Iterator
from typing import Any, BinaryIO

from .. import limits
from ..recording import RecordingError

ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"
PIECE = 1 << 22  # bytes that are read or unpacked at a time

_SMALLER_CHUNKS = "convert the bag to one with smaller chunks, or without compression"


class _Section:
    """The next bytes of a file, as a file."""

    def __init__(self, file: BinaryIO, length: int) -> None:
        self._file, self._left = file, length

    def read(self, size: int = 0) -> bytes:
        data = self._file.read(min(size or PIECE, self._left))
        self._left -= len(data)
        return data


class _Joined(io.RawIOBase):
    def __init__(self, pieces: Iterator[bytes]) -> None:
        self._pieces, self._rest = pieces, memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        self._rest = self._rest or memoryview(next(self._pieces, b""))
        count = min(len(buffer), len(self._rest))
        buffer[:count], self._rest = self._rest[:count], self._rest[count:]
        return count


def as_file(pieces: Iterator[bytes]) -> BinaryIO:
    return io.BufferedReader(_Joined(pieces), 1 << 16)


def unpacked(
    method: str, file: BinaryIO, length: int, limit: limits.Limit | None = None
) -> Iterator[bytes]:
    """What the next `length` bytes of the file hold. Raises EOFError if they are damaged."""
    if method not in ("", "none", "zstd", "lz4", "bz2"):
        raise RecordingError(
            f"the bag is compressed with {method!r:.40}; use zstd, lz4, bz2 or none"
        )
    size = 0
    try:
        for piece in _pieces(method, _Section(file, length)):
            size += len(piece)
            (limit or limits.CHUNK).check("a part of the bag", length, size, _SMALLER_CHUNKS)
            yield piece
    except (RecordingError, ImportError):
        raise
    except Exception as error:  # each library has its own
        raise EOFError from error


def unzipped(message: bytes, limit: limits.Limit | None = None) -> bytes:
    """For a bag whose messages were compressed one by one. Empty if the message is damaged."""
    if not message.startswith(ZSTD_MAGIC):
        return message
    try:
        pieces = unpacked("zstd", io.BytesIO(message), len(message), limit or limits.MESSAGE)
        return b"".join(pieces)
    except EOFError:
        return b""


def check_chunk(length: int) -> None:
    """For a record that is whole in its file."""
    limits.CHUNK.check("a part of the bag", length, length, _SMALLER_CHUNKS)


def check_message(length: int) -> None:
    """For a record that has to be held in memory."""
    fix = "choose another topic, or record the IMU on a topic of its own"
    limits.MESSAGE.check("a message on a topic that is needed", length, length, fix)


def _pieces(method: str, source: Any) -> Iterator[bytes]:
    if method in ("", "none"):
        return iter(source.read, b"")
    if method == "zstd":
        import zstandard

        reader = zstandard.ZstdDecompressor().stream_reader(source, read_across_frames=True)
        return iter(lambda: reader.read(PIECE), b"")
    if method == "lz4":
        import lz4.frame

        return _decoded(lz4.frame.LZ4FrameDecompressor(), source)
    return _decoded(bz2.BZ2Decompressor(), source)


def _decoded(decoder: Any, source: _Section) -> Iterator[bytes]:
    while not decoder.eof:
        hungry = decoder.needs_input
        data = source.read() if hungry else b""
        if piece := decoder.decompress(data, PIECE):
            yield piece
        elif hungry and not data:
            return

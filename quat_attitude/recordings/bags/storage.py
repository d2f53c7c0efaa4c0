"""What the three bag file formats have in common.

The readers here go through a file front to back. General bag libraries need the index at its end,
which a power loss never writes, and some hold an entry for every message in memory.
"""

import bz2
from abc import ABC, abstractmethod
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..recording import RecordingError, Warn

ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"
MAX_CHUNK_BYTES = 1 << 30


class Storage(ABC):
    ros1 = False

    def __init__(self, path: Path, warn: Warn) -> None:
        self.path = path
        self._warn = warn
        self._warned = False
        self._progress: dict[str, float] = {}

    @abstractmethod
    def topics(self) -> dict[str, str]:
        """The type of each topic, written `package/msg/Name`."""

    @abstractmethod
    def messages(self, topic: str) -> Iterator[tuple[int, bytes]]:
        """When each message was recorded, and its bytes."""

    def progress(self, topic: str) -> float:
        return self._progress.get(topic, 0.0)

    def cut_short(self) -> None:
        if not self._warned:
            self._warned = True
            self._warn(f"{self.path.name} is cut short or damaged; using what can be read")


def decompress(method: str, data: bytes) -> bytes:
    """As much of a chunk as its bytes give. Raises EOFError if they are damaged."""
    if method in ("", "none"):
        return data
    decoder: Any
    if method == "zstd":
        import zstandard

        decoder = zstandard.ZstdDecompressor().decompressobj()
    elif method == "lz4":
        import lz4.frame

        decoder = lz4.frame.LZ4FrameDecompressor()
    elif method == "bz2":
        decoder = bz2.BZ2Decompressor()
    else:
        raise RecordingError(
            f"the bag is compressed with {method!r:.40}; use zstd, lz4, bz2 or none"
        )
    try:
        return bytes(decoder.decompress(data))
    except Exception as error:  # each library has its own
        raise EOFError from error

"""What the three bag file formats have in common.

The readers here go through a file front to back. General bag libraries need the index at its end,
which a power loss never writes, and some hold an entry for every message in memory.
"""

import bz2
from abc import ABC, abstractmethod
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from ..recording import RecordingError, Warn

ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"
MAX_CHUNK_BYTES = 1 << 30

Message = tuple[int, bytes]  # when it was recorded, and its bytes


class Topic(NamedTuple):
    kind: str  # written `package/msg/Name`
    encoding: str = "cdr"
    definition: str = ""  # the text of its .msg files, where the bag holds it

    @property
    def ros1(self) -> bool:
        return self.encoding == "ros1"


class Storage(ABC):
    def __init__(self, path: Path, warn: Warn) -> None:
        self.path = path
        self.damaged = False
        self._warn = warn
        self._progress: dict[str, float] = {}

    @abstractmethod
    def topics(self) -> dict[str, Topic]:
        """Those that have messages, as far as the file tells."""

    @abstractmethod
    def batches(self, topic: str, by_time: bool) -> Iterator[list[Message]]:
        """The topic's messages, by their time of recording or else in any order."""

    def progress(self, topic: str) -> float:
        return self._progress.get(topic, 0.0)

    def note_damage(self, text: str = "is cut short or damaged; using what can be read") -> None:
        if not self.damaged:
            self.damaged = True
            self._warn(f"{self.path.name} {text}")


def full_kind(name: str) -> str:
    """ROS 1 writes `package/Name`."""
    return name.replace("/", "/msg/") if name.count("/") == 1 else name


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

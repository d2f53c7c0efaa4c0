"""What the three bag file formats have in common.

The readers here go through a file front to back. General bag libraries need the index at its end,
which a power loss never writes, and some hold an entry for every message in memory.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from math import inf
from pathlib import Path
from typing import NamedTuple

from ..recording import Warn

Message = tuple[int, bytes]  # when it was recorded, and its bytes
Sinks = dict[str, Callable[[Message], object]]  # what takes each topic's messages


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
    def batches(self, topic: str) -> Iterator[list[Message]]:
        """The topic's messages, by their time of recording."""

    @abstractmethod
    def scan(self, sinks: Sinks) -> Iterator[int]:
        """Hands out messages in the file's order, and yields now and then how far it has come."""

    @abstractmethod
    def count(self, topic: str) -> int:
        """How many messages the topic has by the file's index; zero if there is no index."""

    def heads(self, topics: Iterable[str], count: float = inf) -> dict[str, list[Message]]:
        """The first messages of any number of topics, in one pass."""
        found: dict[str, list[Message]] = {topic: [] for topic in topics}

        def take(topic: str, message: Message) -> None:
            found[topic].append(message)
            if len(found[topic]) >= count:
                del sinks[topic]

        sinks: Sinks = {topic: partial(take, topic) for topic in found}
        for _ in self.scan(sinks) if sinks else ():
            if not sinks:
                break
        return found

    def pieces(self, topic: str) -> Iterator[tuple[list[Message], int]]:
        """One topic's share of `scan`."""
        messages: list[Message] = []
        size = self.path.stat().st_size
        for place in self.scan({topic: messages.append}):
            self._progress[topic] = min(place / size, 1.0)
            yield messages.copy(), place
            messages.clear()
        self._progress[topic] = 1.0
        yield messages, size

    def progress(self, topic: str) -> float:
        return self._progress.get(topic, 0.0)

    def note_damage(self, text: str = "is cut short or damaged; using what can be read") -> None:
        if not self.damaged:
            self.damaged = True
            self._warn(f"{self.path.name} {text}")


def full_kind(name: str) -> str:
    """ROS 1 writes `package/Name`."""
    return name.replace("/", "/msg/") if name.count("/") == 1 else name

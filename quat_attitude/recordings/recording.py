"""What every kind of recording offers."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from ..samples import ImuSample, MagSample, Transform

Warn = Callable[[str], object]


class RecordingError(ValueError):
    """A recording cannot be read or written; the text names the cause and the fix."""


@dataclass(frozen=True)
class Choices:
    """The options that settle what a recording leaves open."""

    topic: str = ""
    mag_topic: str = ""
    columns: Mapping[str, str] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    sample_rate: float = 0.0


class Recording(ABC):
    def __init__(self) -> None:
        self.files: list[Path] = []
        self.source = ""  # the topic or the columns
        self.notes: list[str] = []  # whatever was inferred
        self.has_mag = False
        # "gyro" and "accel", where the file names the unit. Those readings are given in SI.
        self.units: dict[str, str] = {}

    @abstractmethod
    def samples(self, with_mag: bool) -> Iterator[ImuSample | MagSample]:
        """Everything that can be read, in the order in which it was recorded."""

    @abstractmethod
    def progress(self) -> float:
        """The share of the samples read so far, roughly."""

    def transforms(self) -> list[Transform]:
        return []

    def close(self) -> None:  # noqa: B027 - only bags hold anything open
        pass

"""What every kind of recording offers."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from ..samples import ImuBatch, Sample, Transform

Warn = Callable[[str], object]
ODOMETRY = ("speed", "turn_rate")  # what a table can hold of it, a column each


class RecordingError(ValueError):
    """A recording cannot be read or written; the text names the cause and the fix."""


class Question(NamedTuple):
    text: str  # what is unclear, and the options that settle it
    guess: tuple[str, ...]  # the likeliest of them, as words of a command line


class Counts(NamedTuple):
    """Readings that need a scale before they mean anything."""

    question: Question
    may_be_degrees: bool = False  # whole numbers, and nothing else says that they are counts


class UnclearError(RecordingError):
    """Everything that a recording leaves open, in one message."""

    def __init__(self, *questions: Question) -> None:
        self.questions = list(dict.fromkeys(questions))
        texts = [question.text for question in self.questions]
        numbered = " ".join(f"({number}) {text}." for number, text in enumerate(texts, 1))
        super().__init__(
            f"{len(texts)} things are unclear: {numbered[:-1]}" if len(texts) > 1 else texts[0]
        )

    @property
    def guess(self) -> Sequence[str]:
        return [word for pair in dict.fromkeys(q.guess for q in self.questions) for word in pair]


@dataclass(frozen=True)
class Choices:
    """The options that settle what a recording leaves open."""

    topic: str = ""
    mag_topic: str = ""
    columns: Mapping[str, str] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    sample_rate: float = 0.0
    accel_topic: str = ""
    accel_sign: int = 0  # 1 or -1; 0 goes by the recording
    # Whether what is unclear about the magnetometer is raised on opening, with all the rest.
    needs_mag: bool = False
    odom_topic: str = ""
    needs_odom: bool = False  # whether a folder is searched for a file with odometry

    @property
    def names_odom(self) -> bool:
        named = (self.columns.get(quantity, "none").lower() != "none" for quantity in ODOMETRY)
        return bool(self.odom_topic) or any(named)


class Recording(ABC):
    kind: str  # bag or table, for advice that fits it

    def __init__(self) -> None:
        self.files: list[Path] = []
        self.source = ""  # the topic or the columns
        self.notes: list[str] = []  # whatever was inferred
        self.has_mag = False
        self.odom_topics: list[str] = []
        # "gyro" and "accel", where the file names the unit. Those readings are given in SI.
        self.units: dict[str, str] = {}
        # Likewise, where the readings are counts. Those are given as they are.
        self.unscaled: dict[str, Counts] = {}

    @abstractmethod
    def samples(self, with_mag: bool, with_odom: bool = False) -> Iterator[Sample]:
        """Everything that can be read, in the order in which it was recorded."""

    def imu_batches(self) -> Iterator[Sample | ImuBatch]:
        """The IMU's samples alone, in batches where the recording allows."""
        return self.samples(with_mag=False)

    @abstractmethod
    def progress(self) -> float:
        """The share of the samples read so far, roughly."""

    def expected_samples(self, so_far: int) -> float:
        """How many the whole recording has at least, now that so many have been read."""
        return so_far * max(0.9 / (self.progress() or 1.0), 1.0)

    @abstractmethod
    def mag_is_live(self) -> bool:
        """Whether some magnetometer starts with readings other than zero."""

    @abstractmethod
    def odom_source(self) -> str:
        """The topic or column of the odometry; empty if there is none. Raises if it is unclear."""

    def odom_note(self) -> str:
        if source := self.odom_source():
            return f"odometry from {source}"
        fix = "; name its columns with --column speed=NAME or --column turn_rate=NAME"
        return f"the recording has no odometry{fix if self.kind == 'table' else ''}"

    def transforms(self) -> list[Transform]:
        return []

    def close(self) -> None:  # noqa: B027 - only bags hold anything open
        pass


def no_samples(reason: str) -> RecordingError:
    return RecordingError(f"the recording has no usable samples: {reason}")

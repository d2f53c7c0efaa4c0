"""What every kind of recording offers."""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple, TypeVar

from ..aids import AIDS
from ..aids.declaration import Declaration, Input
from ..samples import ImuBatch, Sample, Transform

Warn = Callable[[str], object]
Recorded = TypeVar("Recorded", bound=Sample)


class RecordingError(ValueError):
    """A recording cannot be read or written; the text names the cause and the fix."""


class Question(NamedTuple):
    text: str  # what is unclear, and the options that settle it
    guess: tuple[str, ...]  # the likeliest of them, as words of a command line


class Counts(NamedTuple):
    """Readings that need a scale before they mean anything."""

    question: Question
    may_be_degrees: bool = False  # whole numbers, and nothing else says that they are counts


class TransformChange(NamedTuple):
    """A static transform that was sent again, with a new value."""

    arrival: int
    transform: Transform


class UnclearError(RecordingError):
    """Lists everything that is ambiguous in a recording, in one message."""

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
    """The user's options that say how to read a recording."""

    topic: str = ""
    columns: Mapping[str, str] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    sample_rate: float = 0.0
    accel_topic: str = ""
    accel_sign: int = 0  # 1 or -1; with 0, the recording decides
    aid_topics: Mapping[Input, str] = field(default_factory=dict)
    # What is unclear about these is raised on opening, and a folder is searched for their files.
    needed: Collection[Declaration] = ()

    def topic_of(self, source: Input) -> str:
        return self.aid_topics.get(source, "")

    @property
    def named(self) -> list[Declaration]:
        """The aids that are turned on by naming a topic or a column of theirs."""
        return [aid for aid in AIDS if not aid.part_of_imu and self._names(aid)]

    def _names(self, aid: Declaration) -> bool:
        texts = [self.columns.get(quantity, "") for quantity in aid.quantities]
        texts += map(self.topic_of, aid.inputs)
        return any(text.lower() not in ("", "none") for text in texts)


class Recording(ABC):
    kind: str  # bag or table, for advice that fits it

    def __init__(self) -> None:
        self.files: list[Path] = []
        self.source = ""  # the topic or the columns
        self.notes: list[str] = []  # whatever was inferred
        # "gyro" and "accel", where the file names the unit. Those readings are given in SI.
        self.units: dict[str, str] = {}
        # The sensors whose readings are raw counts. Those are given unchanged.
        self.unscaled: dict[str, Counts] = {}

    @abstractmethod
    def samples(self, aids: Collection[Declaration] = ()) -> Iterator[Sample]:
        """The IMU's, and those of these aids that it has, in the order of recording."""

    def imu_batches(self) -> Iterator[Sample | ImuBatch]:
        """The IMU's samples alone, in batches where the recording allows."""
        return self.samples()

    @abstractmethod
    def progress(self) -> float:
        """The share of the samples read so far, roughly."""

    def expected_samples(self, so_far: int) -> float:
        """How many the whole recording has at least, now that so many have been read."""
        return so_far * max(0.9 / (self.progress() or 1.0), 1.0)

    @abstractmethod
    def offers(self, aid: Declaration) -> list[str]:
        """The topics or columns that seem to hold the aid's readings, to suggest its use."""

    @abstractmethod
    def source_of(self, aid: Declaration) -> str:
        """The aid's topics or columns; empty if there are none. Raises if that is unclear."""

    def note_on(self, aid: Declaration) -> str:
        if source := self.source_of(aid):
            return f"{aid.noun} from {source}"
        fix = f"; name its columns with {column_options(aid)}" if self.kind == "table" else ""
        return f"the recording has no {aid.noun}{fix}"

    def sim_time(self) -> Callable[[int], int | None] | None:
        """What gives the time on /clock for each time of recording, if there is a /clock."""
        return None

    def transforms(self) -> list[Transform]:
        """The static ones, each with its first value."""
        return []

    def transform_changes(self) -> list[TransformChange]:
        """In the order of recording."""
        return []

    def close(self) -> None:  # noqa: B027 - only bags hold anything open
        pass


def with_changes(
    samples: Iterable[Recorded], changes: Iterable[TransformChange]
) -> Iterator[Recorded | Transform]:
    """Each new transform comes before the first sample that was not recorded earlier."""
    pending = deque(changes)
    for sample in samples:
        while pending and pending[0].arrival <= (sample.arrival or 0):
            yield pending.popleft().transform
        yield sample


def column_options(aid: Declaration) -> str:
    """The first of them, for advice."""
    if required := [column.name for column in aid.columns if column.required]:
        return " ".join(f"--column {name}=NAME" for name in required)
    names = "X,Y,Z" if aid.part_of_imu else "NAME"
    return " or ".join(f"--column {quantity}={names}" for quantity in aid.quantities[:2])


def no_samples(reason: str) -> RecordingError:
    return RecordingError(f"the recording has no usable samples: {reason}")

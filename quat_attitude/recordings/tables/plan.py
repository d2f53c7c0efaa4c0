"""All that must be settled before the tables of a recording can be read."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from ..recording import ODOMETRY, Choices, Question, RecordingError, UnclearError
from .apple import apple_evidence
from .choosing import Chooser
from .clock import Clock
from .columns import listing
from .gravity import in_si, unscaled
from .series import Series
from .table import Table, Vector
from .time_column import find_clock
from .units import FACTORS


class Feed(NamedTuple):
    """What is read from one table."""

    clock: Clock
    vectors: dict[str, Vector]


class Plan:
    """Raises UnclearError with every open question, but those about sensors that are not used."""

    def __init__(self, tables: Sequence[Table], choices: Choices, name: str) -> None:
        self.feeds: dict[Table, Feed] = {}
        self._choices = choices
        self._chooser = chooser = Chooser(tables, choices)
        gyro = chooser.gyro()
        if not gyro:
            parts = f", in {listing([table.name for table in tables])}" if tables[1:] else ""
            raise RecordingError(
                f"{name} has no gyro columns (it has {listing(tables[0].header)}{parts}); name "
                "them with --column gyro=X,Y,Z, or give the folder if each sensor has its own file"
            )
        self.gyro = gyro
        self.accel, gravity = chooser.accel(gyro)
        self.mag = chooser.mag(gyro)
        self.mags = chooser.options("mag")
        self.unscaled = unscaled(gyro, self.accel)
        self.mag_questions = [chooser.questions.pop("mag")] if "mag" in chooser.questions else []
        mag_note = chooser.notes.pop("mag", "")
        self.notes = [*chooser.notes.values(), mag_note if choices.needs_mag else ""]
        self.notes += [
            f"{kind} is in counts" for kind, c in self.unscaled.items() if not c.may_be_degrees
        ]
        questions = list(chooser.questions.values())

        self._add("gyro", gyro, questions)
        if self.accel:
            self._add_accel(self.accel, gravity, questions)
            if gravity:
                self.notes.append(
                    f"added gravity from {chooser.label(gravity)} to the acceleration"
                )
        if choices.names_odom:
            self._add_odometry(questions)
        self.notes += [feed.clock.note for feed in self.feeds.values()]
        if self.mag:
            self._add("mag", self.mag, self.mag_questions)
        if (orientation := chooser.orientation(gyro)) and gyro.table in self.feeds:
            self.feeds[gyro.table].vectors["orientation"] = Vector(orientation.columns, (1.0,) * 4)
        if questions := questions + (self.mag_questions if choices.needs_mag else []):
            raise UnclearError(*questions, *(counts.question for counts in self.unscaled.values()))

    def odometry(self) -> str:
        """Adds the speed and the rate of turn to the feeds, and describes those that there are."""
        questions: list[Question] = []
        found = self._add_odometry(questions)
        if questions:
            raise UnclearError(*questions)
        return " and ".join(map(self._described, found))

    def _described(self, series: Series) -> str:
        si, *_ = FACTORS[series.quantity]
        unit = series.vector().unit or f"{si} (--unit {series.quantity}= overrides)"
        return f"{self._chooser.label(series)}, in {unit}"

    def _add_odometry(self, questions: list[Question]) -> list[Series]:
        found = []
        for quantity in ODOMETRY:
            if series := self._chooser.odometry(quantity):
                found.append(series)
            if question := self._chooser.questions.pop(quantity, None):
                questions.append(question)
        for series in found:
            self._add(series.quantity, series, questions)
        return found

    def _add_accel(self, accel: Series, gravity: Series | None, questions: list[Question]) -> None:
        sign = self._choices.accel_sign
        if not sign and (evidence := apple_evidence(accel.table)):
            sign = -1
            self.notes.append(f"acceleration negated, since {evidence} (--accel-sign 1 overrides)")
        self._add("accel", accel, questions, sign or 1, gravity)
        if gravity:
            self._add("gravity", gravity, questions, sign or 1, gravity)

    def _add(
        self,
        kind: str,
        series: Series,
        questions: list[Question],
        sign: int = 1,
        gravity: Series | None = None,
    ) -> None:
        table, vector, gyros = series.table, None, self.feeds.get(self.gyro.table)
        with _noting(questions):
            vector = in_si(series, gravity) if gravity else series.vector()
        # Whatever is unclear about the gyro's clock would be said again for each other table.
        if table not in self.feeds and (gyros or series is self.gyro):
            with _noting(questions):
                self.feeds[table] = Feed(
                    find_clock(series, self._choices, gyros and gyros.clock), {}
                )
        if vector and table in self.feeds:
            factors = tuple(sign * factor for factor in vector.factors)
            self.feeds[table].vectors[kind] = vector._replace(factors=factors)


@contextmanager
def _noting(questions: list[Question]) -> Iterator[None]:
    try:
        yield
    except UnclearError as error:
        questions += error.questions

"""All that must be settled before the tables of a recording can be read."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from ...aids.declaration import Declaration
from ..recording import Choices, Question, RecordingError, UnclearError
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
    """Raises UnclearError with every open question, except about sensors that are not used."""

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
        self.unscaled = unscaled(gyro, self.accel)
        self.notes = list(chooser.notes.values())
        questions = list(chooser.questions.values())
        with_imu = [aid for aid in choices.needed if aid.part_of_imu]
        for aid in with_imu:
            chooser.aid(aid.name, gyro)
            self.notes.append(chooser.notes.get(aid.name, ""))
        self.notes += [
            f"{kind} is in counts" for kind, c in self.unscaled.items() if not c.may_be_degrees
        ]

        self._add("gyro", gyro, questions)
        if self.accel:
            self._add_accel(self.accel, gravity, questions)
            if gravity:
                self.notes.append(
                    f"added gravity from {chooser.label(gravity)} to the acceleration"
                )
        for aid in choices.named:
            self._add_aid(aid, questions)
        self.notes += [feed.clock.note for feed in self.feeds.values()]
        for aid in with_imu:
            self._add_aid(aid, questions)
        if (orientation := chooser.orientation(gyro)) and gyro.table in self.feeds:
            self.feeds[gyro.table].vectors["orientation"] = Vector(orientation.columns, (1.0,) * 4)
        if questions:
            raise UnclearError(*questions, *(counts.question for counts in self.unscaled.values()))

    def offers(self, aid: Declaration) -> list[str]:
        """The columns that show that there is this aid."""
        telling = [aid.name] if aid.part_of_imu else [c.name for c in aid.columns if c.telling]
        options = (series for quantity in telling for series in self._chooser.options(quantity))
        return [self._chooser.label(series) for series in options if series.head.any()]

    def include(self, aid: Declaration) -> str:
        """Adds the aid's columns to the feeds, and describes those that there are."""
        questions: list[Question] = []
        found = self._add_aid(aid, questions)
        if questions:
            raise UnclearError(*questions)
        if found[2:]:
            return ", ".join(map(self._briefly, found))
        return " and ".join(map(self._described, found))

    def _briefly(self, series: Series) -> str:
        """With the unit only where the header does not give it."""
        si, *_ = FACTORS[series.quantity]
        label = self._chooser.label(series)
        given = series.quantity in self._choices.units
        unit = series.vector().unit
        return label if unit and not given else f"{label} in {unit or si}"

    def _described(self, series: Series) -> str:
        si, *_ = FACTORS[series.quantity]
        unit = series.vector().unit or f"{si} (--unit {series.quantity}= overrides)"
        return f"{self._chooser.label(series)}, in {unit}"

    def _add_aid(self, aid: Declaration, questions: list[Question]) -> list[Series]:
        found = []
        for quantity in aid.quantities:
            if series := self._chooser.aid(quantity, self.gyro):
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

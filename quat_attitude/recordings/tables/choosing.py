"""Which columns, of which files, hold each sensor's readings."""

from collections.abc import Callable, Sequence

import numpy as np

from ...aids import AIDS
from ..recording import Choices, Question, RecordingError
from .aid_columns import COLUMNS, aid_sets
from .columns import column_named, listing, no_column
from .gravity import lacks_gravity, showing_gravity
from .names import RAW, WITHOUT_GRAVITY, parse_name, quantity_in, unit_kind
from .series import Series
from .table import Table

_AXES = {"orientation": "W,X,Y,Z", **dict.fromkeys(COLUMNS, "NAME")}


class Chooser:
    """If a choice is ambiguous, it takes the first and stores a question. All questions are then
    reported together."""

    def __init__(self, tables: Sequence[Table], choices: Choices) -> None:
        self.questions: dict[str, Question] = {}
        self.notes: dict[str, str] = {}
        self._tables, self._choices = tables, choices

    def options(self, quantity: str) -> list[Series]:
        text = self._choices.columns.get(quantity, "")
        if text.lower() == "none":
            return []
        unit = self._choices.units.get(unit_kind(quantity), "")
        found = [Series(table, quantity, c, unit) for table, c in self._sets(quantity, text)]
        own = (self._choices.topic_of(a.inputs[0]) for a in AIDS if quantity in a.quantities)
        topic = (next(own, "") or self._choices.topic).strip("/")
        on_topic = [s for s in found if f"/{topic.lower()}/" in f"/{s.names[0].lower()}"]
        if topic and quantity == "gyro" and found and not on_topic and not text:
            raise RecordingError(
                f"no gyro columns under the topic {self._choices.topic!r}; there are "
                f"{listing([series.names[0] for series in found])}"
            )
        return on_topic or found

    def gyro(self) -> Series | None:
        return self._pick(self.options("gyro"), _filled, _calibrated)

    def aid(self, quantity: str, gyro: Series) -> Series | None:
        if quantity in COLUMNS:
            return self._pick(self.options(quantity), _filled)
        return self._pick(self.options(quantity), _live, _beside(gyro), _calibrated)

    def orientation(self, gyro: Series) -> Series | None:
        options = [series for series in self.options("orientation") if series.table is gyro.table]
        return options[0] if len(options) == 1 else None

    def accel(self, gyro: Series) -> tuple[Series | None, Series | None]:
        """The acceleration, and the gravity to add to it."""
        options, gravities = self.options("accel"), showing_gravity(self.options("gravity"))
        others = [s for s in options if (s.table, s.columns) != (gyro.table, gyro.columns)]
        options = others or options
        gravity = next(iter(_beside(gyro)(gravities)), None)
        if not options:
            self._refuse_partial()
            return (None if "accel" in self._choices.columns else gravity), None
        linear = [series for series in options if gravity and lacks_gravity(series, gravity)]
        whole = showing_gravity([series for series in options if series not in linear])
        accel = self._pick(
            options,
            lambda _: whole + linear,
            _beside(gyro),
            lambda left: [series for series in left if series in whole],
            lambda left: [series for series in left if not WITHOUT_GRAVITY.search(series.words)],
            _calibrated,
        )
        return accel, gravity if accel in linear else None

    def label(self, series: Series) -> str:
        """What --column takes to choose it."""
        table, header = series.table, series.table.header
        names = ",".join(
            name if header.count(name) == 1 and "," not in name else str(column + 1)
            for column, name in zip(series.columns, series.names, strict=True)
        )
        if len(self._tables) == 1:
            return names
        alone = table.sets.get(series.quantity) == [series.columns]
        return table.name if alone else f"{table.name}:{names}"

    def _pick(
        self, options: list[Series], *preferences: Callable[[list[Series]], list[Series]]
    ) -> Series | None:
        left = options
        for preferred in preferences:
            left = preferred(left) or left
        if not left:
            return None
        first, quantity = left[0], left[0].quantity
        if not all(_same_readings(first, other) for other in left[1:]):
            sets = " or ".join(repr(self.label(series)) for series in left[:8])
            topics = "--topic, or " if first.names[0].startswith("/") else ""
            self.questions[quantity] = Question(
                f"several sets of {quantity} columns; choose with {topics}--column "
                f"{quantity}={sets}",
                ("--column", f"{quantity}={self.label(first)}"),
            )
        elif options[1:]:
            self.notes[quantity] = (
                f"{quantity} from {self.label(first)}, of {len(options)} sets (--column "
                f"{quantity}= overrides)"
            )
        return first

    def _sets(self, quantity: str, text: str) -> list[tuple[Table, tuple[int, ...]]]:
        """`text` may name a table, columns, or both as TABLE:COLUMNS."""
        named = [t for t in self._tables if text == t.name or text.startswith(f"{t.name}:")]
        tables, text = named or self._tables, text[len(named[0].name) + 1 :] if named else text
        axes = _AXES.get(quantity, "X,Y,Z")
        if not text:
            found = [(t, c) for t in tables for c in _known_sets(t, quantity, bool(named))]
            if named and not found:
                raise RecordingError(
                    f"{named[0].name} has no {quantity} columns; name them with --column "
                    f"{quantity}={named[0].name}:{axes} from {listing(named[0].header)}"
                )
            return found
        names = text.split(",")
        if len(names) != len(axes.split(",")):
            parts = f", or one of {listing([t.name for t in tables])}" if tables[1:] else ""
            raise RecordingError(f"expected --column {quantity}={axes}{parts}, got {text!r:.80}")
        found = []
        for table in tables:
            columns = tuple(c for n in names if (c := column_named(table.header, n)) is not None)
            if len(columns) == len(names):
                found.append((table, columns))
        if not found:
            header = tables[0].header
            if quantity in COLUMNS:  # it is as likely to be in any other table
                header = list(dict.fromkeys(name for table in tables for name in table.header))
                raise RecordingError(
                    f"no column or file {text!r:.60}; choose from {listing(header)}. If it "
                    "has a file of its own, give the folder that holds both"
                )
            raise no_column(header, next(n for n in names if column_named(header, n) is None))
        # Files for one sensor each have the same columns.
        fitting = [
            (table, columns)
            for table, columns in found
            if columns in table.sets.get(quantity, []) or quantity_in(table.title) == quantity
        ]
        return fitting or found

    def _refuse_partial(self) -> None:
        headers = (text for table in self._tables for text in table.header)
        names = [text for text in headers if (n := parse_name(text)).quantity == "accel" and n.axis]
        if names and "accel" not in self._choices.columns and not self.options("gravity"):
            self.questions["accel"] = Question(
                f"the accel columns {listing(names)} are not a set of x, y and z; name them with "
                "--column accel=X,Y,Z, or ignore them with --column accel=none",
                ("--column", "accel=X,Y,Z"),
            )


def _known_sets(table: Table, quantity: str, named: bool) -> list[tuple[int, ...]]:
    if quantity in COLUMNS:
        return aid_sets(quantity, table.header)
    # In a table that the user has named, X, Y and Z are what the user says they are.
    return table.sets.get(quantity) or table.sets.get("" if named else quantity, [])


def _filled(options: list[Series]) -> list[Series]:
    return [series for series in options if len(series.head)]


def _live(options: list[Series]) -> list[Series]:
    return [series for series in options if series.head.any()]


def _calibrated(options: list[Series]) -> list[Series]:
    return [series for series in options if not RAW.search(series.words) and not series.says_counts]


def _beside(gyro: Series) -> Callable[[list[Series]], list[Series]]:
    """Those most likely to be from the gyro's device: in its table, and named like it."""

    def nearest(options: list[Series]) -> list[Series]:
        far = [(s.table is not gyro.table, len(s.device ^ gyro.device)) for s in options]
        return [series for series, its in zip(options, far, strict=True) if its == min(far)]

    return nearest


def _same_readings(a: Series, b: Series) -> bool:
    """As when one sensor is written twice, perhaps in two units."""
    if a.table is not b.table or a.head.shape != b.head.shape or not np.diff(a.head, axis=0).any():
        return False
    first, second = a.head * (a.factors or 1.0), b.head * (b.factors or 1.0)
    return bool(np.abs(first - second).max() <= 0.01 * first.std(axis=0).max())

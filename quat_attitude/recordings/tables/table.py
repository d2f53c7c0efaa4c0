"""The rows of a file that belong together, and the readings in them."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from itertools import pairwise
from typing import Any, NamedTuple

from ...samples import SECOND
from ..recording import Warn
from .columns import SENSORS, candidates
from .layout import Layout, Row
from .names import quantity_in, split_words
from .numbers import decimal_mark, floats, is_number

_LATEST = 4_600_000_000 * SECOND
_MOST_LABELS = 32
_INSTANCE = re.compile(
    r"i|id|instance|type|tag|((imu|sensor|device|node)( (id|name|type|index|number|instance))?)"
)


class Vector(NamedTuple):
    columns: tuple[int, ...]
    factors: tuple[float, ...]  # to SI
    unit: str = ""  # empty if the file does not say


class Readings(NamedTuple):
    stamp: int
    vectors: dict[str, Any]  # tuples, in SI where the unit is known


class Table:
    """A file; or, where a column says which sensor each row is from, the rows of one sensor."""

    def __init__(self, layout: Layout, label: tuple[int, str] | None = None) -> None:
        self.layout, self.header = layout, layout.header
        self.progress = 0.0
        self._label = label
        self.name, self.title = layout.path.name, layout.path.stem
        if label:
            column, self.title = label
            self.name = f"{self.header[column]}={self.title}" if layout.named else self.title
        self.head = list(filter(self._owns, layout.head))
        self.sets = candidates(self.header, self.title)
        widths = Counter(map(len, self.head))
        self._width = len(self.header) if layout.named else widths.most_common(1)[0][0]
        used = [c for sets in self.sets.values() for columns in sets for c in columns]
        cells = (row[c] for row in self.head for c in used or range(self._width) if c < len(row))
        self.mark = decimal_mark(cells)

    def numbers(self, row: Row, columns: tuple[int, ...]) -> list[float]:
        """None where the cells are blank or cannot be read."""
        try:
            return floats([row[column] for column in columns], self.mark)
        except (ValueError, IndexError):
            return []

    def readings(
        self, vectors: Mapping[str, Vector], clock: Callable[[Row], int], warn: Warn
    ) -> Iterator[Readings]:
        bad, first_bad = 0, ""
        for number, line, row, share in self.layout.rows():
            self.progress = share
            if not self._owns(row):
                continue
            found, whole = self._vectors(row, vectors)
            try:
                if found and abs(stamp := clock(row)) > _LATEST:
                    whole = False
                elif found:
                    yield Readings(stamp, found)
            except (ValueError, IndexError):
                whole = False
            if not whole and not self.layout.is_decoration(line, row):
                bad, first_bad = bad + 1, first_bad or f"line {number}: {line.strip()!r:.100}"
        self.progress = 1.0
        if bad:
            warn(
                f"{self.layout.path.name}: {bad} row(s) are cut short, longer than the header or "
                "hold something other than numbers, and those readings were skipped; the first is "
                f"{first_bad}"
            )

    def _owns(self, row: Row) -> bool:
        if not self._label:
            return True
        column, text = self._label
        return column < len(row) and row[column].strip() == text

    def _vectors(
        self, row: Row, vectors: Mapping[str, Vector]
    ) -> tuple[dict[str, tuple[float, ...]], bool]:
        """The vectors that can be read, and whether those are all that the row has."""
        if len(row) > self._width and any(cell.strip() for cell in row[self._width :]):
            return {}, False
        found, whole = {}, True
        for quantity, (columns, factors, _) in vectors.items():
            try:
                if values := floats([row[column] for column in columns], self.mark):
                    found[quantity] = tuple(map(float.__mul__, values, factors))
            except (ValueError, IndexError):
                whole &= quantity == "orientation"
        return found, whole


def tables_in(layout: Layout) -> list[Table]:
    whole = Table(layout)
    for column, name in enumerate(layout.header):
        cells = [cell for row in layout.head if row[column:] and (cell := row[column].strip())]
        labels = [label for label, count in Counter(cells).items() if count > 1]
        if not 0 < len(labels) <= _MOST_LABELS:
            continue
        take_turns = sum(a != b for a, b in pairwise(cells)) > 2 * len(set(cells))
        names_sensors = "" in whole.sets or not layout.named
        if (
            (take_turns and len(labels) <= 8 and _INSTANCE.fullmatch(" ".join(split_words(name))))
            or (names_sensors and any(quantity_in(label) in SENSORS for label in labels))
            or (not layout.named and not column and not any(map(is_number, labels)) and take_turns)
            or (not layout.named and all(label.startswith("$") for label in labels))
        ):
            return [Table(layout, (column, label)) for label in labels]
    return [whole]

"""A table's time column, as exact nanoseconds."""

import re
from collections.abc import Callable
from decimal import Decimal, InvalidOperation
from itertools import pairwise
from statistics import median

from ...samples import SECOND
from ..recording import Choices, RecordingError
from .columns import column_named, listing
from .dates import Dates, is_date
from .names import FACTORS, parse_name, unit_named
from .numbers import standard

Row = list[str]

# By falling preference; the sensor's own stamp is better than the time of recording.
_TIME_NAMES = (
    r".*\bheader stamp( secs?)?|stamp secs?",
    r"t|time|time ?stamp|stamp|ts|(date ?)time|zeit",
    r"(?!.*\b(relative|dt|delta|zone|fine|coarse)\b).*\b(time|timestamp|stamp|elapsed|epoch)\b.*",
    r"date|utc",
)
_COUNTER_NAMES = (
    r"(packet |sample )?(counter|count|number|index|idx|no)|sample|packet|n|frame|.*\bseq"
)
_LATEST = 4_600_000_000 * SECOND
# Less than a factor of 1000 wide, so that only one unit can fit.
_PLAUSIBLE_RATES = (4.0, 3500.0)


class Clock:
    """Call it with each row in turn; raises ValueError for a row without a time."""

    def __init__(
        self, header: list[str], rows: list[Row], mark: str, choices: Choices, stated_rate: float
    ) -> None:
        self.note = ""
        self.column: int | None = None
        self._mark = mark
        self._count = 0
        self._wraps = 0
        self._last: int | None = None
        names = [_time_name(text) for text in header]
        counter = next(
            (i for i, (words, _) in enumerate(names) if re.fullmatch(_COUNTER_NAMES, words)), None
        )
        if "time" in choices.columns:
            column: int | None = column_named(header, choices.columns["time"])
        else:
            column = (
                None if choices.sample_rate else _time_column(header, names, rows, choices.topic)
            )
        rate = choices.sample_rate or stated_rate
        self._read: Callable[[Row], int]
        if column is not None and not choices.sample_rate:
            self.column = column
            self._read = self._time_reader(header, names, rows, choices.units.get("time", ""), rate)
        elif rate:
            self.column = column if column is not None else counter
            self._read = self._counter_reader(rate)
            source = "the row number" if self.column is None else repr(header[self.column])
            self.note = f"time from {source} at {rate:g} Hz"
        else:
            raise RecordingError(
                f"no time column among {listing(header)}; name it with --column time=NAME, or "
                "give --sample-rate HZ"
            )

    def __call__(self, row: Row) -> int:
        stamp = self._read(row)
        if abs(stamp) > _LATEST:
            raise ValueError("out of range")
        return stamp

    def _decimal(self, cell: str) -> Decimal:
        try:
            number = Decimal(
                cell if self._mark == "." and "," not in cell else standard(cell, self._mark)
            )
        except InvalidOperation:
            try:
                number = Decimal(standard(cell, self._mark))
            except InvalidOperation:
                raise ValueError("not a number") from None
        if not number.is_finite() or number.adjusted() > 20:
            raise ValueError("out of range")
        return number

    def _counter_reader(self, rate: float) -> Callable[[Row], int]:
        def read(row: Row) -> int:
            if self.column is None:
                self._count += 1
                return round((self._count - 1) * SECOND / rate)
            count = int(self._decimal(row[self.column]))
            if self._last is not None and count < self._last:
                sizes = (1 << 8, 1 << 16, 1 << 32)
                self._wraps += next(
                    (size for size in sizes if 0.9 * size < self._last - count < size), 0
                )
            self._last = count
            return round((count + self._wraps) * SECOND / rate)

        return read

    def _time_reader(
        self,
        header: list[str],
        names: list[tuple[str, str]],
        rows: list[Row],
        option: str,
        rate: float,
    ) -> Callable[[Row], int]:
        column = self.column or 0
        words, unit = names[column]
        cells = [row[column].strip() for row in rows if column < len(row) and row[column].strip()]
        if example := next(filter(is_date, cells[:5]), None):
            dates = Dates(example, option)
            self.note = dates.note
            return lambda row: dates(row[column])
        if option and not unit_named("time", option):
            raise RecordingError(
                f"expected --unit time= one of {', '.join(FACTORS['time'])}, got {option!r:.40}"
            )
        fraction = names.index((words, "ns")) if unit == "s" and (words, "ns") in names else None
        if fraction is not None and "stamp" in words:
            return lambda row: int(
                self._decimal(row[column]) * SECOND + self._decimal(row[fraction])
            )
        unit = unit_named("time", option) or unit
        if unit not in FACTORS["time"]:
            unit = self._inferred_unit(header[column], cells, unit)
            if not unit and rate:
                self.note = f"time from the counter {header[column]!r} at {rate:g} Hz"
                return self._counter_reader(rate)
            if not unit:
                raise RecordingError(
                    f"cannot tell the unit of the time column {header[column]!r:.60}; give --unit "
                    "time=s, ms, us "
                    "or ns, or --sample-rate HZ if it is a counter"
                )
        factor = int(FACTORS["time"][unit])
        return lambda row: round(self._decimal(row[column]) * factor)

    def _inferred_unit(self, name: str, cells: list[str], stated: str) -> str:
        values = []
        for cell in cells:
            try:
                values.append(self._decimal(cell))
            except ValueError:
                continue
        steps = [float(b - a) for a, b in pairwise(values) if b > a]
        if stated or not values:
            return ""
        step, (slowest, fastest) = median(steps) if steps else 0.0, _PLAUSIBLE_RATES
        for unit, factor in FACTORS["time"].items():
            if 1e18 < float(values[0]) * factor < 2.2e18 and step * factor <= SECOND:
                self.note = (
                    f"time in {unit}, judged by its being a Unix time (--unit time= overrides)"
                )
                return unit
        for unit, factor in FACTORS["time"].items():
            # A step of exactly one is as likely a counter.
            if step not in (0, 1) and slowest < SECOND / (step * factor) < fastest:
                self.note = (
                    f"time in {unit}, judged by the steps of {name!r} (--unit time= overrides)"
                )
                return unit
        return ""


def _time_name(text: str) -> tuple[str, str]:
    """The name's words without the unit, and the unit: known, as written, or empty."""
    name = parse_name(text)
    words = name.words.split()
    if name.unit:
        return name.words, unit_named("time", name.unit) or name.unit
    for place in (-1, 0):
        if (
            words
            and (unit := unit_named("time", words[place]))
            and (len(words) > 1 or len(words[0]) > 1)
        ):
            del words[place]
            return " ".join(words) or "time", unit
    # rostopic and PlotJuggler name no unit, but always use the same one.
    known = {"%time": "ns", "field.header.stamp": "ns", "__time": "s"}
    return name.words, known.get(text.strip().lower(), "")


def _time_column(
    header: list[str], names: list[tuple[str, str]], rows: list[Row], topic: str
) -> int | None:
    for pattern in _TIME_NAMES:
        found = [i for i, (words, _) in enumerate(names) if re.fullmatch(pattern, words)]
        # A stamp that the driver left at zero tells nothing.
        live = [
            i for i in found if len({row[i] for row in rows if i < len(row) and row[i].strip()}) > 1
        ]
        split = [
            i
            for i in found
            if "stamp" in names[i][0] and names[i][1] == "s" and (names[i][0], "ns") in names
        ]
        found = split or (live if len(rows) > 1 else found)
        if pattern == _TIME_NAMES[0]:
            # In an export of several topics, each stamp is only in its own topic's rows.
            filled = [i for i in found if _blanks(rows, i) <= 1]
            found = [
                i
                for i in filled
                if len(filled) == 1 or (topic and f"/{topic.strip('/')}/header" in f"/{header[i]}")
            ]
        if len(found) > 1:
            choices = listing([header[i] for i in found])
            raise RecordingError(
                f"several time columns; choose with --column time=NAME from {choices}"
            )
        if found:
            return found[0]
    return None


def _blanks(rows: list[Row], column: int) -> int:
    return sum(column >= len(row) or not row[column].strip() for row in rows)

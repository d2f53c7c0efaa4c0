"""One column, or none, as a source of time in exact nanoseconds."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from copy import copy
from decimal import Decimal
from itertools import pairwise
from statistics import median
from typing import NamedTuple, TypeVar

from ...samples import SECOND
from ..recording import Question, RecordingError, UnclearError
from .counter import SampleCounter
from .dates import Dates, is_date
from .layout import Row
from .names import parse_name
from .numbers import exact
from .series import Series
from .units import FACTORS, parse_unit, stated_unit, unit_named

# Less than a factor of 1000 wide, so that only one unit can fit.
_LIKELY_RATES = (4.0, 3500.0)
_POSSIBLE_RATES = (0.9, 8500.0)
_WRAP = 1 << 32  # of a microcontroller's timer

Reader = Callable[[Row], int]
T = TypeVar("T")


class Clock(NamedTuple):
    # Gives a function to call with each row in turn, which raises ValueError if it has no time.
    start: Callable[[], Reader]
    note: str = ""
    name: str = ""  # of the column
    unit: str = ""  # if it was inferred
    rival: str = ""  # another unit that would give a possible rate


def time_name(text: str) -> tuple[str, str]:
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


def readable(read: Callable[[Row], T], rows: Sequence[Row]) -> Iterator[T]:
    for row in rows:
        with suppress(ValueError, IndexError):
            yield read(row)


def counted_clock(series: Series, column: int | None, rate: float) -> Clock:
    """`series` has this rate; `column` is a counter, or None to count its rows."""
    table = series.table

    def count(row: Row) -> int:
        return int(exact(row[column or 0], table.mark))

    fresh = SampleCounter([] if column is None else list(readable(count, series.rows)))

    def start() -> Reader:
        counter, number = copy(fresh), -1

        def read(row: Row) -> int:
            nonlocal number
            # A row with only other sensors' readings takes the time of the one before.
            if any(row[c].strip() for c in series.columns if c < len(row)):
                number = number + 1 if column is None else counter(count(row))
            return round(number * SECOND / rate)

        return read

    source = "the row number" if column is None else f"the counter {table.header[column]!r}"
    shared = ", which seems to count other packets too" if fresh.shared else ""
    return Clock(start, f"time at {rate:g} Hz from {source}{shared}")


def column_clock(series: Series, column: int, option: str, known: str) -> Clock:
    """`option` is the user's --unit time=, and `known` the unit of that column in another file."""
    table, name = series.table, series.table.header[column]
    cells = [cell for row in series.rows if row[column:] and (cell := row[column].strip())]
    if example := next(filter(is_date, cells[:5]), None):
        fresh = Dates(example, option)

        def start() -> Reader:
            dates = copy(fresh)
            return lambda row: dates(row[column])

        return Clock(start, fresh.note, name)
    if option and not parse_unit("time", option):
        raise RecordingError(
            f"expected --unit time= one of {', '.join(FACTORS['time'])}, or a tick such as 0.1ms "
            f"or 32768/s, got {option!r:.40}"
        )
    names = list(map(time_name, table.header))
    words, stated = names[column]
    if stated == "s" and (words, "ns") in names:
        fraction = names.index((words, "ns"))
        if all(0 <= ns < SECOND for ns in readable(_number(series, fraction), series.rows)):
            seconds, nanoseconds = _number(series, column), _number(series, fraction)
            if all(s % 1 == 0 for s in readable(seconds, series.rows)):
                return Clock(
                    lambda: lambda row: int(seconds(row) * SECOND + nanoseconds(row)), "", name
                )
    if unit := parse_unit("time", option) or stated_unit("time", stated or known):
        return Clock(lambda: _scaled(series, column, unit.factor), "", name)
    values = [] if stated else list(readable(_number(series, column), series.rows))
    guess, rival, reason = _inferred_unit(values)
    if guess:
        note = f"time in {guess}, judged by {reason} {name!r} (--unit time= overrides)"
        factor = FACTORS["time"][guess]
        return Clock(lambda: _scaled(series, column, factor), note, name, guess, rival)
    text = (
        f"cannot tell the unit of the time column {name!r:.60}; give --unit time=s, ms, us or ns, "
        "or --sample-rate HZ if it is a counter"
    )
    raise UnclearError(Question(text, ("--unit", "time=UNIT")))


def _number(series: Series, column: int) -> Callable[[Row], Decimal]:
    return lambda row: exact(row[column], series.table.mark)


def _scaled(series: Series, column: int, factor: float) -> Reader:
    scale, mark = Decimal(repr(factor)), series.table.mark
    last, wrapped = Decimal(0), 0

    def read(row: Row) -> int:
        nonlocal last, wrapped
        value = exact(row[column], mark)
        if value < last < _WRAP and last - value > 0.999 * _WRAP:
            wrapped += _WRAP
        last = value
        return round((value + wrapped) * scale)

    return read


def _inferred_unit(values: Sequence[Decimal]) -> tuple[str, str, str]:
    """The likeliest unit, another that is possible, and the reason. Each may be empty."""
    steps = [float(b - a) for a, b in pairwise(values) if b > a]
    step = median(steps) if steps else 0.0
    for unit, factor in FACTORS["time"].items() if values else ():
        if 1e18 < float(values[0]) * factor < 2.2e18 and step * factor <= SECOND:
            return unit, "", ("the Unix times in")

    def giving(slowest: float, fastest: float) -> list[str]:
        rates = {unit: SECOND / (step * factor) for unit, factor in FACTORS["time"].items()}
        return [unit for unit, rate in rates.items() if slowest < rate < fastest]

    # A step of exactly one is as likely a counter.
    units = [] if step in (0, 1) else giving(*_LIKELY_RATES) + giving(*_POSSIBLE_RATES)
    guess, rival = [*dict.fromkeys(units), "", ""][:2]
    return guess, rival, "the steps of"

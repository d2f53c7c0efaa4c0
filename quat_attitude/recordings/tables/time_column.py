"""Which of a table's columns gives the time."""

import re

import numpy as np

from ...rotation.checks import Array
from ..recording import Choices, Question, UnclearError
from .clock import Clock, column_clock, counted_clock, readable, time_name
from .columns import column_named, listing, no_column
from .series import Series
from .units import FACTORS

# By falling preference; the sensor's own stamp is better than the time of recording.
_HEADER_STAMP = r".*\bheader stamp( secs?)?|stamp secs?"
_TIME_NAMES = (
    r"t|time|time ?stamp|stamp|ts|(date ?)time|zeit|temps|tiempo",
    r"(?!.*\b(relative|dt|delta|zone|fine|coarse)\b).*\b(time|timestamp|stamp|elapsed|epoch)\b.*",
    r"date|utc|(gps )?tow|uptime|时间",
)
_COUNTER_NAMES = (
    r"(packet |sample )?(counter|count|number|index|idx|no)|sample|packet|n|frame|.*\bseq"
)


def find_clock(series: Series, choices: Choices, like: Clock | None) -> Clock:
    """The clock of the rows that hold `series`. `like` is the gyro's, in another table."""
    header, option = series.table.header, choices.units.get("time", "")
    words = [time_name(text)[0] for text in header]
    wanted = choices.columns.get("time", "")
    column = column_named(header, wanted) if wanted else None
    if wanted and column is None and not like:
        raise no_column(header, wanted)
    counters = (i for i, w in enumerate(words) if re.fullmatch(_COUNTER_NAMES, w))
    counter = next((i for i in counters if _rises(series, i, 0.6)), None)
    if choices.sample_rate:
        return counted_clock(series, counter if column is None else column, choices.sample_rate)
    if like and like.name in header:
        return column_clock(series, header.index(like.name), option, like.unit)
    ranks = [[column]] if column is not None else _ranked(series, words, choices.topic)
    rate = series.table.layout.rate
    if not ranks and rate:
        return counted_clock(series, counter, rate)
    if not ranks:
        text = (
            f"no time column among {listing(header)}; name it with --column time=NAME, or give "
            "--sample-rate HZ"
        )
        raise UnclearError(Question(text, ("--sample-rate", "HZ")))
    try:
        return _best(series, ranks, option)
    except UnclearError as error:
        if rate and "time=UNIT" in error.guess:
            return counted_clock(series, ranks[0][0], rate)
        raise


def _ranked(series: Series, words: list[str], topic: str) -> list[list[int]]:
    """The columns that may hold the time, in groups by falling preference."""
    header, rows = series.table.header, series.rows

    def cells(column: int) -> list[str]:
        return [cell for row in rows if row[column:] and (cell := row[column].strip())]

    names = list(map(time_name, header))
    ranks: list[list[int]] = []
    for pattern in (_HEADER_STAMP, *_TIME_NAMES):
        found = [i for i, w in enumerate(words) if re.fullmatch(pattern, w)]
        halves = [
            i
            for i in found
            if "stamp" in words[i] and (words[i], "s") in names and (words[i], "ns") in names
        ]
        # A stamp that the driver left at zero cannot be used.
        live = [i for i in found if len(set(cells(i))) > 1 or len(rows) < 2]
        if halves:
            moving = {words[i] for i in live}
            live = [i for i in halves if names[i][1] == "s" and words[i] in moving]
        if pattern == _HEADER_STAMP:
            # In an export of several topics, each stamp is only in its own topic's rows.
            filled = [i for i in live if len(cells(i)) >= len(rows) - 1]
            own = [i for i in filled if topic and f"/{topic.strip('/')}/header" in f"/{header[i]}"]
            live = filled if len(filled) == 1 else own
        ranks.append([i for i in live if not any(i in rank for rank in ranks)])
    if not any(ranks):  # whatever rises steadily in a unit of time
        timed = [i for i, (_, unit) in enumerate(names) if unit in FACTORS["time"]]
        ranks = [[i for i in timed if rows[9:] and _rises(series, i, 0.99)]]
    return [rank for rank in ranks if rank]


def _best(series: Series, ranks: list[list[int]], option: str) -> Clock:
    """From the first rank that has a clock which tells the rows apart."""
    for rank in ranks:
        clocks = []
        for column in rank:
            try:
                clocks.append(column_clock(series, column, option, ""))
            except UnclearError:
                if [column] == ranks[0]:  # any other column may not be a clock
                    raise
        times = [np.fromiter(readable(clock.start(), series.rows), float) for clock in clocks]
        ticking = [(c, t) for c, t in zip(clocks, times, strict=True) if _ticks(t)]
        if len(ticking) == 1:
            return ticking[0][0]
        if ticking and all(_agree(t, ticking[0][1]) for _, t in ticking):
            # Among the most even clocks, the one with the earliest origin also fits other files.
            limit = min(_roughness(t) for _, t in ticking) + 0.1
            clock = max(ticking, key=lambda pair: (_roughness(pair[1]) <= limit, pair[1][0]))[0]
            note = f"time from {clock.name!r}, one of {len(ticking)} clocks that agree"
            return clock._replace(note="; ".join(filter(None, (note, clock.note))))
        if ticking:
            raise _several([clock.name for clock, _ in ticking])
    if ranks[0][1:]:
        raise _several([series.table.header[column] for column in ranks[0]])
    return column_clock(series, ranks[0][0], option, "")


def _several(names: list[str]) -> UnclearError:
    text = f"several time columns that differ; choose with --column time=NAME from {listing(names)}"
    return UnclearError(Question(text, ("--column", f"time={names[0]}")))


def _rises(series: Series, column: int, share: float) -> bool:
    """Whether it does from one row to the next, that often."""
    values = [value for row in series.rows for value in series.table.numbers(row, (column,))]
    return bool((np.diff(values) > 0).sum() >= share * (len(series.rows) - 1))


def _ticks(times: Array) -> bool:
    steps = np.diff(times)
    return len(steps) > 0 and (steps > 0).mean() > 0.4 and (steps < 0).mean() < 0.1


def _agree(a: Array, b: Array) -> bool:
    spans = a[-1] - a[0], b[-1] - b[0]
    return bool(abs(spans[0] - spans[1]) <= 0.02 * max(spans) + max(spans) / len(a))


def _roughness(times: Array) -> float:
    steps = np.diff(times)
    return float(np.abs(steps - steps.mean()).mean() / (abs(steps.mean()) or 1.0))

"""Dates and times of day, as exact nanoseconds."""

import re
from datetime import date
from functools import lru_cache

from ...samples import SECOND
from ..recording import Question, RecordingError, UnclearError

_CLOCK_TIME = re.compile(
    r"(.*?)[ T_]*(?<!\d)(\d{1,2}):(\d\d):(\d\d)(?:[.,:](\d+))?"
    r"\s*([AP]M)?\s*(?:Z|UTC|GMT|([+-]\d\d):?(\d\d)?)?",
    re.IGNORECASE,
)
_DAY = 86400 * SECOND


def is_date(cell: str) -> bool:
    return bool(_CLOCK_TIME.fullmatch(cell.strip()[:80]))


class Dates:
    """Call it with each cell in turn; raises ValueError for one that is no date."""

    def __init__(self, example: str, order: str) -> None:
        """`order` is dmy, mdy, or empty to go by the example."""
        day = _parts(example)[0]
        self.note = (
            "time from dates, as UTC unless they name a zone"
            if day
            else "time from the time of day"
        )
        self._day_first = order == "dmy" if order in ("dmy", "mdy") else _is_day_first(day)
        self._last = self._midnights = 0

    def __call__(self, cell: str) -> int:
        day, hours, minutes, seconds, fraction, noon, zone, zone_minutes = _parts(cell)
        hour = int(hours) % 12 + 12 * (noon.upper() == "PM") if noon else int(hours)
        minute = hour * 60 + int(minutes)
        if zone:
            minute -= int(zone) * 60 + int(zone[0] + (zone_minutes or "0"))
        stamp = (minute * 60 + int(seconds)) * SECOND + int(fraction[:9].ljust(9, "0"))
        if day:
            return stamp + _days(day, self._day_first) * _DAY
        self._midnights += self._last - stamp > _DAY / 2
        self._last = stamp
        return stamp + self._midnights * _DAY


def _parts(cell: str) -> tuple[str, ...]:
    match = _CLOCK_TIME.fullmatch(cell.strip()[:80])
    if not match:
        raise ValueError("not a date")
    return match.groups("")


def _is_day_first(day: str) -> bool:
    if not day or "." in day:  # nobody writes the month first with dots
        return True
    try:
        ambiguous = _days(day, True) != _days(day, False)
    except ValueError:
        raise RecordingError(f"cannot read the date {day!r}; write it as 2025-01-31") from None
    if ambiguous:
        text = f"the date {day!r} can be read two ways; give --unit time=dmy or --unit time=mdy"
        raise UnclearError(Question(text, ("--unit", "time=dmy")))
    return int(re.sub(r"\D.*", "", day) or 0) > 12


@lru_cache(maxsize=8)
def _days(text: str, day_first: bool) -> int:
    """Days since 1970."""
    from dateutil.parser import parse

    try:
        day = parse(text, dayfirst=day_first and not re.match(r"\d{4}", text)).date()
    except OverflowError:
        raise ValueError("not a date") from None
    return (day - date(1970, 1, 1)).days

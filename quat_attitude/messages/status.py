"""The status as a level and a message, the same for diagnostics and markers."""

from enum import IntEnum
from typing import NamedTuple

from ..screening.health import FATAL, AnyFault

# A fault counts as present for this long after it last happened.
PRESENT_SECONDS = 5.0


class Level(IntEnum):
    """As in diagnostic_msgs."""

    OK = 0
    WARN = 1
    ERROR = 2


Problem = tuple[Level, str]


class Verdict(NamedTuple):
    level: Level
    message: str
    stopped: bool = False  # whether the attitude is an old one, or there is none yet


def level_of(fault: AnyFault) -> Level:
    return Level.ERROR if fault in FATAL else Level.WARN


def verdict_of(problems: list[Problem], stopped: bool = False) -> Verdict:
    """The most severe problem comes first in the message."""
    levels, texts = zip(*sorted(problems, key=lambda p: -p[0]) or [(Level.OK, "OK")], strict=True)
    return Verdict(levels[0], " ".join(texts), stopped)

"""What a column's name says about a vehicle's speed."""

import re
from collections.abc import Sequence

from .columns import column_named
from .names import parse_name, unit_at_end

_SPEED = re.compile(r"((wheels?|vehicle|car|forward|odom\w*) )*(speed|velocity)|.*\btwist linear")


def speed_sets(header: Sequence[str]) -> list[tuple[int, ...]]:
    """Each column that is plainly named as the speed along x."""
    return [
        (column,)
        for column, name in enumerate(map(parse_name, header))
        if name.axis in ("", "x") and _SPEED.fullmatch(" ".join(_split(name.words)[1][1:]))
    ]


def names_speed(header: Sequence[str], file: str, chosen: str) -> bool:
    """Whether this may be the header of a file that holds what --column speed= has `chosen`."""
    if chosen.partition(":")[0] == file:
        return True
    if not chosen:
        return bool(speed_sets(header))
    return not chosen.isdecimal() and column_named(header, chosen) is not None


def speed_unit(text: str) -> str:
    """As a column's name writes it: speed (km/h), v_kmh, mph."""
    name = parse_name(text)
    return name.unit or _split(name.words)[0]


def _split(words: str) -> tuple[str, list[str]]:
    return unit_at_end("speed", ["", *words.split()])  # the unit may be the whole name

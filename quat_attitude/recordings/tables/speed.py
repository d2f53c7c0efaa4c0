"""What a column's name says about a vehicle's speed."""

import re
from collections.abc import Sequence

from .names import parse_name, unit_at_end

_SPEED = re.compile(r"((wheels?|vehicle|car|forward|odom\w*) )*(speed|velocity)|.*\btwist linear")


def speed_sets(header: Sequence[str]) -> list[tuple[int, ...]]:
    """Each column that is plainly named as the speed along x."""
    return [
        (column,)
        for column, name in enumerate(map(parse_name, header))
        if name.axis in ("", "x") and _SPEED.fullmatch(" ".join(_split(name.words)[1][1:]))
    ]


def speed_unit(text: str) -> str:
    """As a column's name writes it: speed (km/h), v_kmh, mph."""
    name = parse_name(text)
    return name.unit or _split(name.words)[0]


def _split(words: str) -> tuple[str, list[str]]:
    return unit_at_end("speed", ["", *words.split()])  # the unit may be the whole name

"""What a column's name says about a vehicle's speed, or its wheels' rate of turn."""

import re
from collections.abc import Sequence

from .columns import column_named
from .names import parse_name, unit_at_end

# The axis that a name may have, and its words. A plain yaw rate is more likely a gyro's.
_NAMES = {
    "speed": ("x", r"((wheels?|vehicle|car|forward|odom\w*) )*(speed|velocity)|.*\btwist linear"),
    "turn_rate": ("z", r"((wheels?|odom\w*) )+(turn|yaw) rate|turn rate|.*\btwist angular"),
}


def odometry_sets(quantity: str, header: Sequence[str]) -> list[tuple[int, ...]]:
    """Each column that is plainly named as the speed along x, or the rate of turn."""
    axis, pattern = _NAMES[quantity]
    return [
        (column,)
        for column, name in enumerate(map(parse_name, header))
        if name.axis in ("", axis)
        and re.fullmatch(pattern, " ".join(_split(quantity, name.words)[1][1:]))
    ]


def names_odometry(quantity: str, header: Sequence[str], file: str, chosen: str) -> bool:
    """Whether this may be the header of a file that holds what --column has `chosen`."""
    if chosen.partition(":")[0] == file:
        return True
    if not chosen:
        return bool(odometry_sets(quantity, header))
    return not chosen.isdecimal() and column_named(header, chosen) is not None


def odometry_unit(quantity: str, text: str) -> str:
    """As a column's name writes it: speed (km/h), v_kmh, mph, turn_rate_dps."""
    name = parse_name(text)
    return name.unit or _split(quantity, name.words)[0]


def _split(quantity: str, words: str) -> tuple[str, list[str]]:
    return unit_at_end(quantity, ["", *words.split()])  # it may be the whole name

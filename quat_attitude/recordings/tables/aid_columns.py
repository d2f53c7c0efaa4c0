"""What a column's name says about the single numbers that the aids declare, such as a speed."""

import re
from collections.abc import Sequence

from ...aids import AIDS
from .columns import column_named
from .names import parse_name, unit_at_end

COLUMNS = {column.name: column for aid in AIDS for column in aid.columns}


def aid_sets(quantity: str, header: Sequence[str]) -> list[tuple[int, ...]]:
    """Each column that is plainly named as this quantity."""
    declared = COLUMNS[quantity]
    return [
        (column,)
        for column, name in enumerate(map(parse_name, header))
        if name.axis in declared.axes
        and re.fullmatch(declared.pattern, " ".join(_split(quantity, name.words)[1][1:]))
    ]


def names_aid(quantity: str, header: Sequence[str], file: str, chosen: str) -> bool:
    """Whether this may be the header of a file that holds what --column has `chosen`."""
    if chosen.partition(":")[0] == file:
        return True
    if not chosen:
        return bool(aid_sets(quantity, header))
    return not chosen.isdecimal() and column_named(header, chosen) is not None


def aid_unit(quantity: str, text: str) -> str:
    """As a column's name writes it: speed (km/h), v_kmh, mph, turn_rate_dps."""
    name = parse_name(text)
    return name.unit or _split(quantity, name.words)[0]


def _split(quantity: str, words: str) -> tuple[str, list[str]]:
    return unit_at_end(quantity, ["", *words.split()])  # it may be the whole name

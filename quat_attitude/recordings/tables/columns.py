"""Finds the columns of each vector in a header."""

from collections import defaultdict
from typing import NamedTuple

from ..recording import Choices, RecordingError
from .names import FACTORS, Name, parse_name, plain, unit_named

VECTORS = ("gyro", "accel", "mag", "orientation")
# Bracketed text that says "no unit in particular"; any other unknown unit is an error.
_NO_UNIT = ("", "-", "a.u.", "au", "none")


class Vector(NamedTuple):
    columns: tuple[int, ...]
    factors: tuple[float, ...]  # to SI
    unit: str  # empty if the file does not say


def column_named(header: list[str], text: str) -> int:
    """The column that a user named, with or without its unit, or by its number from 1."""
    wanted = plain(text).casefold()
    for names in (
        [plain(n) for n in header],
        [plain(n).split("(")[0].split("[")[0].strip() for n in header],
    ):
        if wanted in (folded := [name.casefold() for name in names]):
            return folded.index(wanted)
    if wanted.isdecimal() and 1 <= int(wanted) <= len(header):
        return int(wanted) - 1
    raise RecordingError(f"no column {text!r:.60}; choose from {listing(header)}")


def listing(header: list[str]) -> str:
    return ", ".join(f"{name!r:.50}" for name in header[:30]) + (" ..." if len(header) > 30 else "")


def candidates(header: list[str], file_name: str) -> dict[str, list[tuple[int, ...]]]:
    """For each quantity, every complete set of columns that could hold it."""
    groups: dict[tuple[str, str], dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
    for column, text in enumerate(header):
        name = parse_name(text)
        quantity = name.quantity or _implied_quantity(name, file_name)
        if name.axis and quantity in VECTORS:
            groups[quantity, name.words][name.axis].append(column)
    found: dict[str, list[tuple[int, ...]]] = defaultdict(list)
    for (quantity, _), axes in groups.items():
        orders = ("wxyz", "0123") if quantity == "orientation" else ("xyz", "012", "123")
        order = next((order for order in orders if set(order) <= set(axes)), "")
        for choice in (0, -1) if order else ():  # they differ when a name is there twice
            columns = tuple(axes[axis][choice] for axis in order)
            if columns not in found[quantity]:
                found[quantity].append(columns)
    return dict(found)


def _implied_quantity(name: Name, file_name: str) -> str:
    """For a column called just "X (rad/s)", in a file for one sensor."""
    if name.words:
        return ""
    by_file = parse_name(file_name).quantity
    if by_file or "gravity" in file_name.lower():
        return by_file
    return next((kind for kind in ("gyro", "accel", "mag") if unit_named(kind, name.unit)), "")


def find_vectors(header: list[str], file_name: str, choices: Choices) -> dict[str, Vector]:
    found, vectors = candidates(header, file_name), {}
    for quantity in VECTORS:
        if choices.columns.get(quantity, "").lower() == "none":
            continue
        if quantity in choices.columns:
            options = [_chosen(header, quantity, choices.columns[quantity])]
        else:
            options = found.get(quantity, [])
            topic = ((quantity == "mag" and choices.mag_topic) or choices.topic).strip("/").lower()
            on_topic = [c for c in options if f"/{topic}/" in f"/{header[c[0]].lower()}"]
            if topic and quantity == "gyro" and options and not on_topic:
                raise RecordingError(
                    f"no gyro columns under the topic {choices.topic!r}; there are "
                    f"{listing([header[c[0]] for c in options])}"
                )
            options = on_topic or options
        if len(options) > 1 and quantity != "orientation":
            sets = " or ".join(
                repr(",".join(header[c] for c in columns)) for columns in options[:6]
            )
            raise RecordingError(
                f"several sets of {quantity} columns; choose with --topic, or --column "
                f"{quantity}={sets}"
            )
        if len(options) == 1:
            vectors[quantity] = _with_units(header, quantity, options[0], choices)
        elif not options and quantity == "accel":
            _refuse_partial(header, quantity)
    return vectors


def _refuse_partial(header: list[str], quantity: str) -> None:
    names = [text for text in header if (n := parse_name(text)).quantity == quantity and n.axis]
    if names:
        raise RecordingError(
            f"the {quantity} columns {listing(names)} are not a set of x, y and z; name them with "
            f"--column {quantity}=X,Y,Z, or do without by --column {quantity}=none"
        )


def _chosen(header: list[str], quantity: str, text: str) -> tuple[int, ...]:
    names, axes = text.split(","), "W,X,Y,Z" if quantity == "orientation" else "X,Y,Z"
    if len(names) != len(axes.split(",")):
        raise RecordingError(f"expected --column {quantity}={axes}, got {text!r:.80}")
    return tuple(column_named(header, name) for name in names)


def _with_units(
    header: list[str], quantity: str, columns: tuple[int, ...], choices: Choices
) -> Vector:
    if quantity == "orientation":
        return Vector(columns, (1.0,) * 4, "")
    texts = [choices.units.get(quantity) or parse_name(header[column]).unit for column in columns]
    units = [unit_named(quantity, text) for text in texts]
    # The magnetometer's unit is free.
    unknown = [
        text
        for text, unit in zip(texts, units, strict=True)
        if not unit and text.lower() not in _NO_UNIT
    ]
    if (unknown and quantity != "mag") or (any(units) and not all(units)):
        raise RecordingError(
            f"cannot tell the {quantity} unit from {listing(texts)}; give --unit {quantity}=UNIT, "
            f"one of {', '.join(FACTORS[quantity])}"
        )
    factors = tuple(FACTORS[quantity][unit] if unit else 1.0 for unit in units)
    return Vector(columns, factors, "/".join(dict.fromkeys(filter(None, units))))

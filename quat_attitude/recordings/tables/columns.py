"""Finds the columns of each vector in a header."""

from collections import defaultdict
from collections.abc import Sequence

from ..recording import RecordingError
from .names import Name, parse_name, quantity_in, says_nothing, unit_kind
from .units import plain, unit_named

SENSORS = ("gyro", "accel", "gravity", "mag")
# Units that are also used for other things, and so do not identify the quantity.
_VAGUE_UNITS = ("deg", "rad", "degs", "rads", "t", "rpm", "1/s")

Sets = dict[str, list[tuple[int, ...]]]


def column_named(header: Sequence[str], text: str) -> int | None:
    """The column that a user named, with or without its unit, or by its number from 1."""
    wanted = plain(text).casefold()
    for names in (
        [plain(n) for n in header],
        [plain(n).split("(")[0].split("[")[0].strip() for n in header],
    ):
        if wanted in (folded := [name.casefold() for name in names]):
            return folded.index(wanted)
    return int(wanted) - 1 if wanted.isdecimal() and 1 <= int(wanted[:9]) <= len(header) else None


def no_column(header: Sequence[str], text: str) -> RecordingError:
    return RecordingError(f"no column {text!r:.60}; choose from {listing(header)}")


def listing(header: Sequence[str]) -> str:
    return ", ".join(f"{name!r:.50}" for name in header[:30]) + (" ..." if len(header) > 30 else "")


def candidates(header: Sequence[str], title: str) -> Sets:
    """For each quantity, every complete set of columns that could hold it.

    `title` is the name of the file, or the label of these rows. Where a column's name does not tell
    the quantity, that may, or else its unit. Columns called just X, Y and Z that neither explains
    are under the key "".
    """
    names = [parse_name(text) for text in header]
    found = _complete_sets(names, [_named_quantity(name) for name in names])
    titled = "" if found.keys() & set(SENSORS) else quantity_in(title)
    implied = [_implied_quantity(name, titled) for name in names]
    found = {**_complete_sets(names, implied), **found}
    if found.keys() == {"accel"} and quantity_in(title) == "gravity":
        return {"gravity": found["accel"]}
    return found


def _named_quantity(name: Name) -> str | None:
    """The unit overrides a single letter: gx (m/s^2) is not a gyro."""
    if name.words == "g" and unit_named("accel", name.unit):
        return "accel" if unit_named("accel", name.unit) in ("g", "mg") else "gravity"
    return name.quantity or None


def _implied_quantity(name: Name, titled: str) -> str | None:
    if name.quantity:
        return None
    kinds = [] if name.unit.lower() in _VAGUE_UNITS else ["gyro", "accel", "mag"]
    by_unit = [kind for kind in kinds if unit_named(kind, name.unit)]
    if not says_nothing(name.words):
        return next(iter(by_unit), None)
    if titled and (not by_unit or unit_kind(titled) in by_unit or titled not in SENSORS):
        return titled
    return next(iter(by_unit), "")


def _complete_sets(names: Sequence[Name], quantities: Sequence[str | None]) -> Sets:
    groups: dict[tuple[str, str], dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
    for column, (name, quantity) in enumerate(zip(names, quantities, strict=True)):
        if name.axis and quantity is not None and quantity != "other":
            groups[quantity, name.words][name.axis].append(column)
    found: Sets = defaultdict(list)
    for (quantity, words), axes in groups.items():
        orders = ("wxyz", "0123") if quantity == "orientation" else ("xyz", "012", "123")
        # Bare digits are more likely the columns' numbers.
        order = next((o for o in orders if set(o) <= set(axes) and (words or o.isalpha())), "")
        if order:  # more than one set where names repeat
            found[quantity] += zip(*(axes[axis] for axis in order), strict=False)
    return dict(found)

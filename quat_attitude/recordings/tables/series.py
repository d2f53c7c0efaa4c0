"""A set of columns that may hold a sensor's readings, with the first of those readings."""

import re
from functools import cached_property

import numpy as np

from ...rotation.checks import Array
from ..recording import Question, UnclearError
from .aid_columns import COLUMNS, aid_unit
from .columns import listing
from .layout import Row
from .names import device_words, parse_name, split_words, unit_kind
from .table import Table, Vector
from .units import COUNT, FACTORS, Unit, parse_unit, stated_unit

# Bracketed text that says "no unit in particular"; any other unknown unit is an error.
_NO_UNIT = re.compile(rf"|-|a\.?u\.?|none|no.?units?|{COUNT}", re.IGNORECASE)


class Series:
    def __init__(self, table: Table, quantity: str, columns: tuple[int, ...], option: str) -> None:
        """`option` is the unit that the user gave, if any."""
        self.table, self.quantity, self.columns = table, quantity, columns
        self.names = [table.header[column] for column in columns]
        self._kind, self._option = unit_kind(quantity), option
        self._texts = [
            option or (aid_unit(quantity, name) if quantity in COLUMNS else parse_name(name).unit)
            for name in self.names
        ]

    @cached_property
    def rows(self) -> list[Row]:
        """Those of the table's first rows that have a reading."""
        return [row for row in self.table.head if self.table.numbers(row, self.columns)]

    @cached_property
    def head(self) -> Array:
        """As written, without any that are not finite."""
        rows = [self.table.numbers(row, self.columns) for row in self.rows]
        values = np.array(rows).reshape(-1, len(self.columns))
        return np.asarray(values[(np.abs(values) < 1e100).all(axis=1)])

    @cached_property
    def words(self) -> str:
        return f"{parse_name(self.names[0]).words} {' '.join(split_words(self.table.title))}"

    @property
    def device(self) -> set[str]:
        return device_words(self.words)

    @property
    def says_counts(self) -> bool:
        return any(re.fullmatch(COUNT, text.lower()) for text in self._texts)

    @cached_property
    def factors(self) -> tuple[float, ...] | None:
        """To SI, if the unit is stated and known."""
        factors = tuple(unit.factor for unit in self._units if unit)
        return factors if len(factors) == len(self.columns) else None

    def vector(self) -> Vector:
        if self.factors:
            names = dict.fromkeys(unit.name for unit in self._units if unit)
            return Vector(self.columns, self.factors, "/".join(names))
        # The magnetometer's unit is free.
        free = self._kind == "mag" or all(map(_NO_UNIT.fullmatch, self._texts))
        free &= not (self._kind in COLUMNS and self.says_counts)
        if any(self._units) or not free:
            kind, known = self._kind, FACTORS[self._kind]
            text = (
                f"cannot tell the {kind} unit from {listing(self._texts)}; give --unit "
                f"{kind}=UNIT, one of {', '.join(known)}, or a scale such as 2048/{[*known][1]}"
            )
            raise UnclearError(Question(text, ("--unit", f"{kind}=UNIT")))
        return Vector(self.columns, (1.0,) * len(self.columns))

    @cached_property
    def _units(self) -> list[Unit | None]:
        parse = parse_unit if self._option else stated_unit
        return [parse(self._kind, text) for text in self._texts]

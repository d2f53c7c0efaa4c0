"""One file of delimited text: finds its header and turns its rows into readings."""

import csv
import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import NamedTuple, TextIO

from ..recording import Choices, RecordingError, Warn
from ..text import open_text
from .clock import Clock, Row
from .columns import Vector, candidates, column_named, find_vectors, listing
from .names import FACTORS, parse_name, plain, unit_named
from .numbers import decimal_mark, standard

MAX_LINE = 131_072  # characters
MAX_COLUMNS = 4096
MAX_PREAMBLE = 200  # lines above the header

_SAMPLE_ROWS = 400
_SEPARATORS = (",", ";", "\t", "|", " ")
_RATE = re.compile(r"(?:rate|frequency)\W*(\d+(?:[.,]\d+)?)\s*hz", re.IGNORECASE)


class Readings(NamedTuple):
    stamp: int
    vectors: dict[str, tuple[float, ...]]  # in SI where the unit is known


class NoHeaderError(RecordingError):
    pass


class Table:
    def __init__(self, path: Path, choices: Choices, warn: Warn) -> None:
        self.path = path
        self.progress = 0.0
        self._choices, self._warn = choices, warn
        with open_text(path) as file:
            lines = list(islice(self._lines(file), MAX_PREAMBLE + _SAMPLE_ROWS))
        self._first_row, self._separator, self.header = self._find_header(lines)
        self._rate = next(
            (
                float(m[1].replace(",", "."))
                for line in lines[: self._first_row]
                if (m := _RATE.search(line))
            ),
            0.0,
        )
        rows = [row for line in lines[self._first_row :] if any(row := self._split(line))]
        if rows and _is_unit_row(rows[0]):
            units = [plain(cell).strip("()[]") for cell in rows.pop(0)] + [""] * len(self.header)
            self.header = [
                f"{name} ({unit})" if unit and not parse_name(name).unit else name
                for name, unit in zip(self.header, units, strict=False)
            ]
        self.vectors: dict[str, Vector] = find_vectors(self.header, path.stem, choices)
        used = [column for vector in self.vectors.values() for column in vector.columns]
        self._mark = decimal_mark(row[c] for row in rows for c in used if c < len(row))
        self._rows = [row for row in rows if any(row[c].strip() for c in used if c < len(row))]
        self.note = self._clock().note
        self.frame = self._frame_name()

    def readings(self) -> Iterator[Readings]:
        clock, size = self._clock(), self.path.stat().st_size or 1
        bad, first_bad = 0, ""
        with open_text(self.path) as file:
            lines = islice(self._lines(file), self._first_row, None)
            for number, line in enumerate(lines, self._first_row + 1):
                row = self._split(line)
                vectors, whole = self._vectors(row)
                try:
                    if vectors:
                        yield Readings(clock(row), vectors)
                except (ValueError, IndexError):
                    whole = False
                if not whole and not self._is_decoration(line, row):
                    bad, first_bad = bad + 1, first_bad or f"line {number}: {line.strip()!r:.100}"
                if not number % 1024:
                    self.progress = file.buffer.tell() / size
        self.progress = 1.0
        if bad:
            self._warn(
                f"{self.path.name}: {bad} row(s) are cut short or hold something other than "
                f"numbers, and those readings were skipped; the first is {first_bad}"
            )

    def _vectors(self, row: Row) -> tuple[dict[str, tuple[float, ...]], bool]:
        """The vectors that can be read, and whether those are all that the row has."""
        if len(row) > len(self.header) and any(cell.strip() for cell in row[len(self.header) :]):
            return {}, False
        vectors, whole = {}, True
        for quantity, (columns, factors, _) in self.vectors.items():
            try:
                cells = [row[column] for column in columns]
                if any(cells) and (values := self._numbers(cells)):
                    vectors[quantity] = tuple(map(float.__mul__, values, factors))
            except (ValueError, IndexError):
                whole = False
        return vectors, whole

    def _numbers(self, cells: list[str]) -> list[float]:
        try:
            return list(map(float, cells))
        except ValueError:
            texts = [standard(cell, self._mark) for cell in cells]
            return list(map(float, texts)) if any(texts) else []

    def _is_decoration(self, line: str, row: Row) -> bool:
        """An empty row, a comment, the units, or the header again."""
        cells = [plain(cell).strip("\x1a") for cell in row]
        again = bool(cells) and bool(cells[0]) and self.header[0].startswith(cells[0].lstrip("#/ "))
        return (
            not any(cells)
            or line.lstrip().startswith(("#", "//"))
            or (again and not cells[0][0].isdigit())
            or _is_unit_row(row)
        )

    def _clock(self) -> Clock:
        return Clock(self.header, self._rows, self._mark, self._choices, self._rate)

    def _frame_name(self) -> str:
        columns = [i for i, name in enumerate(self.header) if name.lower().endswith("frame_id")]
        return next(
            (
                row[i].strip()
                for i in columns[:1]
                for row in self._rows
                if i < len(row) and row[i].strip()
            ),
            "imu",
        )

    def _lines(self, file: TextIO) -> Iterator[str]:
        while line := file.readline(MAX_LINE + 1):
            if len(line) > MAX_LINE and line.strip("\0\n"):
                raise RecordingError(
                    f"{self.path.name} has a line of over {MAX_LINE:,} characters; is it a CSV "
                    "file?"
                )
            yield line.replace("\0", "")  # a power loss can leave zeros at the end

    def _split(self, line: str, separator: str = "") -> Row:
        separator = separator or self._separator
        line = line.rstrip("\n")
        if separator == " ":
            line = " ".join(line.split())
        if '"' not in line:
            return line.split(separator)
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])

    def _find_header(self, lines: list[str]) -> tuple[int, str, list[str]]:
        """The number of lines up to the first row, the separator, and the column names."""
        for number, line in enumerate(lines[:MAX_PREAMBLE], 1):
            for separator in sorted(_SEPARATORS, key=lambda s: (s == " ", -line.count(s))):
                if line.count(separator) >= MAX_COLUMNS and separator != " ":
                    raise RecordingError(
                        f"{self.path.name} has over {MAX_COLUMNS} columns; export only the IMU's"
                    )
                text = re.sub(r"^\s*(#|//|% )\s*", "", line)
                if separator == " ":
                    text = re.sub(r"\s+(?=[(\[])", "", text)
                header = [plain(name) for name in self._split(text, separator)[:MAX_COLUMNS]]
                if len(header) < 3:
                    continue
                if all(_is_number(cell) for cell in header if cell) and any(header):
                    if "gyro" in self._choices.columns:
                        return number - 1, separator, [str(i + 1) for i in range(len(header))]
                    break
                if self._is_header(header) and _followed_by_rows(
                    [self._split(text, separator) for text in lines[number : number + 20]]
                ):
                    return number, separator, header
        seen = next((line.strip() for line in lines if line.strip()), None)
        if seen is None:
            raise NoHeaderError(f"{self.path.name} is empty")
        raise NoHeaderError(
            f"{self.path.name} is no bag, and has no header with gyro x, y and z columns in its "
            f"first {MAX_PREAMBLE} lines "
            f"(it starts {listing([seen])}); give them by name or number with --column gyro=X,Y,Z"
        )

    def _is_header(self, header: list[str]) -> bool:
        chosen = self._choices.columns.get("gyro", "").split(",")[0]
        if not chosen:
            return bool(candidates(header, self.path.stem).keys() - {"orientation"})
        try:
            column_named(header, chosen)
        except RecordingError:
            return False
        return True


def _followed_by_rows(rows: list[Row]) -> bool:
    """Whether this separator also splits the lines below, if there are any."""
    filled = [row for row in rows if any(cell.strip() for cell in row)]
    return (
        not filled
        or any(sum(map(_is_number, row)) >= 3 for row in filled)
        or all(len(row) > 3 for row in filled)
    )


def _is_number(cell: str) -> bool:
    try:
        float(standard(cell, "."))
    except ValueError:
        return False
    return True


def _is_unit_row(row: Row) -> bool:
    units = [cell for cell in row if any(unit_named(kind, cell.strip("()[] ")) for kind in FACTORS)]
    return len(units) >= 2 and not any(map(_is_number, row))

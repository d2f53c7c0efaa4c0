"""One file of delimited text: finds its header, and splits its lines into bare cells."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import TextIO

from ..recording import Choices, RecordingError
from ..text import open_text
from .aid_columns import names_aid
from .columns import SENSORS, candidates, column_named, listing
from .foreign import foreign_format
from .names import parse_name
from .numbers import is_number
from .units import is_unit, plain

MAX_LINE = 131_072  # characters
MAX_COLUMNS = 4096
MAX_PREAMBLE = 200  # lines above the header

_HEAD_ROWS, _HEAD_CHARACTERS = 1000, 4_000_000  # what is looked at before any choice is made
_MOST_EMPTY = 64  # cells kept at a line's end; a spreadsheet saves all up to a formatted one
_SEPARATORS = (",", ";", "\t", "|", " ")
_RATE = re.compile(r"(?:rate|frequency)\W*(\d+(?:[.,]\d+)?)\s*hz", re.IGNORECASE)
# A serial monitor's time before a line, and an NMEA-style checksum after it.
_FRAMING = re.compile(r"^\d\d:\d\d:\d\d\.\d+ -> |\*[0-9A-Fa-f]{2,8}\s*$")
# What a spreadsheet writes for a failed formula, such as #N/A or #DIV/0!. It is not a comment.
_FORMULA_ERROR = re.compile(r"#(N/[AV]|[A-Z/0]+[!?])", re.IGNORECASE)
# A number, perhaps with a label before it and a unit after it.
_CELL = re.compile(r"([^\W\d][^:=]*[:=])?\s*[+\-−]?[.,]?\d[\d.,]*(?:[eE][+-]?\d+)?\s*([^\d\s].*)?")

Row = list[str]


class Layout:
    def __init__(self, path: Path, choices: Choices) -> None:
        if reason := foreign_format(path):
            raise RecordingError(reason)
        self.path = path
        self._chosen = [text.split(",")[1:] for text in choices.columns.values() if "," in text]
        self._aid_columns = {
            column.name: choices.columns.get(column.name, "")
            for aid in (*choices.needed, *choices.named)
            for column in aid.columns
        }
        self._affixes: list[tuple[int, str, str]] = []
        lines = self._first_lines()
        self._first_row, self._separator, header = self._find_header(lines)
        self.preamble = "".join(lines[: self._first_row])
        stated = _RATE.search(self.preamble)
        self.rate = float(stated[1].replace(",", ".")) if stated else 0.0
        rows = [row for line in lines[self._first_row :] if any(row := self._split(line))]
        self.named = bool(header)
        self.header = header or [str(i + 1) for i in range(max(map(len, rows)))]
        if rows and _is_unit_row(rows[0]):
            self._add_units(dict(enumerate(rows.pop(0))))
        self._affixes = _affixes(rows[:20])
        self._add_units({column: unit for column, _, unit in self._affixes})
        self.head = list(map(self._bare, rows))

    def rows(self) -> Iterator[tuple[int, str, Row, float]]:
        """Each line's number, its text, its cells, and the share of the file read."""
        size, share = self.path.stat().st_size or 1, 0.0
        with open_text(self.path) as file:
            lines = islice(self._lines(file), self._first_row, None)
            for number, line in enumerate(lines, self._first_row + 1):
                if not number % 1024:
                    share = file.buffer.tell() / size
                yield number, line, self._bare(self._split(line)), share

    def is_decoration(self, line: str, row: Row) -> bool:
        """An empty row, a comment, the units, or the header again."""
        cells = [plain(cell).strip("\x1a") for cell in row]
        again = bool(cells) and bool(cells[0]) and self.header[0].startswith(cells[0].lstrip("#/ "))
        return (
            not any(cells)
            or (line.lstrip().startswith(("#", "//")) and not _FORMULA_ERROR.fullmatch(cells[0]))
            or (again and not cells[0][0].isdigit())
            or _is_unit_row(row)
        )

    def _add_units(self, units: dict[int, str]) -> None:
        for column, name in enumerate(self.header):
            unit = re.sub(r"^[(\[](.*)[)\]]$", r"\1", plain(units.get(column, "")))
            if unit and not parse_name(name).unit:
                self.header[column] = f"{name} ({unit})"

    def _bare(self, row: Row) -> Row:
        """A cell with another label or unit than its column's keeps it, and is then no number."""
        for column, label, unit in self._affixes:
            if column < len(row):
                row[column] = row[column].strip().removeprefix(label).removesuffix(unit)
        return row

    def _first_lines(self) -> list[str]:
        lines, size = [], 0
        with open_text(self.path) as file:
            for line in islice(self._lines(file), MAX_PREAMBLE + _HEAD_ROWS):
                lines.append(line)
                size += len(line)
                if size > _HEAD_CHARACTERS and len(lines) > MAX_PREAMBLE:
                    break
        return lines

    def _lines(self, file: TextIO) -> Iterator[str]:
        while line := file.readline(MAX_LINE + 1):
            if len(line.rstrip("\n")) > MAX_LINE and line.strip("\0\n"):
                raise RecordingError(
                    f"{self.path.name} has a line of over {MAX_LINE:,} characters; is it a CSV "
                    "file?"
                )
            line = line.replace("\0", "")  # a power loss can leave zeros at the end
            if len(line) > MAX_COLUMNS:
                line = line[: len(line.rstrip(",;\t\n")) + _MOST_EMPTY].rstrip("\n") + "\n"
            yield _FRAMING.sub("", line) if "*" in line or ">" in line else line

    def _split(self, line: str, separator: str = "") -> Row:
        separator = separator or self._separator
        line = line.rstrip("\n")
        if separator == " ":
            line = " ".join(line.split()).replace(": ", ":").replace(" = ", "=")
        if '"' not in line:
            return line.split(separator)
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])

    def _find_header(self, lines: list[str]) -> tuple[int, str, list[str]]:
        """The number of lines up to the first row, the separator, and the names if any."""
        for number, line in enumerate(lines[: MAX_PREAMBLE + 1], 1):
            for separator in _likeliest_first(line):
                if line.count(separator) >= MAX_COLUMNS and separator != " ":
                    raise RecordingError(
                        f"{self.path.name} has over {MAX_COLUMNS} columns; export only the IMU's"
                    )
                text, cells = self._as_header(line, separator)
                if len(cells) < 3:
                    continue
                below = [self._split(text, separator) for text in lines[number : number + 20]]
                below = [row for row in below if any(cell.strip() for cell in row)]
                labels = list(map(_label, cells))
                if sum(map(bool, labels)) >= 3 and self._names_vectors(labels):
                    if all(list(map(_label, row)) == labels for row in below[:1]):
                        return number - 1, separator, labels
                elif _is_data(cells) and not self._names_vectors(cells):
                    if text == line.lstrip() or separator == " ":  # no comment
                        if self._has_chosen([""] * len(cells)):
                            return number - 1, separator, []
                        break
                elif _split_alike(below) and (
                    self._names_vectors(cells)
                    or (self._has_chosen(cells, by_number=any(map(_is_data, below[:2]))))
                ):
                    return number, separator, cells
        if found := self._aid_header(lines):
            return found
        seen = next((line.strip() for line in lines if line.strip()), None)
        if seen is None:
            raise RecordingError(f"{self.path.name} is empty")
        raise RecordingError(
            f"{self.path.name} is not a bag, and has no header with gyro x, y and z columns in its "
            f"first {MAX_PREAMBLE + 1} lines (it starts {listing([seen])}); give them by name or "
            "by number with --column gyro=X,Y,Z --column accel=X,Y,Z, and --column time=T or "
            "--sample-rate HZ"
        )

    def _aid_header(self, lines: list[str]) -> tuple[int, str, list[str]] | None:
        """Of a file that has no vector, and may have no more than a time and a speed."""
        if not self._aid_columns:
            return None
        for number, line in enumerate(lines[: MAX_PREAMBLE + 1], 1):
            for separator in _likeliest_first(line):
                _, cells = self._as_header(line, separator)
                below = (self._split(text, separator) for text in lines[number : number + 20])
                filled = (row for row in below if "".join(row).strip(" -"))
                first = next((row for row in filled if not _is_unit_row(row)), [])
                if (
                    min(len(cells), len(first)) > 1
                    and not any(map(is_number, cells))
                    and any(
                        names_aid(name, cells, self.path.name, chosen)
                        for name, chosen in self._aid_columns.items()
                    )
                    and any(map(_is_value, first))
                ):
                    return number, separator, cells
        return None

    def _as_header(self, line: str, separator: str) -> tuple[str, list[str]]:
        """The line without a comment's mark, and its cells."""
        text = re.sub(r"^\s*(#|//|% )\s*", "", line)
        if separator == " ":
            text = re.sub(r"\s+(?=[(\[])", "", text)
        return text, [plain(name) for name in self._split(text, separator)[:MAX_COLUMNS]]

    def _names_vectors(self, header: list[str]) -> bool:
        return bool(candidates(header, self.path.stem).keys() & {*SENSORS, ""})

    def _has_chosen(self, header: list[str], by_number: bool = True) -> bool:
        return any(
            all(
                column_named(header, name) is not None and (by_number or not name.isdecimal())
                for name in names
            )
            for names in self._chosen
        )


def _likeliest_first(line: str) -> list[str]:
    return sorted(_SEPARATORS, key=lambda s: (s == " ", -line.count(s)))


def _label(cell: str) -> str:
    match = _CELL.fullmatch(cell.strip()[:80])
    return match[1][:-1].strip() if match and match[1] else ""


def _affixes(rows: list[Row]) -> list[tuple[int, str, str]]:
    """The label and the unit that most cells of a column have round their number."""
    votes = Counter(
        (column, match[1] or "", match[2] or "")
        for row in rows
        for column, cell in enumerate(row)
        if (match := _CELL.fullmatch(cell.strip()[:80])) and (match[1] or match[2])
    )
    return [
        (column, label, unit)
        for (column, label, unit), count in votes.items()
        if 2 * count > sum(bool(row[column:] and row[column].strip()) for row in rows)
        and (not unit or is_unit(unit))
    ]


def _is_value(cell: str) -> bool:
    return is_number(cell) or bool(_CELL.fullmatch(cell.strip()[:80]))


def _is_data(row: Row) -> bool:
    cells = [cell.strip() for cell in row if cell.strip()]
    numbers = sum(map(_is_value, cells))
    return numbers >= 3 and 2 * numbers > len(cells)


def _split_alike(rows: list[Row]) -> bool:
    """Whether the header's separator also splits the lines below, if there are any."""
    return any(sum(map(is_number, row)) >= 3 for row in rows) or all(len(row) > 3 for row in rows)


def _is_unit_row(row: Row) -> bool:
    units, filled = sum(map(is_unit, row)), sum(bool(cell.strip()) for cell in row)
    return (units >= 2 or 0 < units == filled) and not any(map(is_number, row))

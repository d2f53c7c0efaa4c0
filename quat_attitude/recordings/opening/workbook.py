"""The sheets of an .xlsx workbook as lines of text.

openpyxl's own reader builds whole parts of the XML in memory and fills in every empty cell, so a
small file can take any time and memory. This one passes through the XML once, and sees only the
cells that hold something.
"""

import posixpath
from array import array
from collections.abc import Callable, Iterator
from datetime import date, time
from xml.parsers import expat
from zipfile import ZipFile

from openpyxl.styles import numbers
from openpyxl.utils import column_index_from_string
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH, from_excel

from ..tables.layout import MAX_COLUMNS, MAX_LINE

_PIECE = 1 << 16  # bytes parsed at a time
_LONGEST_TAG = 1 << 20  # bytes
_DEEPEST = 64  # elements; a sheet has seven
_MOST_ENTRIES = 1 << 17  # sheets and styles; Excel stops at 65,490 styles
_MOST_BLANK_ROWS = 20  # in a run; up to here, a line's number is its row's

Attributes = dict[str, str]
Element = tuple[str, str, Attributes, str]  # its parent's name, its own, and its text


class Workbook:
    def __init__(self, archive: ZipFile) -> None:
        self._archive = archive
        links = self._listed("xl/_rels/workbook.xml.rels", "Relationship")
        parts = {
            link["Id"]: (posixpath.basename(link["Type"]), _part_name(link["Target"]))
            for _, _, link, _ in links
        }
        titles = {}
        self._epoch = WINDOWS_EPOCH
        for _, name, about, _ in self._listed("xl/workbook.xml", "sheet", "workbookPr"):
            if name == "sheet":
                kind, part = parts[next(v for key, v in about.items() if key.endswith(":id"))]
                if kind == "worksheet":
                    titles[part] = about["name"]
            elif about.get("date1904") in ("1", "true"):
                self._epoch = MAC_EPOCH
        self.sheets = {title: part for part, title in titles.items()}
        shared = dict(parts.values())
        self._is_duration = self._date_styles(shared["styles"]) if "styles" in shared else {}
        self._strings, self._ends = bytearray(), array("I", [0])
        if "sharedStrings" in shared:
            self._read_strings(shared["sharedStrings"])

    def lines(self, title: str) -> Iterator[str]:
        """Without quoting, so that CSV text pasted into one column reads as that CSV."""
        cells: list[str] = []
        value, width, length, column, row, written = "", 0, 0, 0, 0, 0
        for parent, name, about, text in self._elements(self.sheets[title]):
            if name == "v" or (name == "t" and parent != "rPh"):
                value = (value + text)[: MAX_LINE + 1]
            elif name == "c":
                letters = about.get("r", "").rstrip("0123456789")
                column = column_index_from_string(letters) if letters else column + 1
                # A line that is too long is refused when it is read, so the rest of it is not kept.
                if cell := length <= MAX_LINE and value and self._cell_text(value, about):
                    cells += [""] * (column - len(cells) - 1) + [cell]
                    length += len(cell) + 1
                value = ""
            elif name == "row":
                row = int(about.get("r", row + 1))
                if cells:
                    width = min(max(width, len(cells)), MAX_COLUMNS)
                    blank = min(row - written - 1, _MOST_BLANK_ROWS)
                    yield "\n" * blank + "\t".join(cells) + "\t" * (width - len(cells)) + "\n"
                    written = row
                cells, length, column = [], 0, 0

    def _cell_text(self, value: str, about: Attributes) -> str:
        kind = about.get("t", "n")
        if kind == "s":
            value = self._strings[self._ends[int(value)] : self._ends[int(value) + 1]].decode()
        elif kind == "b":
            return str(value == "1")
        elif kind == "n" and (is_duration := self._is_duration.get(about.get("s"))) is not None:
            try:
                moment = from_excel(float(value), self._epoch, is_duration)
            except (OverflowError, ValueError):
                return "#VALUE!"
            return moment.isoformat() if isinstance(moment, date | time) else str(moment)
        elif kind == "n" and "." in value:
            return repr(float(value))  # Excel writes 0.1 as 0.10000000000000001
        return " ".join(value.replace("_x000D_", " ").split())

    def _read_strings(self, part: str) -> None:
        for parent, name, _, text in self._elements(part):
            if name == "t" and parent != "rPh":
                self._strings += text.encode()
            elif name == "si":
                self._ends.append(len(self._strings))

    def _date_styles(self, part: str) -> dict[str | None, bool]:
        """For each style that shows a date or a time, whether that is a duration."""
        listed = self._listed(part, "numFmt", "xf")
        formats = numbers.BUILTIN_FORMATS | {
            int(about["numFmtId"]): about["formatCode"][:255]
            for parent, _, about, _ in listed
            if parent == "numFmts"
        }
        styles = (about for parent, _, about, _ in listed if parent == "cellXfs")
        codes = (formats.get(int(style.get("numFmtId", 0))) for style in styles)
        return {
            str(index): numbers.is_timedelta_format(code)
            for index, code in enumerate(codes)
            if numbers.is_date_format(code)
        }

    def _listed(self, part: str, *names: str) -> list[Element]:
        found = []
        for element in self._elements(part):
            if element[1] in names:
                found.append(element)
                if len(found) > _MOST_ENTRIES:
                    raise ValueError(f"{part} has over {_MOST_ENTRIES:,} entries")
        return found

    def _elements(self, part: str) -> Iterator[Element]:
        """Each one as it ends."""
        ended: list[Element] = []
        texts: list[str] = []
        parser, size = _parser(ended.append, texts), 0
        with self._archive.open(part) as file:
            while data := file.read(_PIECE):
                parser.Parse(data)
                size += len(data)
                if max(size - parser.CurrentByteIndex, sum(map(len, texts))) > _LONGEST_TAG:
                    raise ValueError(f"{part} has a tag or a text that is too long")
                yield from ended
                ended.clear()
        parser.Parse(b"", True)
        yield from ended


def _parser(add: Callable[[Element], object], texts: list[str]) -> expat.XMLParserType:
    opened: list[tuple[str, Attributes]] = [("", {})]

    def start(name: str, attributes: Attributes) -> None:
        opened.append((name.rpartition(":")[2], attributes))
        texts.clear()
        if len(opened) > _DEEPEST:
            raise ValueError("its XML is nested too deeply")

    def end(_: str) -> None:
        name, attributes = opened.pop()
        add((opened[-1][0], name, attributes, "".join(texts)))
        texts.clear()

    def refuse(*_: object) -> None:
        raise ValueError("its XML declares a document type, which no workbook does")

    parser = expat.ParserCreate(intern=None)
    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = texts.append, refuse
    return parser


def _part_name(target: str) -> str:
    return posixpath.normpath(posixpath.join("/xl", target)).lstrip("/")

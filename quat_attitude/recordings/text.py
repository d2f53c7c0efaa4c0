"""Opens text in whatever encoding an editor, a spreadsheet or a device saved it."""

import codecs
from contextlib import suppress
from pathlib import Path
from typing import TextIO

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def _as_windows_text(error: UnicodeError) -> tuple[str, int]:
    """What is not UTF-8 is read as Windows-1252: only signs such as µ and ° matter."""
    if not isinstance(error, UnicodeDecodeError):
        raise error
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("quat_attitude.windows", _as_windows_text)


def printable(text: str) -> str:
    """With control characters spelled out, and a file name that is not UTF-8 read as text is."""
    with suppress(UnicodeEncodeError):
        text = text.encode(errors="surrogateescape").decode(errors="quat_attitude.windows")
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def open_text(path: Path) -> TextIO:
    with path.open("rb") as file:
        start = file.read(512)
    encoding = next((name for mark, name in _MARKS if start.startswith(mark)), None)
    if encoding is None:
        even, odd = start[0::2].count(0), start[1::2].count(0)
        if abs(even - odd) > len(start) // 4:
            encoding = "utf-16-be" if even > odd else "utf-16-le"
    errors = "replace" if encoding else "quat_attitude.windows"
    return path.open(encoding=encoding or "utf-8-sig", errors=errors)

"""Rows from a sqlite3 file whose end is missing.

SQLite reaches rows through pages that are written later than the rows, so it can lose a whole
table to a missing tail. The rows themselves sit in leaf pages that can be read one by one.
"""

from collections.abc import Iterator
from pathlib import Path

_TABLE_LEAF = 13
_INTEGER_BYTES = {1: 1, 2: 2, 3: 3, 4: 4, 5: 6, 6: 8}

Value = int | str | bytes | None


def _layout(path: Path) -> tuple[int, int]:
    """The page size, and the number of pages that the header promises."""
    with path.open("rb") as file:
        header = file.read(32)
    size = int.from_bytes(header[16:18], "big")
    return (65536 if size == 1 else max(size, 512)), int.from_bytes(header[28:32], "big")


def is_truncated(path: Path) -> bool:
    size, pages = _layout(path)
    return path.stat().st_size < size * max(pages, 1)


def leaf_rows(path: Path) -> Iterator[tuple[float, int, list[Value]]]:
    """The share of the file read, the row id and the leading values of every row of any table."""
    size, total = _layout(path)[0], path.stat().st_size
    with path.open("rb") as file:
        while len(page := file.read(size)) == size:
            if page[0] != _TABLE_LEAF:
                continue
            for cell in range(min(int.from_bytes(page[3:5], "big"), size // 2)):
                start = int.from_bytes(page[8 + 2 * cell : 10 + 2 * cell], "big")
                try:
                    length, start = _varint(page, start)
                    row_id, start = _varint(page, start)
                    row = list(_values(page[start : start + _local_bytes(length, size)]))
                except IndexError:
                    continue
                yield file.tell() / total, row_id, row


def _local_bytes(length: int, page_size: int) -> int:
    """How much of a row is in its leaf page; the rest is in overflow pages."""
    most, least = page_size - 35, (page_size - 12) * 32 // 255 - 23
    if length <= most:
        return length
    local = least + (length - least) % (page_size - 4)
    return local if local <= most else least


def _values(record: bytes) -> Iterator[Value]:
    header_end, at = _varint(record, 0)
    end = header_end
    while at < header_end:
        kind, at = _varint(record, at)
        length = (kind - 12) // 2 if kind >= 12 else 8 if kind == 7 else _INTEGER_BYTES.get(kind, 0)
        start, end = end, end + length
        if end > len(record):
            return
        data = record[start:end]
        if kind >= 12:
            yield data.decode(errors="replace") if kind % 2 else data
        elif kind in _INTEGER_BYTES:
            yield int.from_bytes(data, "big", signed=True)
        else:
            yield kind - 8 if kind in (8, 9) else None


def _varint(data: bytes, at: int) -> tuple[int, int]:
    value = 0
    for index in range(at, at + 8):
        value = value << 7 | data[index] & 0x7F
        if data[index] < 0x80:
            return value, index + 1
    return value << 8 | data[at + 8], at + 9

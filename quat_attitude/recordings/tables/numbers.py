"""Numbers as spreadsheets in any country write them."""

import re
from collections.abc import Iterable
from decimal import Decimal, InvalidOperation

from .units import plain

_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(?:([., '’])\d{3})(?:\1\d{3})*(?:(?!\1)[.,]\d*)?")
_BOOKKEEPING = re.compile(r"\(([\d.,]+(?:[eE][+-]?\d+)?)\)|([\d.,]+(?:[eE][+-]?\d+)?)-")


def decimal_mark(cells: Iterable[str]) -> str:
    """The decimal mark: the last mark in most of these readings."""
    marks = [match[1] for cell in cells if (match := re.search(r"([.,])[^.,]*$", cell))]
    return "," if marks.count(",") > marks.count(".") else "."


def standard(cell: str, mark: str) -> str:
    """The cell as Python reads numbers, if it is one."""
    text = cell if cell.isascii() else plain(cell).replace("–", "-")
    text = text.strip().lstrip("'").removeprefix("=").strip('"')
    if negative := _BOOKKEEPING.fullmatch(text):
        text = f"-{negative[1] or negative[2]}"
    grouped = _GROUPED.fullmatch(text)
    if grouped and grouped[1] != mark:
        text = text.replace(grouped[1], "")
    return text.replace(",", ".")


def is_number(cell: str) -> bool:
    try:
        float(standard(cell, "."))
    except ValueError:
        return False
    return True


def floats(cells: list[str], mark: str) -> list[float]:
    """None of them if all are blank. Raises ValueError for a cell that is no number."""
    try:
        return list(map(float, cells))
    except ValueError:
        texts = [standard(cell, mark) for cell in cells] if any(cells) else []
        return list(map(float, texts)) if any(texts) else []


def exact(cell: str, mark: str) -> Decimal:
    """For times, which have more digits than a float. Raises ValueError likewise."""
    try:
        number = Decimal(cell if mark == "." and "," not in cell else standard(cell, mark))
    except InvalidOperation:
        try:
            number = Decimal(standard(cell, mark))
        except InvalidOperation:
            raise ValueError("not a number") from None
    if not number.is_finite() or number.adjusted() > 20:
        raise ValueError("out of range")
    return number

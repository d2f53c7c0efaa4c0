"""Numbers as spreadsheets in any country write them."""

import re
from collections.abc import Iterable

from .names import plain

_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(?:([., '’])\d{3})(?:\1\d{3})*(?:(?!\1)[.,]\d*)?")
_BOOKKEEPING = re.compile(r"\(([\d.,]+(?:[eE][+-]?\d+)?)\)|([\d.,]+(?:[eE][+-]?\d+)?)-")


def decimal_mark(cells: Iterable[str]) -> str:
    """The mark that most of these readings have last."""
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

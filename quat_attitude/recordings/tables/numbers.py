"""Numbers as spreadsheets in any country write them."""

import re
from collections.abc import Iterable

_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(?:([., '’])\d{3})(?:\1\d{3})*(?:(?!\1)[.,]\d*)?")
_CLEAN = str.maketrans({"−": "-", "–": "-", "\u00a0": " ", "\u202f": " ", "\u2009": " "})


def decimal_mark(cells: Iterable[str]) -> str:
    """The mark that most of these readings have last."""
    marks = [match[1] for cell in cells if (match := re.search(r"([.,])[^.,]*$", cell))]
    return "," if marks.count(",") > marks.count(".") else "."


def standard(cell: str, mark: str) -> str:
    """The cell as Python reads numbers, if it is one."""
    text = cell.translate(_CLEAN).strip().lstrip("'").removeprefix("=").strip('"')
    grouped = _GROUPED.fullmatch(text)
    if grouped and grouped[1] != mark:
        text = text.replace(grouped[1], "")
    return text.replace(",", ".")

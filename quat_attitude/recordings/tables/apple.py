"""Recognises a recording from iOS, whose accelerations have the opposite sign."""

import csv
import re
from collections.abc import Iterator

from ..text import open_text
from .names import parse_name
from .table import Table

_SYSTEM_KEY = re.compile(r"(device )?(platform|os|os name|operating system)")
_APPLE = re.compile(r"(ios|ipados|watchos|iphone os)(?![a-z])")
_CORE_MOTION = re.compile(r"\b(user|accelerometer) acceleration$")
_PAIR = re.compile(r"""([a-z][a-z_ ]{1,30})["']?[ \t]*[:=,;\t][ \t"']*(?=([a-z ]{1,20}))""")


def apple_evidence(table: Table) -> str:
    """What says that the table has iOS's sign; empty if nothing does."""
    texts = {"the title": table.layout.preamble}
    for ending in ("csv", "json", "txt"):
        for path in table.layout.path.parent.glob(f"[Mm]etadata.{ending}"):
            if path.is_file():
                with open_text(path) as file:
                    texts[path.name] = file.read(65536)
    for name, text in texts.items():
        pairs = [(key.replace("_", " ").strip(), value.strip()) for key, value in _pairs(text)]
        if any(key.startswith("standardi") and value == "true" for key, value in pairs):
            return ""  # the app has converted them
        if any(_SYSTEM_KEY.fullmatch(key) and _APPLE.match(value) for key, value in pairs):
            return f"{name} says iOS"
    if any(_CORE_MOTION.search(parse_name(name).words) for name in table.header):
        return "the columns have iOS's names"
    return ""


def _pairs(text: str) -> Iterator[tuple[str, str]]:
    """Keys and values, side by side or one row above the other."""
    yield from _PAIR.findall(text.lower())
    lines = [line[:4096] for line in text.lower().replace("\0", "").splitlines()[:2]]
    for separator in ",;\t" if lines[1:] else "":
        keys, values = (next(csv.reader([line], delimiter=separator), []) for line in lines)
        yield from zip(keys, values, strict=False)

"""Puts settings into the text of a parameter file, so that all else stays, comments included."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from ..parameter_file import read_parameter_file
from ..recording import RecordingError
from ..text import open_text

_NEW_FILE = "# Written by quat-attitude calibrate.\n/**:\n  ros__parameters:\n"


def write_parameters(path: Path, given: Path | None, values: Mapping[str, Any]) -> None:
    text = _NEW_FILE
    if given:
        with open_text(given) as file:
            text = file.read().replace("\u00a0", " ").rstrip("\x1a").expandtabs(2)
    sections = [s for tree in yaml.compose_all(text, yaml.BaseLoader) for s in _sections(tree)]
    # Ours is the last section that the reader heeds.
    for key, section in reversed(sections):
        path.write_text(_edited(text, key, section, values), encoding="utf-8")
        if values.items() <= read_parameter_file(path, lambda _: None).items():
            return
    raise RecordingError(f"cannot add settings to {given}; calibrate without --params-file")


def _sections(node: Any) -> Iterator[tuple[Any, Any]]:
    for key, value in node.value if isinstance(node, yaml.MappingNode) else ():
        if key.value == "ros__parameters":
            yield key, value
        else:
            yield from _sections(value)


def _edited(text: str, key: Any, section: Any, values: Mapping[str, Any]) -> str:
    entries = section.value if isinstance(section, yaml.MappingNode) else []
    edits = [
        (name.end_mark.index, _end(value), f": {_written(values[name.value])}")
        for name, value in entries
        if name.value in values
    ]
    present = [name.value for name, _ in entries]
    new = [f"{name}: {_written(value)}" for name, value in values.items() if name not in present]
    if getattr(section, "flow_style", False):
        at = section.start_mark.index + 1
        edits.append((at, at, "".join(f"{entry}, " for entry in new)))
    elif entries:
        at, indent = entries[0][0].start_mark.index, " " * entries[0][0].start_mark.column
        edits.append((at, at, "".join(f"{entry}\n{indent}" for entry in new)))
    else:
        indent = " " * (key.start_mark.column + 2)
        lines = "".join(f"\n{indent}{entry}" for entry in new)
        edits.append((key.end_mark.index, _end(section), f":{lines}"))
    for start, end, replacement in sorted(edits, reverse=True):
        text = text[:start] + replacement + text[end:]
    return text


def _end(node: Any) -> int:
    """A list in block style ends, for the parser, only where the next key begins."""
    in_block = isinstance(node, yaml.SequenceNode) and not node.flow_style
    return _end(node.value[-1]) if in_block else int(node.end_mark.index)


def _written(value: Any) -> str:
    """Every number has a point, or ROS would take it for an integer."""
    if isinstance(value, tuple):
        return f"[{', '.join(map(_written, value))}]"
    return value if isinstance(value, str) else np.format_float_positional(value, trim="0")

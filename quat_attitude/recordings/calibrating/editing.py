"""Edits settings in the text of a parameter file, and keeps all else, including comments."""

import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import yaml

from ...parameters.sections import applies, parse_sections
from ..parameter_file import addressee, parameter_text, read_parameter_file
from ..recording import RecordingError

_NEW_FILE = "# Written by quat-attitude calibrate.\n/**:\n  ros__parameters:\n"
_COMMA, _LINE_END = re.compile(r"\s*, ?"), re.compile(r" *(\n|\Z)")

Edit = tuple[int, int, str]  # a span of the text, and what replaces it


class _Section(NamedTuple):
    name: str
    key: Any  # the nodes of `ros__parameters` and of what is under it
    body: Any

    @property
    def entries(self) -> list[tuple[Any, Any]]:
        return self.body.value if isinstance(self.body, yaml.MappingNode) else []

    @property
    def in_braces(self) -> bool:
        return bool(getattr(self.body, "flow_style", False))


def write_parameters(path: Path, given: Path | None, values: Mapping[str, Any]) -> None:
    """Leaves one entry for each value in the node's sections, as ROS could use any of two."""
    text = parameter_text(given).expandtabs(2) if given else _NEW_FILE
    node = addressee(parse_sections(text), lambda _: None)
    trees = yaml.compose_all(text, yaml.BaseLoader)
    sections = [s for tree in trees for s in _sections(tree, "") if applies(s.name, node)]
    # Every node that had an old value gets the new one.
    holders = [s for s in sections if any(name.value in values for name, _ in s.entries)]
    ours = max(holders, key=lambda s: s.name.count("*")) if holders else sections[-1]
    edits = list(_set(text, ours, values))
    edits += [edit for s in holders if s is not ours for edit in _cleared(text, s, values)]
    pieces, done = [], 0
    for start, end, replacement in sorted(edits):
        pieces += [text[done:start], replacement]
        done = end
    path.write_text("".join(pieces) + text[done:], encoding="utf-8")
    with suppress(ValueError):
        if values.items() <= read_parameter_file(path, lambda _: None, node).items():
            return
    raise RecordingError(f"cannot add settings to {given}; calibrate without --params-file")


def _sections(node: Any, name: str) -> Iterator[_Section]:
    for key, value in node.value if isinstance(node, yaml.MappingNode) else ():
        if key.value != "ros__parameters":
            yield from _sections(value, f"{name}/{key.value}")
        elif name:
            yield _Section(name, key, value)


def _set(text: str, section: _Section, values: Mapping[str, Any]) -> Iterator[Edit]:
    left = dict(values)
    for name, value in section.entries:
        if name.value in left:
            yield name.end_mark.index, _end(value), f": {_written(left.pop(name.value))}"
        elif name.value in values:
            yield _removal(text, section, name, value)
    new = [f"{name}: {_written(value)}" for name, value in left.items()]
    if section.in_braces:
        at = section.body.start_mark.index + 1
        yield at, at, "".join(f"{entry}, " for entry in new)
    elif section.entries:
        first = section.entries[0][0].start_mark
        yield first.index, first.index, "".join(f"{entry}\n{' ' * first.column}" for entry in new)
    else:
        indent = " " * (section.key.start_mark.column + 2)
        lines = "".join(f"\n{indent}{entry}" for entry in new)
        yield section.key.end_mark.index, _end(section.body), f":{lines}"


def _cleared(text: str, section: _Section, names: Collection[str]) -> Iterator[Edit]:
    old = [(name, value) for name, value in section.entries if name.value in names]
    yield from (_removal(text, section, name, value) for name, value in old)
    if len(old) == len(section.entries) and not section.in_braces:
        at = text.index(":", section.key.end_mark.index) + 1
        yield at, at, " {}"  # ROS refuses a key with nothing under it


def _removal(text: str, section: _Section, name: Any, value: Any) -> Edit:
    """With its comma, or its line if that has no comment."""
    start, end = name.start_mark.index, _end(value)
    if rest := (_COMMA if section.in_braces else _LINE_END).match(text, end):
        return start - (0 if section.in_braces else name.start_mark.column), rest.end(), ""
    return start, end, ""


def _end(node: Any) -> int:
    """A list in block style ends, for the parser, only where the next key begins."""
    in_block = isinstance(node, yaml.SequenceNode) and not node.flow_style
    return _end(node.value[-1]) if in_block else int(node.end_mark.index)


def _written(value: Any) -> str:
    """Every number has a point, or ROS would take it for an integer."""
    if isinstance(value, tuple):
        return f"[{', '.join(map(_written, value))}]"
    return value if isinstance(value, str) else np.format_float_positional(value, trim="0")

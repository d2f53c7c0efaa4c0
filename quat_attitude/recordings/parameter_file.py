"""Settings from a ROS 2 parameter file."""

from pathlib import Path
from typing import Any

from ..parameters import is_ros_parameter, typed
from ..parameters.sections import (
    NODE_NAME,
    Sections,
    applies,
    overlooked,
    parse_sections,
    values_for,
)
from ..settings import ABOUT, unknown_name
from .recording import Warn
from .text import open_text

MAX_BYTES = 1 << 20
_PLAIN_NODE = f"/{NODE_NAME}"


def read_parameter_file(path: Path, warn: Warn, node: str = "") -> dict[str, Any]:
    """The settings that ROS gives to `node`, or else to the node that the file was written for."""
    try:
        sections = _load(path)
        node = node or addressee(sections, lambda text: warn(f"{path.name} {text}"))
        values = {}
        for name, text in values_for(sections, node).items():
            if name in ABOUT:
                values[name] = typed(name, text)
            elif not is_ros_parameter(name):
                warn(f"{path.name}: {unknown_name(name)}")
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    return values


def addressee(sections: Sections, warn: Warn) -> str:
    """The node that the file is for: /attitude, unless it names only one in a namespace."""
    named = [name for name in sections if name.rpartition("/")[2] == NODE_NAME]
    exact = [name for name in named if "*" not in name]
    nodes = list(dict.fromkeys(map(_example, exact or named)))
    if _PLAIN_NODE in nodes:
        return _PLAIN_NODE
    general = [name for name in sections if applies(name, _PLAIN_NODE)]
    if len(nodes) == 1:
        if values_for(sections, _PLAIN_NODE).keys() & ABOUT:
            warn(
                f"is read for the node {(exact or named)[0]}, the only {NODE_NAME} node that it "
                "names"
            )
        return nodes[0]
    if nodes and (not general or overlooked(sections, _PLAIN_NODE)):
        raise ValueError(f"it has settings for several nodes ({', '.join(named)}); keep one")
    if general:
        if ignored := exact or overlooked(sections, _PLAIN_NODE):
            warn(f"is read for the node {_PLAIN_NODE}, so {', '.join(ignored):.200} is ignored")
        return _PLAIN_NODE
    if len(sections) == 1:
        [only] = sections
        warn(f"is for the node {only!r}, not {NODE_NAME!r}; using it anyway")
        return _example(only)
    raise ValueError(
        "it has no settings for this node; put them under '/**:' and then 'ros__parameters:'"
    )


def _example(section: str) -> str:
    """The shortest full name that a section applies to; `*` stays, to match only itself."""
    return "/" + "/".join(part for part in section.split("/") if part not in ("", "**"))


def parameter_text(path: Path) -> str:
    if path.stat().st_size > MAX_BYTES:
        raise ValueError(f"over {MAX_BYTES >> 20} MiB is too large for a parameter file")
    with open_text(path) as file:
        return file.read().replace("\u00a0", " ").rstrip("\x1a")


def _load(path: Path) -> Sections:
    text = parameter_text(path)
    try:
        return parse_sections(text.expandtabs(2))
    except ValueError as error:
        if "\t" not in text:
            raise
        raise ValueError(f"{error}. The file has tabs; indent it with spaces only") from None

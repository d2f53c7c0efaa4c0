"""Settings from a ROS 2 parameter file."""

from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

import yaml

from ..parameters import is_ros_parameter, typed
from ..settings import ABOUT, unknown_name
from .recording import Warn
from .text import open_text

MAX_BYTES = 1 << 20
NODE_NAME = "attitude"


def read_parameter_file(path: Path, warn: Warn) -> dict[str, Any]:
    """The attitude node's settings. As in ROS, of two sections that match it, the later wins."""
    sections = dict(_sections(_load(path), ""))
    ours = [name for name in sections if _names_us(name)]
    named = [name for name in ours if "*" not in name]
    if len(named) > 1:
        if f"/{NODE_NAME}" not in named:
            raise ValueError(
                f"{path} has settings for several nodes ({', '.join(named)}); keep one of them"
            )
        ours = [name for name in ours if name not in named or name == f"/{NODE_NAME}"]
    if not ours and len(sections) == 1:
        ours = list(sections)
        warn(f"{path.name} is for the node {ours[0]!r}, not {NODE_NAME!r}; using it all the same")
    if not ours:
        raise ValueError(
            f"{path} has no settings for this node; put them under '/**:' and then "
            "'ros__parameters:'"
        )
    values = {}
    for section in ours:
        for name, text in sections[section].items():
            if name in ABOUT:
                try:
                    values[name] = typed(name, text)
                except ValueError as error:
                    raise ValueError(f"{path}: {error}") from None
            elif not is_ros_parameter(name):
                warn(f"{path.name}: {unknown_name(name)}")
    return values


def _names_us(section: str) -> bool:
    return fnmatchcase(NODE_NAME, section.rpartition("/")[2])


class _Loader(yaml.BaseLoader):
    """Leaves every value as text; like ROS, takes no aliases."""

    def compose_node(self, parent: Any, index: Any) -> Any:
        if self.check_event(yaml.AliasEvent):
            raise yaml.YAMLError("ROS parameter files cannot use aliases")
        return super().compose_node(parent, index)


def _load(path: Path) -> Any:
    if path.stat().st_size > MAX_BYTES:
        raise ValueError(f"{path} is over {MAX_BYTES >> 20} MiB, too large for a parameter file")
    with open_text(path) as file:
        text = file.read().replace("\u00a0", " ").rstrip("\x1a").expandtabs(2)
    try:
        return yaml.load(text, _Loader)
    except (yaml.YAMLError, RecursionError) as error:
        raise ValueError(f"{path} is not valid YAML: {' '.join(str(error).split())}") from None


def _sections(tree: Any, prefix: str) -> list[tuple[str, dict[str, Any]]]:
    found = []
    for key, value in tree.items() if isinstance(tree, dict) else ():
        if key == "ros__parameters" and prefix:
            found.append((prefix, value if isinstance(value, dict) else {}))
        else:
            found += _sections(value, f"{prefix}/{key.strip('/')}")
    return found

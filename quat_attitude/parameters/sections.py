"""The sections of a ROS 2 parameter file, and which of them ROS gives to a node."""

import re
from typing import Any

import yaml

from ..settings import ABOUT

NODE_NAME = "attitude"

# Each section's values as text, by the section's name, in order of first appearance.
Sections = dict[str, dict[str, Any]]


def parse_sections(text: str) -> Sections:
    """As in rcl, a repeated section name adds to the first section of that name."""
    sections: Sections = {}
    try:
        for document in yaml.compose_all(text, _Loader):
            _collect(document, "", sections)
    except (yaml.YAMLError, RecursionError) as error:
        raise ValueError(f"not valid YAML: {' '.join(str(error).split())}") from None
    return sections


def applies(section: str, node: str) -> bool:
    """Whether a section applies to the node with this full name.

    In the section's name, `*` matches one part of the node's name, and `**` any number of parts.
    """
    parts = [part for part in node.split("/") if part]
    matched = {0}  # how many parts the section's name can have covered so far
    for word in filter(None, section.split("/")):
        if word == "**":
            matched = {count for start in matched for count in range(start, len(parts) + 1)}
        else:
            matched = {at + 1 for at in matched if at < len(parts) and word in ("*", parts[at])}
    return len(parts) in matched


def values_for(sections: Sections, node: str) -> dict[str, Any]:
    """If two sections apply, the later one wins, even if the earlier has a more exact name."""
    return {
        name: value
        for section, values in sections.items()
        if applies(section, node)
        for name, value in values.items()
    }


def overlooked(sections: Sections, node: str) -> list[str]:
    """The sections that contain our settings, if none of them applies to the node."""
    ours = [section for section, values in sections.items() if values.keys() & ABOUT]
    return [] if any(applies(section, node) for section in ours) else ours


class _Loader(yaml.BaseLoader):
    """Rejects YAML aliases, as ROS does."""

    def compose_node(self, parent: Any, index: Any) -> Any:
        if self.check_event(yaml.AliasEvent):
            raise yaml.YAMLError("ROS parameter files cannot use aliases")
        return super().compose_node(parent, index)


def _collect(node: Any, name: str, sections: Sections) -> None:
    for key, value in _entries(node):
        if key == "ros__parameters" and name:
            sections.setdefault(name, {}).update((k, _text(v)) for k, v in _entries(value))
        else:
            _collect(value, re.sub("/+", "/", f"{name}/{key}") if name else key, sections)


def _entries(node: Any) -> list[tuple[str, Any]]:
    pairs = node.value if isinstance(node, yaml.MappingNode) else ()
    return [(str(_text(key)), value) for key, value in pairs]


def _text(node: Any) -> Any:
    if isinstance(node, yaml.ScalarNode):
        return node.value
    if isinstance(node, yaml.SequenceNode):
        return [_text(item) for item in node.value]
    return {key: _text(value) for key, value in _entries(node)}

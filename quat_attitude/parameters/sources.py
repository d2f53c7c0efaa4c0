"""The parameters on a node's command line, and how ROS combines several files and `-p`."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

from ..settings import ABOUT
from . import as_flag, typed
from .sections import NODE_NAME, Sections, applies, overlooked, parse_sections

# Launch arguments must be applied last, so their section needs a name that no other file uses.
LAST_SECTION = f"/**/**/{NODE_NAME}"
_RULE = re.compile(r"(?:(\w+):)?([^:]+):=(.*)", re.DOTALL)


class Source(NamedTuple):
    origin: str
    sections: Sections


def sources_in(words: Sequence[str]) -> list[Source]:
    """The sources in these arguments. Unreadable files are skipped; ROS reports those."""
    sources = []
    for flag, word in pairwise(words):
        if flag == "--params-file":
            with suppress(OSError, ValueError):
                text = Path(word).read_text(errors="replace") if Path(word).is_file() else ""
                sources.append(Source(word, parse_sections(text)))
        elif flag in ("-p", "--param") and (rule := _RULE.fullmatch(word)):
            sources.append(Source("-p or set_parameter", {rule[1] or "/**": {rule[2]: rule[3]}}))
    return sources


def merged(sources: list[Source]) -> Sections:
    """As in rcl, sections are ordered by the first appearance of their name in any source."""
    sections: Sections = {}
    for source in sources:
        for name, values in source.sections.items():
            sections.setdefault(name, {}).update(values)
    return sections


def surprises(sources: list[Source], node: str) -> Iterator[str]:
    """Warnings about settings that ROS silently ignores or overrides."""
    for origin, sections in sources:
        if missed := [s for s in overlooked(sections, node) if _meant_for_us(s, sections[s])]:
            yield (
                f"No setting in {origin} applies to this node, {node}: they are under "
                f"{', '.join(map(repr, missed))}. Put them under '/**' or {node!r}."
            )
    ours = {name: values for name, values in merged(sources).items() if applies(name, node)}
    for name in (*ABOUT, "use_sim_time"):
        given = {key: _value(name, values[name]) for key, values in ours.items() if name in values}
        *earlier, last = given or [LAST_SECTION]
        losers = [_place(sources, key, name) for key in earlier if given[key] != given[last]]
        if losers and last != LAST_SECTION:  # launch arguments are meant to win
            yield (
                f"Sections disagree on {name}: {_place(sources, last, name)} wins over "
                f"{' and '.join(losers)}. ROS applies sections in the order in which their names "
                f"first appear, and -p and set_parameter count as '/**'. Set {name} under one "
                "name only."
            )


def _meant_for_us(section: str, values: dict[str, Any]) -> bool:
    """Excludes other nodes' sections, which may also have publish_tf or publish_rate."""
    return NODE_NAME in section or 2 * len(values.keys() & ABOUT) >= len(values)


def _place(sources: list[Source], section: str, name: str) -> str:
    origin, sections = next(s for s in sources[::-1] if name in s.sections.get(section, ()))
    return f"{sections[section][name]!r:.80} under {section!r} (from {origin})"


def _value(name: str, text: Any) -> Any:
    """The parsed value, so that 1 and 1.0 compare as equal."""
    with suppress(ValueError):
        return typed(name, text) if name in ABOUT else as_flag(text)
    return text

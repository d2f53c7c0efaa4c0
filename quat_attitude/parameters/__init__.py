"""Parses settings from text, with the same types as ROS gives them."""

import re
from typing import Any

from ..settings import DEFAULTS, checked

_TRUE, _FALSE = ("true", "yes", "y", "on"), ("false", "no", "n", "off")


def is_ros_parameter(name: str) -> bool:
    """Whether ROS itself gives every node this parameter."""
    return name in ("use_sim_time", "start_type_description_service") or name.startswith(
        "qos_overrides"
    )


def typed(name: str, text: Any) -> Any:
    """A setting's checked value. The input is text, a list of texts, or already a value."""
    default, value = DEFAULTS.get(name), text
    if isinstance(default, tuple):
        parts = re.findall(r"[^][(),\s]+", text) if isinstance(text, str) else text
        value = [_number(part) for part in parts] if isinstance(parts, list) else text
    elif isinstance(text, str):
        if isinstance(default, bool):
            value = as_flag(text)
        elif isinstance(default, float):
            value = _number(text)
        elif len(text) > 1 and text[0] == text[-1] and text[0] in "'\"":
            value = text[1:-1]
    return checked(name, value)


def as_flag(text: Any) -> Any:
    """True or False if YAML reads the text as a boolean. Otherwise, the text unchanged."""
    word = str(text).strip().lower()
    return True if word in _TRUE else False if word in _FALSE else text


def parse_assignment(text: str) -> tuple[str, Any]:
    match = re.fullmatch(r"\s*([^:=\s]+)\s*:?=(.*)", text, re.DOTALL)
    if not match:
        raise ValueError(f"expected -p name:=value, got {text!r:.80}")
    return match[1], typed(match[1], match[2])


def _number(text: Any) -> Any:
    try:
        return float(text) if isinstance(text, str) else text
    except ValueError:
        return text

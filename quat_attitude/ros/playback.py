"""What the node does differently when a launch file has started one of our players for it."""

import time
from collections.abc import Callable
from typing import Any

# An internal parameter. With it, the node asks for every sample, and silence is not a fault.
PARAMETER = "playback"
ONCE, LOOP = "once", "loop"

# With discovery kept to localhost, Fast DDS learns of older processes only when they next announce
# themselves, which is every 3 s. The player's own pause covers the rest.
_AUDIENCE_SECONDS = 2.7


def take_playback(node: Any) -> str:
    """ONCE or LOOP; empty on a robot. Raises ValueError for another value.

    The parameter is undeclared again. Otherwise `ros2 param dump` would save it during a replay,
    and a robot that starts with that file would not report a silent driver.
    """
    if not node.has_parameter(PARAMETER):
        return ""
    value = node.get_parameter(PARAMETER).value
    node.undeclare_parameter(PARAMETER)
    if value not in ("", ONCE, LOOP):
        raise ValueError(f"{PARAMETER} must be {ONCE} or {LOOP}; got {value!r:.80}")
    return str(value)


def wait_for_audience(found: Callable[[], bool]) -> None:
    """The player starts once the node subscribes, so a later subscriber would miss the start."""
    deadline = time.monotonic() + _AUDIENCE_SECONDS
    while not found() and time.monotonic() < deadline:
        time.sleep(0.02)

"""What the node does differently when a launch file has started one of our players for it."""

import os
import time
from collections.abc import Callable

# Internal. With it the node asks for every sample, and takes silence for no fault.
VARIABLE = "QUAT_ATTITUDE_PLAYBACK"
ONCE, LOOP = "once", "loop"

# With discovery kept to localhost, Fast DDS learns of older processes only when they next announce
# themselves, which is every 3 s. The player's own pause makes up the rest.
_AUDIENCE_SECONDS = 2.7


def playback() -> str:
    """ONCE or LOOP; empty on a robot."""
    return os.environ.get(VARIABLE, "")


def wait_for_audience(found: Callable[[], bool]) -> None:
    """The player starts once the node subscribes, and a listener found later misses the start."""
    deadline = time.monotonic() + _AUDIENCE_SECONDS
    while not found() and time.monotonic() < deadline:
        time.sleep(0.02)

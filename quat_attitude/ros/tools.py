"""The other ROS programs that we start, where they are installed."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

from ament_index_python.packages import get_package_share_directory

# For subscribers to find the player's publishers before the first message; it can take three.
_BAG_DELAY_SECONDS = 4


def has_rviz() -> bool:
    screen = (
        sys.platform != "linux" or os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")
    )
    return bool(screen and shutil.which("rviz2"))


def rviz_config() -> Path:
    return Path(get_package_share_directory("quat_attitude")) / "config" / "attitude.rviz"


def has_bag_player() -> bool:
    if not shutil.which("ros2"):
        return False
    return not subprocess.run(
        ["ros2", "bag", "--help"], capture_output=True, timeout=60, check=False
    ).returncode


def bag_play_command(bag: Path, topics: dict[str, str], rate: float, loop: bool) -> list[str]:
    """Plays only `topics`, each under its new name, so that none of the bag's mixes with ours."""
    command = [
        "ros2",
        "bag",
        "play",
        str(bag),
        "--clock",
        "--rate",
        str(rate),
        "--delay",
        str(_BAG_DELAY_SECONDS),
    ]
    command += ["--disable-keyboard-controls", *(["--loop"] if loop else []), "--topics", *topics]
    remaps = [f"{old}:={new}" for old, new in topics.items() if old != new]
    return command + (["--remap", *remaps] if remaps else [])

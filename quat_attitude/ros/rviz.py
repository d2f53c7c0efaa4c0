"""RViz, where it is installed."""

import os
import shutil
import sys
from pathlib import Path

from ament_index_python.packages import get_package_share_directory


def has_rviz() -> bool:
    screen = (
        sys.platform != "linux" or os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")
    )
    return bool(screen and shutil.which("rviz2"))


def rviz_config() -> Path:
    return Path(get_package_share_directory("quat_attitude")) / "config" / "attitude.rviz"

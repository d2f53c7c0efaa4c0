"""Recognises files that cannot be read here, and says how to convert them."""

import re
from pathlib import Path

from ..text import open_text

_AS_CSV = "export the IMU's readings as CSV"
# What a file starts with, what that makes it, and what to do.
_FORMATS = (
    (
        rb"ULog\x01\x12\x35",
        "a PX4 ULog",
        "convert it with pyulog: ulog2csv -m sensor_combined FILE",
    ),
    (
        rb"\xa3\x95\x80|FMT, ?128,",
        "an ArduPilot log",
        "convert it with pymavlink: mavlogdump.py --format csv --types IMU FILE > imu.csv",
    ),
    (
        rb"\0[\x04-\x07].{6}[\xfd\xfe]",
        "a MAVLink telemetry log",
        "convert it with pymavlink: mavlogdump.py --format csv --types RAW_IMU FILE > imu.csv",
    ),
    (
        rb".*H Product:Blackbox",
        "a Betaflight or INAV blackbox log",
        "convert it with blackbox_decode --unit-rotation deg/s --unit-acceleration g FILE",
    ),
    (rb"#ROS(BAG|RECORD) V1", "a ROS 1 bag in an old format", "convert it with rosbag fix"),
    (rb"\xd0\xcf\x11\xe0", "an old or encrypted Excel workbook", "save it as .xlsx or CSV"),
    (
        rb"PK\x03\x04.{26}mimetypeapplication/vnd.oasis",
        "an OpenDocument",
        "save it as .xlsx or CSV",
    ),
    (rb"7z\xbc\xaf|Rar!\x1a", "an archive of a kind that is not supported", "unpack it first"),
    (rb"\x89HDF", "an HDF5 file", _AS_CSV),
    (rb"MATLAB \d", "a MATLAB file", _AS_CSV),
    (rb"\x93NUMPY", "a numpy array", "load it and pass it to quat_attitude.estimate()"),
    (rb"PAR1\x15", "a Parquet file", _AS_CSV),
    (rb'\s*\[?\s*\{\s*"[^"]*"\s*:[^\n]*(?:\n\s*["{\[]|\s*\Z)', "JSON", _AS_CSV),
)
_START = 16384  # bytes or characters


def known_format(path: Path) -> str:
    """Why a file of a known format cannot be read; empty for any other."""
    with path.open("rb") as file:
        start = file.read(_START)
    for pattern, name, fix in _FORMATS:
        if re.match(pattern, start, re.DOTALL):
            return f"{path.name} is {name}; {fix}"
    return ""


def foreign_format(path: Path) -> str:
    """Likewise, also for any other file that is not text."""
    with open_text(path) as file:
        text = file.read(_START).replace("\0", "")
    # In any language, a table of readings is mostly digits.
    binary = len(re.findall(r"[ -~\t\n]", text)) < 0.6 * len(text)
    return known_format(path) or (
        f"{path.name} is a binary file, but not a bag; {_AS_CSV} with its maker's tool"
        if binary
        else ""
    )

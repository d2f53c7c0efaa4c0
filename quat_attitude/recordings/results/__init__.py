"""Writes estimates, in the format that a file's ending asks for."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from functools import partial
from pathlib import Path
from typing import TextIO

import numpy as np

from ...estimation.blocks import Block, base_attitude
from ...estimation.tracker import Tracker
from ...rotation import euler
from ..bags.writer import bag_writer
from ..recording import RecordingError
from .bag import BagResult
from .decimals import decimals, fixed_point, lines

CSV_HEADER = "t,qx,qy,qz,qw,roll,pitch,yaw,sigma_x,sigma_y,sigma_z,bias_x,bias_y,bias_z"
_FORMATS = {".csv": "csv", ".tum": "tum", ".txt": "tum", ".mcap": "bag", ".db3": "bag", "": "bag"}


def format_of(path: Path | None) -> str:
    if path is None:
        return "csv"
    if path.suffix.lower() not in _FORMATS:
        raise RecordingError(
            f"cannot tell the format from the extension {path.suffix!r}; use .csv, .tum, .mcap, "
            ".db3, or no extension for a ROS 2 bag folder"
        )
    return _FORMATS[path.suffix.lower()]


@contextmanager
def result_writer(path: Path | None, tracker: Tracker) -> Iterator[Callable[[Block], None]]:
    """Without a path, CSV goes to standard output."""
    kind = format_of(path)
    if path and kind == "bag":
        with bag_writer(path) as bag:
            result = BagResult(bag, tracker)
            yield result.write
            result.flush()
        return
    with (
        path.open("w", encoding="ascii", newline="\n") if path else nullcontext(sys.stdout) as file
    ):
        yield (
            _CsvResult(file, tracker).write if kind == "csv" else partial(_write_tum, file, tracker)
        )


class _CsvResult:
    def __init__(self, file: TextIO, tracker: Tracker) -> None:
        self._file, self._tracker = file, tracker
        self._header = CSV_HEADER + "\n"

    def write(self, block: Block) -> None:
        wxyz = base_attitude(block.wxyz, self._tracker)
        # Uncertainty and bias change once in a window; format each value once.
        slow = np.hstack([np.sqrt(block.covariance[:, ::4]), block.gyro_bias])
        changes = np.concatenate([[True], (slow[1:] != slow[:-1]).any(axis=1)])
        text = lines(
            fixed_point(block.stamps, 9, ","),
            decimals(np.roll(wxyz, -1, axis=1), 12, ","),
            decimals(euler.rpy_from_wxyz(wxyz), 9, ","),
            decimals(slow[changes], 9, ",")[np.cumsum(changes) - 1],
        )
        self._file.write(self._header + text)
        self._header = ""


def _write_tum(file: TextIO, tracker: Tracker, block: Block) -> None:
    origin = np.tile(np.frombuffer(b"0 0 0 ", dtype=np.uint8), (len(block), 1))
    xyzw = np.roll(base_attitude(block.wxyz, tracker), -1, axis=1)
    file.write(lines(fixed_point(block.stamps, 9, " "), origin, decimals(xyzw, 12, " ")))

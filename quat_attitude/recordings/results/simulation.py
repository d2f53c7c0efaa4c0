"""Writes a simulated recording with its truth, as a table or a bag."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from ...aids import INPUT_OF, raw_message
from ...messages import cdr, kinds
from ...rotation.checks import Array
from ...samples import SECOND, ImuSample
from ...simulation.trial import Trial
from ..bags.writer import bag_writer
from ..recording import RecordingError
from . import format_of


def write_simulation(path: Path, blocks: Iterable[Trial], start: int) -> None:
    """`start` is the stamp of the time zero."""
    kind = format_of(path)
    if kind == "tum":
        raise RecordingError(
            "a TUM file cannot hold IMU samples; use .csv, .mcap, .db3, or no ending"
        )
    write = _write_bag if kind == "bag" else _write_table
    write(path, blocks, start)


def _write_bag(path: Path, blocks: Iterable[Trial], start: int) -> None:
    with bag_writer(path) as bag:
        for sample in (sample for block in blocks for sample in block.samples(start)):
            stamp = sample.stamp
            if not isinstance(sample, ImuSample):
                source = INPUT_OF[type(sample)]
                bag.write(f"/{source.topic}", source.types[0].name, stamp, raw_message(sample))
            elif sample.orientation:
                bag.write("/imu/data_raw", kinds.IMU, stamp, raw_message(sample))
                bag.write("/truth", kinds.POSE, stamp, cdr.pose(stamp, "world", sample.orientation))


def _write_table(path: Path, blocks: Iterable[Trial], start: int) -> None:
    with path.open("w", encoding="ascii", newline="\n") as file:
        for number, block in enumerate(blocks):
            headings, arrays = zip(*_columns(block), strict=True)
            if not number:
                file.write(f"time (s),{','.join(headings)}\n")
            for t, row in zip(block.t.tolist(), np.column_stack(arrays).tolist(), strict=True):
                seconds, nanoseconds = divmod(start + round(t * SECOND), SECOND)
                cells = ",".join(map(repr, row)).replace("nan", "")
                file.write(f"{seconds}.{nanoseconds:09d},{cells}\n")


def _columns(block: Trial) -> Iterator[tuple[str, Array]]:
    """The headings of each reading that the recording has, and its numbers."""

    def axes(name: str, unit: str, ends: Iterable[str] = "xyz") -> str:
        return ",".join(f"{name}_{end} ({unit})" for end in ends)

    columns = {
        axes("gyro", "rad/s"): block.gyro,
        axes("accel", "m/s^2"): block.accel,
        axes("mag", "T"): block.mag,
        "true_qx,true_qy,true_qz,true_qw": np.roll(block.wxyz, -1, axis=1),
        "latitude (deg),longitude (deg),altitude (m)": block.fix,
        axes("velocity", "m/s", ("east", "north", "up")): block.gnss_velocity,
        "yaw_reference (rad)": block.yaw_reference,
    }
    return ((headings, array) for headings, array in columns.items() if array is not None)

"""Many outputs as arrays, for everything that works offline."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, fields
from itertools import chain, compress
from math import nan
from operator import is_not
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..rotation import algebra
from ..rotation.checks import Array
from ..rotation.scalar import Quat
from ..samples import ImuSample, MagSample, Output, Sample, Sensor
from .tracker import Tracker

BLOCK_ROWS = 2048


@dataclass
class Block:
    stamps: NDArray[np.int64]
    wxyz: Array  # world_q_sensor
    covariance: Array  # (N, 9)
    gyro_bias: Array
    at_rest: NDArray[np.bool_]
    disturbed: NDArray[np.bool_]
    after_gap: NDArray[np.bool_]
    # The details, which are empty unless asked for: they take longer than all of the above.
    gyro: Array
    accel: Array  # NaN where there is none
    strapdown: Array
    device_wxyz: Array  # NaN where there is none
    sensors: NDArray[Any]
    rows: NDArray[np.int64]

    def __len__(self) -> int:
        return len(self.stamps)

    def __getitem__(self, rows: slice) -> "Block":
        """A view: writing to it changes this block."""
        return Block(*(getattr(self, item.name)[rows] for item in fields(self)))

    @staticmethod
    def join(blocks: Sequence["Block"]) -> "Block":
        return Block(
            *(np.concatenate([getattr(b, item.name) for b in blocks]) for item in fields(Block))
        )

    @staticmethod
    def of(outputs: Sequence[Output], details: bool = True) -> "Block":
        stamps, wxyz, beliefs, gyro, accel, after_gap, strapdown, samples, _ = zip(
            *outputs, strict=True
        )
        # Neighbouring rows share one belief; convert each only once.
        changed = np.fromiter(map(is_not, beliefs, (None, *beliefs)), np.bool_, len(beliefs))
        index = np.cumsum(changed) - 1
        covariance, bias, at_rest, disturbed = zip(
            *compress(beliefs, changed.tolist()), strict=True
        )
        sensors: Sequence[Sensor] = ()
        orientations: Sequence[Quat | None] = ()
        rows: Sequence[int] = ()
        if details:
            _, _, _, sensors, orientations, _, rows = zip(*samples, strict=True)
        else:
            gyro = accel = strapdown = ()
        return Block(
            np.array(stamps, dtype=np.int64),
            _table(wxyz, 4),
            _table(covariance, 9)[index],
            _table(bias, 3)[index],
            np.array(at_rest)[index],
            np.array(disturbed)[index],
            np.array(after_gap),
            _table(gyro, 3),
            _table([row or (nan,) * 3 for row in accel], 3),
            _table(strapdown, 4),
            _table([row or (nan,) * 4 for row in orientations], 4),
            _objects(sensors),
            np.array(rows, dtype=np.int64),
        )


def _objects(items: Sequence[object]) -> NDArray[Any]:
    """Keeps each tuple whole, where np.array would unpack it."""
    array = np.empty(len(items), dtype=object)
    for row, item in enumerate(items):
        array[row] = item
    return array


def _table(rows: Sequence[Sequence[float]], width: int) -> Array:
    return np.fromiter(chain.from_iterable(rows), np.float64, len(rows) * width).reshape(-1, width)


def base_attitude(wxyz: Array, tracker: Tracker) -> Array:
    """`world_q_base` from `world_q_sensor`."""
    if tracker.settings.base_frame and tracker.sensor_q_base:
        return algebra.multiply(wxyz, tracker.sensor_q_base)
    return wxyz


def track(tracker: Tracker, samples: Iterable[Sample], details: bool = True) -> Iterator[Block]:
    """Run all samples through the tracker, holding only one block at a time."""
    outputs: list[Output] = []
    for sample in samples:
        if isinstance(sample, ImuSample):
            outputs += tracker.feed(sample)
            if len(outputs) >= BLOCK_ROWS:
                yield Block.of(outputs, details)
                outputs = []
        elif isinstance(sample, MagSample):
            tracker.feed_mag(sample)
        else:
            tracker.feed_odom(sample)
    outputs += tracker.flush()
    tracker.close_window()
    if outputs:
        yield Block.of(outputs, details)

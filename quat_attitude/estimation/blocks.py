"""Many outputs as arrays, for everything that works offline."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields
from itertools import compress, starmap
from math import nan
from operator import is_not
from struct import Struct
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..rotation import algebra
from ..rotation.checks import Array
from ..samples import Belief, Output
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
    verdicts: NDArray[Any]  # as in `Belief`
    heading_sources: NDArray[Any]  # as in `Belief`
    # The details. They are empty unless requested, since they cost more time than all fields above.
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
        if len(blocks) == 1:
            return blocks[0]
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
        block = Block.bare(
            np.array(stamps, dtype=np.int64),
            table(wxyz, 4),
            list(compress(beliefs, changed.tolist())),
            np.cumsum(changed) - 1,
            np.array(after_gap),
        )
        if details:
            _, _, _, sensors, orientations, _, rows = zip(*samples, strict=True)
            block.gyro, block.strapdown = table(gyro, 3), table(strapdown, 4)
            block.accel = table([row or (nan,) * 3 for row in accel], 3)
            block.device_wxyz = table([row or (nan,) * 4 for row in orientations], 4)
            block.sensors, block.rows = _objects(sensors), np.array(rows, dtype=np.int64)
        return block

    @staticmethod
    def bare(
        stamps: NDArray[np.int64],
        wxyz: Array,
        beliefs: Sequence[Belief],
        index: NDArray[Any],
        after_gap: NDArray[np.bool_],
    ) -> "Block":
        """A block without the details. `index` gives each row's position in `beliefs`."""
        covariance, bias, at_rest, disturbed, verdicts, sources = zip(*beliefs, strict=True)
        slow = (table(covariance, 9), table(bias, 3), np.array(at_rest), np.array(disturbed))
        covariances, biases, resting, flagged = (part[index] for part in slow)
        gyro, accel, strapdown, device = (np.empty((0, width)) for width in (3, 3, 4, 4))
        details = (gyro, accel, strapdown, device, np.empty(0, object), np.empty(0, np.int64))
        judged, held = _objects(verdicts)[index], _objects(sources)[index]
        return Block(
            stamps, wxyz, covariances, biases, resting, flagged, after_gap, judged, held, *details
        )


def _objects(items: Sequence[object]) -> NDArray[Any]:
    """An array of objects. Tuples stay whole, whereas np.array would unpack them."""
    array = np.empty(len(items), dtype=object)
    for row, item in enumerate(items):
        array[row] = item
    return array


def table(rows: Iterable[Sequence[float]], width: int) -> Array:
    """The rows as an array of floats. This is several times faster than np.array."""
    packed = bytearray().join(starmap(Struct(f"{width}d").pack, rows))
    return np.frombuffer(packed).reshape(-1, width)


def base_attitude(wxyz: Array, tracker: Tracker) -> Array:
    """`world_q_base` from `world_q_sensor`."""
    if tracker.settings.base_frame and tracker.sensor_q_base:
        return algebra.multiply(wxyz, tracker.sensor_q_base)
    return wxyz

"""Reads many Imu messages at once, which is several times faster than one by one."""

from collections.abc import Sequence

import numpy as np

from ..samples import SECOND, ImuBatch
from . import cdr

# Places among the 37 numbers that follow the header.
_WXYZ, _ORIENTATION_FLAG, _GYRO, _ACCEL = [3, 0, 1, 2], 4, slice(13, 16), slice(25, 28)
_COVARIANCES = (slice(16, 25), slice(28, 37))


def read_imus(messages: Sequence[bytes], arrivals: Sequence[int], ros1: bool) -> ImuBatch | None:
    """None unless `cdr` can read them, and all have one size, frame and pair of covariances."""
    data = messages[0]
    first = (cdr.read_ros1_imu if ros1 else cdr.read_imu)(data)
    if not first or len(set(map(len, messages))) > 1 or max(arrivals) >> 63:
        return None
    rows = np.frombuffer(b"".join(messages), np.uint8).reshape(len(messages), -1)
    name_end = 16 + int.from_bytes(data[12:16], "little")
    start = name_end if ros1 else name_end + (4 - name_end) % 8
    numbers = rows[:, start : start + 37 * 8].copy().view("<f8")
    shared = [rows[:, 12:name_end], *(numbers[:, part].view("<u8") for part in _COVARIANCES)]
    if not ros1:
        shared.append(rows[:, :4])  # the encapsulation, where ROS 1 has a sequence number
    if any((part != part[0]).any() for part in shared):
        return None
    time = rows[:, 4:12].copy()
    seconds = time.view("<u4" if ros1 else "<i4")[:, 0].astype(np.int64)
    wxyz = numbers[:, _WXYZ]
    wxyz[(numbers[:, _ORIENTATION_FLAG] == -1.0) | (wxyz == 0).all(axis=1)] = np.nan
    return ImuBatch(
        seconds * SECOND + time.view("<u4")[:, 1],
        numbers[:, _GYRO],
        numbers[:, _ACCEL],
        first.sensor,
        wxyz,
        np.array(arrivals, dtype=np.int64),
        np.zeros(len(rows), dtype=np.int64),
    )

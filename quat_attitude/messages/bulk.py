"""Reads many Imu messages at once, which is several times faster than one by one."""

from collections.abc import Sequence

import numpy as np

from ..samples import SECOND, ImuBatch
from . import cdr

# Places among the 37 numbers that follow the header.
_WXYZ, _ORIENTATION_FLAG, _GYRO, _ACCEL = [3, 0, 1, 2], 4, [13, 14, 15], [25, 26, 27]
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
    numbers = np.ndarray((len(rows), 37), "<f8", rows, start, (len(data), 8))
    varies = (rows != rows[0]).any(axis=0)  # for each byte
    varies[4:12] = False  # the stamp
    varies[:4] &= not ros1  # the encapsulation, where ROS 1 has a sequence number
    of_numbers = varies[start : start + 37 * 8].reshape(37, 8)
    if varies[:name_end].any() or any(of_numbers[part].any() for part in _COVARIANCES):
        return None
    time = rows[:, 4:12].copy()
    seconds = time.view("<u4" if ros1 else "<i4")[:, 0].astype(np.int64)
    # Indexing by lists copies the data column by column, which makes later sums across them fast.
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

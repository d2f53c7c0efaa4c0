"""Finds when the sensor lay still. A steady turn looks similar, and must not count."""

from typing import Any

import numpy as np

from ..rotation.checks import Array
from .windows import STEPS, Windows, mean, spread

_BLOCKS = 4  # in a window
_STEADY_RATE = 0.012  # rad/s, in means over a fifth of a block
_STEADY_ACCEL = 0.15  # m/s², likewise
_QUIET = 0.03  # m/s²
_SAME_RATE = 0.015  # rad/s
_OTHER_POSE = 3.0  # m/s²


def resting(windows: Windows, gyro_matrix: Array, bias_limit: float) -> Array:
    """1 for each step at rest. Of the steady rates, only the slowest can be the bias."""
    count = len(windows) * _BLOCKS
    rate = (windows.gyro @ gyro_matrix.T).reshape(count, 5, -1, 3).mean(axis=2)
    accel = windows.accel.reshape(count, 5, -1, 3).mean(axis=2)
    still = windows.valid.reshape(count, -1).all(axis=1)
    still &= (spread(rate, np.ones(5)) < _STEADY_RATE) & (spread(accel, np.ones(5)) < _STEADY_ACCEL)
    rate, accel = rate.mean(axis=1), accel.mean(axis=1)
    if still.any():
        # Driving straight is steady too, but it shakes.
        shaking = spread(windows.accel.reshape(count, -1, 3), np.ones(STEPS // _BLOCKS))
        quietest = np.sort(shaking[still])[: 2 * _BLOCKS]  # enough for cross-validation
        still &= shaking <= max(2 * quietest[0] + _QUIET, quietest[-1])
        slowest = np.argmin(np.where(still, np.linalg.norm(rate, axis=1), np.inf))
        still &= np.linalg.norm(rate - rate[slowest], axis=1) < _SAME_RATE
        about_vertical = abs(rate[slowest] @ accel[slowest]) / np.linalg.norm(accel[slowest])
        still &= bool(
            about_vertical < bias_limit
            or np.linalg.norm(accel[still] - accel[slowest], axis=1).max() > _OTHER_POSE
            or _field_is_steady(windows, still.reshape(-1, _BLOCKS).all(axis=1))
        )
    return np.repeat(still.reshape(-1, _BLOCKS), STEPS // _BLOCKS, axis=1).astype(np.float64)


def count_poses(windows: Windows, rest: Array) -> int:
    """The number of different poses at rest."""
    left, count = windows.accel[rest > 0], 0
    while len(left):
        left, count = left[np.linalg.norm(left - left[0], axis=1) > _OTHER_POSE], count + 1
    return count


def _field_is_steady(windows: Windows, rows: Any) -> bool:
    """Whether the field changes less between a window's halves than within them."""
    mag = windows.mag[rows].reshape(-1, 2, windows.mag.shape[1] // 2, 3)
    valid = windows.mag_valid[rows].reshape(mag.shape[:3])
    enough = (valid.sum(axis=2) >= 5).all(axis=1)
    change = np.linalg.norm(np.diff(mean(mag, valid), axis=1)[:, 0], axis=1)
    steady = change < spread(mag, valid).mean(axis=1)
    return bool(enough.any() and steady[enough].mean() > 0.5)

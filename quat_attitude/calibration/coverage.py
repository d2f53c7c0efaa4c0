"""Which errors a motion makes observable, judged by its geometry.

A fit's standard deviations shrink with every window. Errors that repeat in each window do not, such
as a motor's field that depends on the tilt. So a small motion is not enough, however long it lasts.
"""

from math import radians
from typing import Any

import numpy as np

from ..rotation.checks import Array
from . import model
from .windows import STEP, Windows, mean

_AROUND = radians(270)  # on a shorter arc, a weak gyro in a strong field fits just as well
_LEAST_SWING = radians(9)  # root mean square; a field that is 1% off then costs 6% in the offset
_BEST_WINDOWS = 5  # windows from which a direction's swing is measured


def turned_around(windows: Windows, matrix: Array, bias: Array) -> Any:
    """For each axis, whether the sensor turned most about it, and nearly a full turn."""
    rates = (windows.gyro - bias) @ matrix.T * windows.valid[..., None]
    angles = np.ptp(np.cumsum(rates.reshape(-1, 3), axis=0), axis=0) * STEP
    return (angles > _AROUND) & (angles == angles.max())


def swung(windows: Windows, x: Array, directions: Array) -> Any:
    """For each of these directions in the sensor, whether it pointed in different ways.

    That is seen by the gyro within a window, or by gravity from one window to another.
    """
    rates = (windows.gyro - x[model.GYRO_BIAS]) @ x[model.GYRO_MATRIX].reshape(3, 3).T
    attitudes = model.attitudes(rates * STEP).reshape(*windows.valid.shape, 9)
    pointing = mean(attitudes, windows.valid).reshape(-1, 3, 3) @ directions.T
    within = np.sort(1 - np.square(pointing).sum(axis=1), axis=0)[-_BEST_WINDOWS:].mean(axis=0)
    forces = mean(windows.accel, windows.valid)
    upward = forces @ directions.T / np.linalg.norm(forces, axis=1, keepdims=True)
    between = np.square(np.ptp(upward, axis=0) / 4)
    return np.maximum(within, between) > _LEAST_SWING**2

"""Finds the zero of counts that have no sign, as a converter gives them: 32768 with 16 bits."""

import numpy as np

from ..rotation.checks import Array
from .windows import Windows, mean, spread

_LEAST_CENTRE = 64.0  # counts; 8 bits give 128, and no sensor in a unit stays as high on all axes
_ALIKE = 3.0  # the most that one axis' median is over another's: 2 g of range gives 2.1
_HALF_SCALE = 0.1  # share of a power of two, within which a centre is taken for that
_ROUND = 0.1  # share of a sphere's radius: poses scatter less about it, and spread more each way


def centres(windows: Windows) -> tuple[Array, Array]:
    """Of the gyro and of the accelerometer; zero where the readings have a sign."""
    gyro, accel = (
        unsigned_level(values[windows.valid > 0]) for values in (windows.gyro, windows.accel)
    )
    if gyro.any() and np.abs(gyro / power_of_two(gyro) - 1).max() < _HALF_SCALE:
        gyro = power_of_two(gyro)
    if not accel.any():
        return gyro, accel
    # One pose could as well be that of a signed accelerometer, so it takes the gyro's word.
    centre = _sphere_centre(windows)
    return gyro, centre if centre is not None else power_of_two(accel) * gyro.any()


def unsigned_level(readings: Array) -> Array:
    """The medians, if all axes stay well above zero and are alike."""
    medians = np.median(readings, axis=0)
    unsigned = readings.min() >= 0 and max(_LEAST_CENTRE, medians.max() / _ALIKE) < medians.min()
    return np.asarray(medians * unsigned)


def power_of_two(values: Array) -> Array:
    return np.full(3, 2.0 ** np.rint(np.log2(values.mean())))


def _sphere_centre(windows: Windows) -> Array | None:
    """Of the calmer half of the readings, if they cover enough of one."""
    pieces = windows.split(20)
    unrest = spread(pieces.accel, pieces.valid)
    points = mean(pieces.accel, pieces.valid)[unrest <= np.median(unrest)]
    middle = points.mean(axis=0)
    points = points - middle
    design = np.column_stack([2 * points, np.ones(len(points))])
    centre = np.linalg.lstsq(design, np.square(points).sum(axis=1), rcond=None)[0][:3]
    radii = np.linalg.norm(points - centre, axis=1)
    least_spread = np.sqrt(abs(np.linalg.eigvalsh(np.cov(points.T))[0]))
    return middle + centre if radii.std() < _ROUND * radii.mean() < least_spread else None

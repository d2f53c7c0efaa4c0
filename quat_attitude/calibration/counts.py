"""Finds the zero level of unsigned counts from an ADC, such as 32768 for 16 bits."""

import numpy as np

from ..rotation.checks import Array
from .windows import Windows, mean, spread

# Counts; 8 bits give 128, and readings in a physical unit are never so high on all axes.
_LEAST_CENTRE = 64.0
_ALIKE = 3.0  # the largest ratio between two axes' medians; a range of 2 g gives 2.1
_HALF_SCALE = 0.1  # a centre within this share of a power of two is rounded to it
# Share of the sphere's radius. Poses must lie closer than this to the sphere, and spread further
# than this in every direction.
_ROUND = 0.1


def centres(windows: Windows) -> tuple[Array, Array]:
    """The zero levels of the gyro and the accelerometer; zero for signed readings."""
    gyro, accel = (
        unsigned_level(values[windows.valid > 0]) for values in (windows.gyro, windows.accel)
    )
    if gyro.any() and np.abs(gyro / power_of_two(gyro) - 1).max() < _HALF_SCALE:
        gyro = power_of_two(gyro)
    if not accel.any():
        return gyro, accel
    # With one pose, a signed accelerometer looks the same, so the gyro decides.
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
    """Fits a sphere to the calmer half of the readings, if they cover enough of it."""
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

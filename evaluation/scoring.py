"""The scores of an estimate, from its error as `Trial.error` gives it."""

from collections.abc import Sequence

import numpy as np

from quat_attitude import rotation
from quat_attitude.rotation.checks import Array


def tilt_angles(error: Array) -> Array:
    w, x, y, z = error.T
    return np.asarray(2 * np.arctan2(np.hypot(x, y), np.hypot(w, z)))


def tilt(error: Array) -> float:
    return rms_degrees(tilt_angles(error))


def heading_angles(error: Array, relative: bool) -> Array:
    """Their sizes; `relative` to the first scored sample, as without a magnetometer."""
    heading = 2 * np.arctan2(error[:, 3], error[:, 0])
    return np.asarray(np.abs(np.angle(np.exp(1j * (heading - relative * heading[0])))))


def drift(error: Array) -> float:
    return rms_degrees(heading_angles(error, relative=True))


def total(error: Array) -> float:
    return rms_degrees(rotation.angle_between(error, [1, 0, 0, 0]))


def tilt_radius(covariance: Array) -> Array:
    """Inside which the true tilt should lie 95% of the time."""
    return np.asarray(np.sqrt(-np.log(0.05) * (covariance[:, 0, 0] + covariance[:, 1, 1])))


def yaw_bound(covariance: Array) -> Array:
    return np.asarray(1.96 * np.sqrt(covariance[:, 2, 2]))


def coverage(error: Array, covariance: Array) -> float:
    """The share of samples whose true tilt lies inside the reported 95% radius."""
    return float(np.mean(tilt_angles(error) <= tilt_radius(covariance)))


def geometric_mean(rows: Sequence[Array] | Array) -> Array:
    """By column, leaving NaN out."""
    return np.asarray(np.exp(np.ma.masked_invalid(np.log(rows)).mean(axis=0).filled(np.nan)))


def rms_degrees(radians: Array) -> float:
    return float(np.degrees(np.sqrt(np.mean(radians**2))))

"""A quaternion to and from scalar-last order, rotation vectors, axis and angle, and matrices."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import checks
from .algebra import normalize, rotate_frame
from .checks import Array


def xyzw_from_wxyz(wxyz: ArrayLike) -> Array:
    return np.roll(checks.quaternion(wxyz), -1, axis=-1)


def wxyz_from_xyzw(xyzw: ArrayLike) -> Array:
    return np.roll(checks.quaternion(xyzw), 1, axis=-1)


def wxyz_from_rotvec(rotvec: ArrayLike) -> Array:
    """The exponential map."""
    v = checks.finite(rotvec, (3,), "a rotation vector")
    angle = np.asarray(checks.length(v))[..., None]
    return np.concatenate([np.cos(angle / 2), v / 2 * np.sinc(angle / (2 * np.pi))], axis=-1)


def rotvec_from_wxyz(wxyz: ArrayLike) -> Array:
    """The logarithm, the shorter way round."""
    axis, angle = axis_angle_from_wxyz(wxyz)
    return np.asarray(axis * np.asarray(angle)[..., None])


def wxyz_from_axis_angle(axis: ArrayLike, radians: ArrayLike) -> Array:
    """The axis may have any length; it may be zero only for a zero angle."""
    angle = checks.finite(radians, (), "an angle")[..., None]
    direction = np.where(angle == 0, 1.0, checks.finite(axis, (3,), "an axis"))
    return wxyz_from_rotvec(direction / checks.nonzero_length(direction, "axis") * angle)


def axis_angle_from_wxyz(wxyz: ArrayLike) -> tuple[Array, Any]:
    """A unit axis and 0 to pi radians. No rotation has no axis; x stands in."""
    q = normalize(wxyz)
    q = np.where(q[..., :1] < 0, -q, q)
    sine = checks.length(q[..., 1:])
    axis = np.where(np.asarray(sine)[..., None] == 0, [1.0, 0.0, 0.0], q[..., 1:])
    return axis / checks.nonzero_length(axis, "axis"), 2 * np.arctan2(sine, q[..., 0])


def matrix_from_wxyz(wxyz: ArrayLike) -> Array:
    """The rotation matrix: body to world."""
    return rotate_frame(checks.quaternion(wxyz)[..., None, :], np.eye(3))


def dcm_from_wxyz(wxyz: ArrayLike) -> Array:
    """The direction cosine matrix: world to body."""
    return matrix_from_wxyz(wxyz).swapaxes(-1, -2)


def wxyz_from_matrix(matrix: ArrayLike) -> Array:
    (a, b, c), (d, e, f), (g, h, i) = np.moveaxis(checks.rotation_matrix(matrix), (-2, -1), (0, 1))
    # Each row is q times four times one component; the largest diagonal term is the safe one.
    rows = [
        [1 + a + e + i, h - f, c - g, d - b],
        [h - f, 1 + a - e - i, b + d, c + g],
        [c - g, b + d, 1 - a + e - i, f + h],
        [d - b, c + g, f + h, 1 - a - e + i],
    ]
    outer = np.moveaxis(np.array(rows), (0, 1), (-2, -1))
    best = np.asarray(np.diagonal(outer, axis1=-2, axis2=-1).argmax(axis=-1))
    q = normalize(np.take_along_axis(outer, best[..., None, None], axis=-2)[..., 0, :])
    return np.where(q[..., :1] < 0, -q, q)


def wxyz_from_dcm(dcm: ArrayLike) -> Array:
    return wxyz_from_matrix(checks.finite(dcm, (3, 3), "a rotation matrix").swapaxes(-1, -2))

"""How each form of attitude changes with angular velocity, in rad/s."""

import numpy as np
from numpy.typing import ArrayLike

from . import checks
from .algebra import inverse, multiply, pure, right_product_matrix
from .checks import Array


def wxyz_rate_from_body_rate(wxyz: ArrayLike, body_rate: ArrayLike) -> Array:
    return 0.5 * multiply(wxyz, pure(body_rate))


def wxyz_rate_from_world_rate(wxyz: ArrayLike, world_rate: ArrayLike) -> Array:
    return 0.5 * multiply(pure(world_rate), wxyz)


def body_rate_from_wxyz_rate(wxyz: ArrayLike, wxyz_rate: ArrayLike) -> Array:
    """Holds for a quaternion of any length."""
    return 2 * multiply(inverse(wxyz), wxyz_rate)[..., 1:]


def world_rate_from_wxyz_rate(wxyz: ArrayLike, wxyz_rate: ArrayLike) -> Array:
    """Holds for a quaternion of any length."""
    return 2 * multiply(wxyz_rate, inverse(wxyz))[..., 1:]


def rate_matrix(body_rate: ArrayLike) -> Array:
    """B with `dq/dt = B @ q / 2`."""
    return right_product_matrix(pure(body_rate))


def rpy_rate_from_body_rate(rpy_radians: ArrayLike, body_rate: ArrayLike) -> Array:
    """Grows without bound as pitch nears a right angle."""
    roll, pitch, _ = np.moveaxis(checks.finite(rpy_radians, (3,), "roll, pitch and yaw"), -1, 0)
    p, q, r = np.moveaxis(checks.vector(body_rate), -1, 0)
    turn = q * np.sin(roll) + r * np.cos(roll)
    rates = p + turn * np.tan(pitch), q * np.cos(roll) - r * np.sin(roll), turn / np.cos(pitch)
    return np.stack(rates, axis=-1)


def matrix_rate_from_body_rate(matrix: ArrayLike, body_rate: ArrayLike) -> Array:
    """The rate of the body-to-world matrix."""
    rows = checks.finite(matrix, (3, 3), "a rotation matrix")
    return np.asarray(np.cross(rows, checks.vector(body_rate)[..., None, :]))


def dcm_rate_from_body_rate(dcm: ArrayLike, body_rate: ArrayLike) -> Array:
    """The rate of the world-to-body matrix."""
    matrix = checks.finite(dcm, (3, 3), "a rotation matrix").swapaxes(-1, -2)
    return matrix_rate_from_body_rate(matrix, body_rate).swapaxes(-1, -2)

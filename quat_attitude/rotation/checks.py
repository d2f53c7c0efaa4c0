"""Checks at the library's boundary; each error says what was expected and what came."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]

# Admits values typed to two decimals, such as 0.71.
TYPED_TOLERANCE = 0.03


def finite(values: ArrayLike, shape: tuple[int, ...], what: str) -> Array:
    """Return finite floats whose last axes have `shape`."""
    try:
        if np.iscomplexobj(values):
            raise TypeError
        array = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        raise ValueError(f"expected real numbers for {what}, got {values!r:.80}") from None
    if array.shape[max(array.ndim - len(shape), 0) :] != shape:
        size = "x".join(map(str, shape))
        got = array.size if array.ndim < 2 else f"shape {array.shape}"
        raise ValueError(f"expected {size} values for {what}, got {got}")
    if not np.isfinite(array).all():
        raise ValueError(f"expected finite values for {what}, got NaN or infinity")
    return array


def quaternion(wxyz: ArrayLike) -> Array:
    return finite(wxyz, (4,), "a quaternion")


def vector(xyz: ArrayLike) -> Array:
    return finite(xyz, (3,), "a vector")


def length(array: Array) -> Any:
    """Length along the last axis, safe from overflow and underflow."""
    return np.hypot.reduce(array, axis=-1)


def nonzero_length(array: Array, what: str) -> Array:
    """Length along the last axis, shaped to divide by."""
    size: Array = np.asarray(length(array))[..., None]
    if (size == 0).any():
        raise ValueError(f"expected a non-zero {what}, got all zeros")
    return size


def rotation_matrix(matrix: ArrayLike) -> Array:
    """Return the rotation matrix nearest to one that may have been rounded."""
    array = finite(matrix, (3, 3), "a rotation matrix")
    left, stretch, right = np.linalg.svd(array)
    error = np.abs(stretch - 1).max(initial=0.0)
    if error > TYPED_TOLERANCE:
        raise ValueError(
            f"expected a rotation matrix, with orthonormal rows, got one that is {error:.2g} off"
        )
    if (np.linalg.det(array) < 0).any():
        raise ValueError("expected a rotation matrix (determinant +1), got a reflection (-1)")
    return np.asarray(left @ right)

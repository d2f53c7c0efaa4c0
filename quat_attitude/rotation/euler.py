"""Euler angles in the 24 sequences, named by transforms3d's codes (`sxyz` to `rzyz`)."""

import math
from collections.abc import Callable
from functools import cache
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import checks, scalar
from .algebra import conjugate, multiply, normalize
from .checks import Array
from .forms import matrix_from_wxyz

EULER_SEQUENCES = tuple(
    kind + a + b + c for kind, a, b, c in product("sr", "xyz", "xyz", "xyz") if a != b != c
)

# Radians from the lock within which it is flagged; 1.5708 typed for a right angle is inside.
_LOCK_FLAG = 1e-5


def wxyz_from_euler(radians: ArrayLike, sequence: str) -> Array:
    _check(sequence)
    angles = checks.finite(radians, (3,), "Euler angles")
    return _each(lambda row: _transforms3d().euler2quat(*row, sequence), angles, 4)


def euler_from_wxyz(wxyz: ArrayLike, sequence: str) -> Array:
    """Radians. At gimbal lock the turn about the body's own axis (roll, in `sxyz`) is zero."""
    _check(sequence)
    return _each(lambda q: _guarded_angles(q, sequence), normalize(wxyz), 3)


def wxyz_from_rpy(radians: ArrayLike) -> Array:
    """Yaw about z, then pitch about the new y, then roll about the new x."""
    angles = checks.finite(radians, (3,), "roll, pitch and yaw")
    return _each(lambda row: scalar.from_rpy(*row), angles, 4)


def rpy_from_wxyz(wxyz: ArrayLike) -> Array:
    """At gimbal lock roll is zero. The array form of `scalar.to_rpy`."""
    w, x, y, z = np.moveaxis(normalize(wxyz), -1, 0)
    pitch = 2 * np.arctan2(np.hypot(w + y, z - x), np.hypot(w - y, z + x)) - np.pi / 2
    half_sum, half_difference = np.arctan2(z + x, w - y), np.arctan2(z - x, w + y)
    half_sum = np.where(pitch > np.pi / 2 - scalar.LOCK_GUARD, half_difference, half_sum)
    half_difference = np.where(pitch < scalar.LOCK_GUARD - np.pi / 2, half_sum, half_difference)
    angles = np.stack([half_sum - half_difference, pitch, half_sum + half_difference], axis=-1)
    beyond = np.abs(angles) >= np.pi
    angles[beyond] = np.pi - (np.pi - angles[beyond]) % math.tau
    return angles


def is_gimbal_lock(wxyz: ArrayLike, sequence: str = "sxyz") -> Any:
    """True where the first and last axes line up, so that only their sum or difference counts."""
    _check(sequence)
    return _lock_distance(wxyz, sequence) < _LOCK_FLAG


@cache
def _transforms3d() -> Any:
    """Imported on first use: apt's version fails beside a newer numpy, and little needs it."""
    try:
        from transforms3d import euler
    except (ImportError, AttributeError) as error:
        raise ValueError(
            f"Euler sequences need transforms3d, which does not load with numpy {np.__version__} "
            f"({str(error).partition(chr(10))[0]}); use rpy, or pip install --no-deps "
            "'transforms3d>=0.4.2'"
        ) from None
    return euler


def _check(sequence: str) -> None:
    if sequence not in EULER_SEQUENCES:
        raise ValueError(
            f"expected an Euler sequence ({', '.join(EULER_SEQUENCES)}), got {sequence!r}"
        )


def _each(function: Callable[[Any], Any], rows: Array, width: int) -> Array:
    results = [function(row) for row in rows.reshape(-1, rows.shape[-1]).tolist()]
    return np.array(results, dtype=np.float64).reshape(*rows.shape[:-1], width)


def _outer_axes(sequence: str) -> tuple[int, int]:
    """The axes of the turns that are fixed in the world and in the body."""
    first, last = "xyz".index(sequence[1]), "xyz".index(sequence[3])
    return (first, last) if sequence[0] == "r" else (last, first)


def _lock_distance(wxyz: ArrayLike, sequence: str) -> Any:
    world_axis, body_axis = _outer_axes(sequence)
    return checks.length(np.delete(matrix_from_wxyz(wxyz)[..., body_axis], world_axis, axis=-1))


def _guarded_angles(q: list[float], sequence: str) -> tuple[float, ...]:
    angles: tuple[float, ...] = _transforms3d().quat2euler(q, sequence)
    if _lock_distance(q, sequence) > scalar.LOCK_GUARD:
        return angles
    # transforms3d's outer angles are rounding noise here; its middle one is sound.
    middle = angles[1]
    rest = multiply(q, conjugate(_transforms3d().euler2quat(0.0, middle, 0.0, sequence)))
    turn = scalar.wrap(2 * math.atan2(rest[1 + _outer_axes(sequence)[0]], rest[0]))
    return (turn, middle, 0.0) if sequence[0] == "r" else (0.0, middle, turn)

"""Hamilton quaternion algebra and rotation operators, on (w, x, y, z) along the last axis."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import checks
from .checks import Array


def add(p_wxyz: ArrayLike, q_wxyz: ArrayLike) -> Array:
    return checks.quaternion(p_wxyz) + checks.quaternion(q_wxyz)


def scale(wxyz: ArrayLike, factor: ArrayLike) -> Array:
    return checks.quaternion(wxyz) * checks.finite(factor, (), "a factor")[..., None]


def multiply(p_wxyz: ArrayLike, q_wxyz: ArrayLike) -> Array:
    """The Hamilton product `p q`."""
    p, q = checks.quaternion(p_wxyz), checks.quaternion(q_wxyz)
    pw, pv, qw, qv = p[..., :1], p[..., 1:], q[..., :1], q[..., 1:]
    w = pw * qw - (pv * qv).sum(axis=-1, keepdims=True)
    return np.concatenate([w, pw * qv + qw * pv + np.cross(pv, qv)], axis=-1)


def conjugate(wxyz: ArrayLike) -> Array:
    return np.asarray(checks.quaternion(wxyz) * [1.0, -1.0, -1.0, -1.0])


def norm(wxyz: ArrayLike) -> Any:
    """The length, not its square."""
    return checks.length(checks.quaternion(wxyz))


def normalize(wxyz: ArrayLike) -> Array:
    q = checks.quaternion(wxyz)
    return q / checks.nonzero_length(q, "quaternion")


def inverse(wxyz: ArrayLike) -> Array:
    """The inverse of any non-zero quaternion."""
    q = conjugate(wxyz)
    size = checks.nonzero_length(q, "quaternion")
    return q / size / size


def angle_between(p_wxyz: ArrayLike, q_wxyz: ArrayLike) -> Any:
    """Radians, 0 to pi, from one rotation to the other."""
    step = multiply(conjugate(normalize(p_wxyz)), normalize(q_wxyz))
    return 2 * np.arctan2(checks.length(step[..., 1:]), np.abs(step[..., 0]))


def same_rotation(p_wxyz: ArrayLike, q_wxyz: ArrayLike, tolerance_radians: float = 1e-9) -> Any:
    """True for q and -q alike."""
    return angle_between(p_wxyz, q_wxyz) <= tolerance_radians


def slerp(p_wxyz: ArrayLike, q_wxyz: ArrayLike, fraction: ArrayLike) -> Array:
    """Turn from p (0) to q (1) at a steady rate, the shorter way round."""
    p, q = normalize(p_wxyz), normalize(q_wxyz)
    q = np.where((p * q).sum(axis=-1, keepdims=True) < 0, -q, q)
    f = checks.finite(fraction, (), "a fraction")[..., None]
    arc = np.asarray(angle_between(p, q))[..., None] / (2 * np.pi)
    # sinc keeps the weights finite where p equals q.
    return normalize((1 - f) * np.sinc((1 - f) * arc) * p + f * np.sinc(f * arc) * q)


def pure(xyz: ArrayLike) -> Array:
    """The quaternion (0, x, y, z)."""
    v = checks.vector(xyz)
    return np.concatenate([np.zeros_like(v[..., :1]), v], axis=-1)


def rotate_vector(wxyz: ArrayLike, xyz: ArrayLike) -> Array:
    """`q v q*`: with an attitude, body coordinates to world coordinates."""
    q = normalize(wxyz)
    return multiply(multiply(q, pure(xyz)), conjugate(q))[..., 1:]


def rotate_frame(wxyz: ArrayLike, xyz: ArrayLike) -> Array:
    """`q* v q`: with an attitude, world coordinates to body coordinates."""
    return rotate_vector(conjugate(wxyz), xyz)


def compose_vector_rotations(first_wxyz: ArrayLike, then_wxyz: ArrayLike) -> Array:
    return multiply(then_wxyz, first_wxyz)


def compose_frame_rotations(first_wxyz: ArrayLike, then_wxyz: ArrayLike) -> Array:
    return multiply(first_wxyz, then_wxyz)


def left_product_matrix(p_wxyz: ArrayLike) -> Array:
    """L with `p q = L @ q`."""
    return multiply(checks.quaternion(p_wxyz)[..., None, :], np.eye(4)).swapaxes(-1, -2)


def right_product_matrix(q_wxyz: ArrayLike) -> Array:
    """R with `p q = R @ p`."""
    return multiply(np.eye(4), checks.quaternion(q_wxyz)[..., None, :]).swapaxes(-1, -2)


def make_continuous(wxyz: Array, before: ArrayLike) -> None:
    """Give each row of quaternions, in place, the sign that is nearer to the row before."""
    flips = np.cumsum(np.einsum("ij,ij->i", wxyz, np.vstack([before, wxyz[:-1]])) < 0) % 2
    wxyz[flips == 1] *= -1

"""Unchecked quaternion operations on tuples, for code that runs once per sample.

On four numbers a numpy call costs ten times the arithmetic. Quaternions are (w, x, y, z).
"""

from math import atan2, cos, hypot, pi, sin, sqrt, tau

Vec = tuple[float, float, float]
Quat = tuple[float, float, float, float]

IDENTITY: Quat = (1.0, 0.0, 0.0, 0.0)
ZERO: Vec = (0.0, 0.0, 0.0)

# Nearer to gimbal lock than this (rad), rounding decides how the outer angles share the turn.
LOCK_GUARD = 1e-7


def multiply(p: Quat, q: Quat) -> Quat:
    a, b, c, d = p
    w, x, y, z = q
    return (
        a * w - b * x - c * y - d * z,
        a * x + b * w + c * z - d * y,
        a * y - b * z + c * w + d * x,
        a * z + b * y - c * x + d * w,
    )


def conjugate(q: Quat) -> Quat:
    return (q[0], -q[1], -q[2], -q[3])


def normalize(q: Quat) -> Quat:
    w, x, y, z = q
    size = hypot(w, x, y, z)
    return (w / size, x / size, y / size, z / size)


def halfway(p: Quat, q: Quat) -> Quat:
    (a, b, c, d), (w, x, y, z) = p, q
    k = 1.0 if a * w + b * x + c * y + d * z >= 0.0 else -1.0
    return normalize((a + k * w, b + k * x, c + k * y, d + k * z))


def rotate(q: Quat, v: Vec) -> Vec:
    """`q v q*` for a unit quaternion."""
    w, x, y, z = q
    a, b, c = v
    tx, ty, tz = 2.0 * (y * c - z * b), 2.0 * (z * a - x * c), 2.0 * (x * b - y * a)
    return (
        a + w * tx + y * tz - z * ty,
        b + w * ty + z * tx - x * tz,
        c + w * tz + x * ty - y * tx,
    )


def cross(a: Vec, b: Vec) -> Vec:
    return (a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0])


def blend(a: Vec, b: Vec, weight: float) -> Vec:
    """This share of the way from a to b."""
    keep = 1.0 - weight
    return (keep * a[0] + weight * b[0], keep * a[1] + weight * b[1], keep * a[2] + weight * b[2])


def exp(x: float, y: float, z: float) -> Quat:
    """The rotation whose rotation vector is (x, y, z)."""
    angle = sqrt(x * x + y * y + z * z)
    scale = sin(0.5 * angle) / angle if angle > 1e-8 else 0.5
    return (cos(0.5 * angle), scale * x, scale * y, scale * z)


def log(q: Quat) -> Vec:
    """The rotation vector of the shorter way round."""
    w, x, y, z = q if q[0] >= 0 else (-q[0], -q[1], -q[2], -q[3])
    sine = hypot(x, y, z)
    scale = 2.0 * atan2(sine, w) / sine if sine > 1e-8 else 2.0
    return (scale * x, scale * y, scale * z)


def matrix(q: Quat) -> tuple[Vec, Vec, Vec]:
    """The rows of the body-to-world matrix."""
    w, x, y, z = q
    return (
        (1.0 - 2.0 * (y * y + z * z), 2.0 * (x * y - w * z), 2.0 * (x * z + w * y)),
        (2.0 * (x * y + w * z), 1.0 - 2.0 * (x * x + z * z), 2.0 * (y * z - w * x)),
        (2.0 * (x * z - w * y), 2.0 * (y * z + w * x), 1.0 - 2.0 * (x * x + y * y)),
    )


def wrap(angle: float) -> float:
    """The same angle within (-pi, pi]."""
    return pi - (pi - angle) % tau


def from_rpy(roll: float, pitch: float, yaw: float) -> Quat:
    return multiply(exp(0.0, 0.0, yaw), multiply(exp(0.0, pitch, 0.0), exp(roll, 0.0, 0.0)))


def to_rpy(q: Quat) -> Vec:
    """Roll, pitch and yaw. At gimbal lock roll is zero.

    Half sums and differences of the angles stay accurate up to the lock, unlike an arcsine.
    """
    w, x, y, z = q
    pitch = 2.0 * atan2(hypot(w + y, z - x), hypot(w - y, z + x)) - 0.5 * pi
    half_sum, half_difference = atan2(z + x, w - y), atan2(z - x, w + y)
    if abs(pitch) > 0.5 * pi - LOCK_GUARD:
        return (0.0, pitch, wrap(2.0 * (half_difference if pitch > 0 else half_sum)))
    return (wrap(half_sum - half_difference), pitch, wrap(half_sum + half_difference))

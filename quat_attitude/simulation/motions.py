"""How a body moves. A motion gives its path at any evenly spaced times."""

from collections.abc import Callable
from math import inf
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..rotation import algebra, forms
from ..rotation.checks import Array

Signal = float | Array  # constant, or one value for each time


class Trajectory(NamedTuple):
    wxyz: Array
    acceleration: Array  # m/s², in the world, without gravity
    speed: Array  # m/s along the body's x, as wheels would roll
    turn_rate: Array  # rad/s, of yaw
    velocity: Array = np.zeros(3)  # m/s, in the world; only a GNSS receiver needs it


Motion = Callable[[Array], Trajectory]


def moving(
    t: Array,
    *,
    roll: Signal = 0.0,
    pitch: Signal = 0.0,
    yaw: Signal = 0.0,
    turning: Signal = 0.0,
    speed: Signal = 0.0,
    climb: Signal = 0.0,
    push: ArrayLike = 0.0,
    lever: ArrayLike = (0.0, 0.0, 0.0),
) -> Trajectory:
    """A body that goes along its x at `speed`, and upwards at `climb`. Angles are in degrees.

    `turning`, in degrees a second, is integrated and added to yaw. `push` is an extra acceleration
    in the world frame. `lever` is the sensor's offset from the point that follows this path.
    """
    zero = np.zeros_like(t)
    heading = np.radians(yaw + integral(t, turning + zero))
    angles = np.column_stack([np.radians(roll + zero), np.radians(pitch + zero), heading])
    about_x, about_y, about_z = (forms.wxyz_from_rotvec(angles * axis) for axis in np.eye(3))
    wxyz = algebra.multiply(about_z, algebra.multiply(about_y, about_x))
    velocity = np.outer(climb + zero, [0.0, 0.0, 1.0])
    if np.any(speed):
        velocity += algebra.rotate_vector(wxyz, np.outer(speed + zero, [1.0, 0.0, 0.0]))
    if np.any(lever):
        velocity += _derivative(t, algebra.rotate_vector(wxyz, lever))
    turn_rate = np.radians(turning + _derivative(t, yaw + zero))
    acceleration = np.add(_derivative(t, velocity), push)
    if np.any(push):
        pushes = np.broadcast_to(push, velocity.shape).T
        velocity += np.column_stack([integral(t, part) for part in pushes])
    return Trajectory(wxyz, acceleration, speed + zero, turn_rate, velocity)


def on(t: Array, start: float, end: float = inf, ramp: float = 0.3) -> Array:
    """A pulse that rises from 0 to 1 at `start` and falls at `end`, each in `ramp` seconds."""
    return np.asarray(np.clip((t - start) / ramp, 0, 1) * np.clip((end - t) / ramp + 1, 0, 1))


def eased(t: Array, start: float, end: float = inf, ramp: float = 1.0) -> Array:
    """Like `on`, but with smooth corners."""
    share = on(t, start, end, ramp)
    return share**2 * (3 - 2 * share)


def integral(t: Array, rate: Array) -> Array:
    """The integral from t = 0, by the trapezoidal rule."""
    sums = (np.cumsum(rate) - rate / 2) * (t[1] - t[0])
    return np.asarray(sums - np.interp(0.0, t, sums))


def _derivative(t: Array, values: Array) -> Array:
    return np.asarray(np.gradient(values, t[1] - t[0], axis=0, edge_order=2))

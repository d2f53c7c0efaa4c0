"""The residuals of each window under a set of corrections, and their derivatives.

The corrected gyro rotates the readings into a fixed frame. There the field is constant. So is the
acceleration, apart from the motion, whose velocity stays small. No pose has to be known.
"""

from typing import NamedTuple

import numpy as np

from ..rotation.checks import Array
from ..settings import GRAVITY
from .windows import STEP, STEPS, Windows, mean, spread

# The parts of the vector of corrections. Gyro and accelerometer: truth = matrix (reading - bias).
# The magnetometer goes the other way, reading = response truth + bias, since a fit could
# otherwise shrink its noise away.
GYRO, ACCEL, MAG = slice(0, 12), slice(12, 24), slice(24, 36)
GYRO_MATRIX, GYRO_BIAS = slice(0, 9), slice(9, 12)
ACCEL_MATRIX, ACCEL_BIAS = slice(12, 21), slice(21, 24)
MAG_RESPONSE, MAG_BIAS = slice(24, 33), slice(33, 36)
ACCEL_LAG, MAG_LAG, FIELD_UP = slice(36, 37), slice(37, 38), slice(38, 39)
SIZE = 39
UNCHANGED = np.concatenate([np.tile(np.append(np.eye(3), np.zeros(3)), 3), np.zeros(3)])

# A residual below these floors is treated as noise, however many samples there are.
VELOCITY_FLOOR = 0.015  # m/s
FIELD_FLOOR = 0.01  # of the field
DIP_FLOOR = 0.03  # likewise, between windows
REST_FLOOR = 0.002  # rad/s
_HAND_SECONDS = 0.03  # s; the velocity to expect for each m/s² by which the acceleration varies
_LEVER = 0.5  # m, from the sensor to what it turns about
# Errors are correlated in time, so a window counts as only this many independent numbers.
WORTH = 8.0
_NODES = 20


class Misfit(NamedTuple):
    """Residuals (W, N) whose squares sum to 1 at the floor, and their Jacobian (W, N, SIZE)."""

    residual: Array
    jacobian: Array | None
    worth: Array  # (W,)

    def size(self) -> Array:
        """In units of the floor."""
        return np.asarray(np.linalg.norm(self.residual, axis=1))

    def cost(self) -> Array:
        """Each window has its own unknown noise, so a disturbed one counts for little."""
        return np.asarray(self.worth / 2 * np.log1p(self.size() ** 2))


class Agreement(NamedTuple):
    velocity: Misfit
    field: Misfit
    dip: Misfit
    rest: Misfit
    force: Array  # (W,), the size of the mean acceleration
    unexplained: Array  # (W,), m/s², in means over a second
    h: Array  # (W, 3), the field

    @property
    def misfits(self) -> tuple[Misfit, ...]:
        return self.velocity, self.field, self.dip, self.rest

    def cost(self) -> Array:
        return np.asarray(sum(misfit.cost() for misfit in self.misfits))

    def field_misfit(self) -> Array:
        """By window; NaN where there is no field."""
        misfit = np.hypot(self.field.size() * FIELD_FLOOR, self.dip.size() * DIP_FLOOR)
        return np.where(self.dip.worth > 0, misfit, np.nan)

    def field_size(self) -> float:
        fields = self.h[self.dip.worth > 0]
        return float(np.median(np.linalg.norm(fields, axis=1))) if len(fields) else 0.0


def skew(v: Array) -> Array:
    """The matrices that take the cross product with `v`."""
    matrix = np.zeros((*v.shape, 3))
    matrix[..., [2, 0, 1], [1, 2, 0]] = v
    matrix[..., [1, 2, 0], [2, 0, 1]] = -v
    return matrix


def turn(rotvec: Array) -> Array:
    angle = np.sqrt(np.einsum("...i,...i", rotvec, rotvec))[..., None] + 1e-12
    axis, cosine = rotvec / angle, np.cos(angle)
    matrix: Array = (
        skew(axis * np.sin(angle)) + (axis * (1 - cosine))[..., :, None] * axis[..., None, :]
    )
    matrix[..., range(3), range(3)] += cosine
    return matrix


def attitudes(angles: Array) -> Array:
    """In the middle of each step, from the angles (..., N, 3) turned during each."""
    between = (angles[..., :-1, :] + angles[..., 1:, :]) / 2
    # The terms that make the path between two middles right to third order.
    between += np.cross(angles[..., :-1, :], angles[..., 1:, :]) / 12
    between[..., 1:-1, :] -= np.diff(between, 2, axis=-2) / 8
    result = turn(np.concatenate([angles[..., :1, :] / 2, between], axis=-2))
    for step in range(1, angles.shape[-2]):
        result[..., step, :, :] = result[..., step - 1, :, :] @ result[..., step, :, :]
    return result


def apply(matrix: Array, vector: Array) -> Array:
    return np.asarray(np.einsum("...ij,...j->...i", matrix, vector))


def agreement(windows: Windows, resting: Array, x: Array, derive: bool = False) -> Agreement:
    """`x` is one vector of corrections, or one for each window. `resting` is as `valid`."""
    x = np.broadcast_to(x, (len(windows), SIZE))
    matrix, centred = x[:, GYRO_MATRIX].reshape(-1, 3, 3), windows.gyro - x[:, None, GYRO_BIAS]
    rate = centred @ matrix.swapaxes(1, 2)
    rate_by_x = _by_correction(centred, matrix) if derive else None
    attitude = attitudes(rate * STEP)
    drift = None if rate_by_x is None else _integral(attitude @ rate_by_x)
    velocity, gravity, unexplained = _velocity(windows, x, rate, attitude, drift)
    force = np.linalg.norm(gravity, axis=1)
    field, dip, h = _field(windows, x, rate, attitude, drift, gravity / force[:, None])

    jacobian = None
    if rate_by_x is not None:
        jacobian = np.zeros((len(windows), 3, SIZE))
        by_x = mean(rate_by_x.reshape(len(windows), STEPS, -1), resting)
        jacobian[..., GYRO] = by_x.reshape(-1, 3, 12) / REST_FLOOR
    rest = Misfit(mean(rate, resting) / REST_FLOOR, jacobian, WORTH * resting.mean(axis=1))
    return Agreement(velocity, field, dip, rest, force, unexplained, h)


def _by_correction(centred: Array, matrix: Array) -> Array:
    """The derivative of a corrected reading by the matrix's nine values and the bias's three."""
    by_x = np.zeros((*centred.shape, 12))
    for row in range(3):
        by_x[..., row, 3 * row : 3 * row + 3] = centred
    by_x[..., 9:] = -matrix[:, None]
    return by_x


def _integral(values: Array) -> Array:
    """Up to the middle of each step."""
    return np.asarray((np.cumsum(values, axis=1) - values / 2) * STEP)


def _nodes(values: Array) -> Array:
    return np.asarray(values.reshape(len(values), _NODES, -1, *values.shape[2:]).mean(axis=2))


def _solver(design: Array, ridge: Array | float) -> Array:
    """The matrices that give least-squares coefficients for the columns of `design`."""
    across = design.swapaxes(1, 2)
    return np.asarray(np.linalg.solve(across @ design + np.eye(design.shape[2]) * ridge, across))


def _velocity(
    windows: Windows, x: Array, rate: Array, attitude: Array, drift: Array | None
) -> tuple[Misfit, Array, Array]:
    """The integral of the acceleration, less gravity and the swing about a pivot."""
    count = len(windows)
    accel = windows.accel - x[:, None, ACCEL_BIAS]
    # The matrix acts on gravity alone, or a fit would shrink the motion away.
    steady = apply(attitude.swapaxes(2, 3), mean(apply(attitude, accel), windows.valid)[:, None])
    matrix = x[:, ACCEL_MATRIX].reshape(-1, 3, 3)
    accel = accel - steady + steady @ matrix.swapaxes(1, 2)
    late = apply(attitude, np.cross(rate, accel))
    force = apply(attitude, accel) - late * x[:, None, ACCEL_LAG]

    unsteady = spread(windows.accel.reshape(count, _NODES, -1, 3), np.ones(STEPS // _NODES))
    unsteady = np.pad(unsteady, ((0, 0), (1, 1)), mode="edge")
    unsteady = np.maximum.reduce([unsteady[:, :-2], unsteady[:, 1:-1], unsteady[:, 2:]])
    valid = (_nodes(windows.valid) > 0.99).astype(np.float64)
    weight = valid / np.hypot(VELOCITY_FLOOR, _HAND_SECONDS * unsteady)
    weight = np.repeat(weight / np.sqrt(valid.sum(axis=1, keepdims=True)), 3, axis=1)[..., None]

    def rows(values: Array) -> Array:
        return np.asarray(_nodes(values).reshape(count, 3 * _NODES, -1) * weight)

    velocity = rows(_integral(force))
    one = np.broadcast_to(np.eye(3), attitude.shape)
    start, time, swing = rows(one), rows(_integral(one)), rows(attitude @ skew(rate))
    ridge = np.repeat([1e-9, 1e-9, 1 / (WORTH * _LEVER**2)], 3)
    gravity = (_solver(np.concatenate([start, time, swing], axis=2), ridge) @ velocity)[:, 3:6]
    up = gravity / np.linalg.norm(gravity, axis=1, keepdims=True)
    design = np.concatenate([start, time - time @ up @ up.swapaxes(1, 2), swing], axis=2)
    solver = _solver(design, ridge)
    residual = velocity - time @ up * GRAVITY
    residual = residual - design @ (solver @ residual)

    jacobian = None
    if drift is not None:
        jacobian = np.zeros((count, 3 * _NODES, SIZE))
        jacobian[..., GYRO] = rows(_integral(-skew(force) @ drift))
        jacobian[..., ACCEL] = rows(_integral(attitude @ _by_correction(steady, matrix)))
        jacobian[..., ACCEL_LAG] = rows(_integral(-late))
        jacobian -= design @ (solver @ jacobian)
    plain = (residual / np.maximum(weight, 1e-30)).reshape(count, _NODES, 3)
    second = round(_NODES / (STEPS * STEP))
    unexplained = np.sqrt(mean((plain[:, second:] - plain[:, :-second]) ** 2, valid[:, second:]))
    worth = WORTH * valid.mean(axis=1) * windows.has_gravity
    return (
        Misfit(residual[..., 0], jacobian, worth),
        gravity[..., 0],
        np.where(valid[:, second], np.linalg.norm(unexplained, axis=1), np.nan),
    )


def _field(
    windows: Windows, x: Array, rate: Array, attitude: Array, drift: Array | None, up: Array
) -> tuple[Misfit, Misfit, Array]:
    """One field explains a window's readings, and its upward part is the same in all windows."""
    count = len(windows)
    when = (windows.mag_t - x[:, MAG_LAG]) / STEP
    steps = windows.valid.sum(axis=1, keepdims=True)
    valid = windows.mag_valid * (when >= 0) * (when <= steps)
    at = np.arange(count)[:, None], when.astype(int).clip(0, STEPS - 1)
    beyond = (when - at[1] - 0.5)[..., None] * STEP
    to_sensor = (attitude[at] @ turn(rate[at] * beyond)).swapaxes(2, 3)
    response = x[:, MAG_RESPONSE].reshape(count, 1, 3, 3)
    readings = valid.sum(axis=1)
    # Average over nodes, which removes noise and keeps slow errors.
    in_node = np.repeat(_nodes(valid), valid.shape[1] // _NODES, axis=1)
    weight = valid / FIELD_FLOOR / np.sqrt(np.maximum(in_node * readings[:, None], 1e-9))
    weight *= np.sqrt(valid.shape[1] / _NODES)

    def rows(values: Array) -> Array:
        values = values.reshape(*weight.shape, 3, -1) * weight[..., None, None]
        return _nodes(values).reshape(count, 3 * _NODES, -1)

    design = rows(response @ to_sensor)
    solver = _solver(design, 1e-9)
    centred = rows(windows.mag - x[:, None, MAG_BIAS])
    h = solver @ centred
    residual = centred - design @ h
    dip = (up[:, None] @ h)[:, 0] - x[:, FIELD_UP]

    jacobian = dip_by_x = None
    if drift is not None:
        field = apply(to_sensor, h.swapaxes(1, 2))
        jacobian = np.zeros((*residual.shape[:2], SIZE))
        jacobian[..., GYRO] = rows(-response @ to_sensor @ skew(h.swapaxes(1, 2)) @ drift[at])
        jacobian[..., MAG] = rows(-_by_correction(field, -np.eye(3)[None]))
        jacobian[..., MAG_LAG] = rows(-apply(response, np.cross(rate[at], field)))
        h_by_x = solver @ jacobian
        jacobian -= design @ h_by_x
        dip_by_x = up[:, None] @ h_by_x / DIP_FLOOR
        # Gravity and the field drift together. The field's residual must not change gravity.
        dip_by_x[..., GYRO], dip_by_x[..., FIELD_UP] = 0.0, -1 / DIP_FLOOR
    share = np.minimum(steps[:, 0] / STEPS, np.maximum(readings - 1, 0) / 4)
    return (
        Misfit(residual[..., 0], jacobian, WORTH * share),
        Misfit(dip / DIP_FLOOR, dip_by_x, (readings > 0).astype(np.float64)),
        h[..., 0],
    )

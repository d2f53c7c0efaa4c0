"""Fits the corrections, and finds which of them are observable from the motion."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from ..rotation.checks import Array
from . import model
from .model import SIZE, Agreement, agreement
from .windows import Windows

BIAS = 0.2  # rad/s, of a cheap gyro
_AXES = np.eye(3)
_DIAGONAL = np.array([np.diag(axis) for axis in _AXES])
_TURNS = model.skew(_AXES)
_SHEARS = np.abs(_TURNS)
_STRETCHES = np.array([np.diag([1, -1, 0]), np.diag([1, 1, -2]) / np.sqrt(3)])
_TAIL = 3.0  # sigmas; beyond this, the prior's pull weakens
_STEPS = 25
_SETTLED = 0.02  # of the cost
_HELD = 1e-3  # of the prior's sigma
_CLEAR = 4.0  # sigmas
_LEARNED = 0.2  # of the prior's sigma


class Limits(NamedTuple):
    """What a real sensor's matrix can be, in any arrangement and unit."""

    ratio: float  # its largest scale divided by its smallest
    askew: float  # the largest cross-axis sensitivity

    def allow(self, values: Array) -> bool:
        sizes = np.linalg.svd(values.reshape(3, 3), compute_uv=False)
        _, other, own = np.sort(np.abs(values).reshape(3, 3), axis=1).T
        return bool(sizes[0] < self.ratio * sizes[-1] and (other < self.askew * own).all())


# Data sheets allow a tenth in each scale and a few degrees between axes; iron can halve a field.
REAL_GYRO, REAL_ACCEL, REAL_MAG = Limits(1.4, 0.25), Limits(1.25, 0.1), Limits(3.0, 1.0)


class Group(NamedTuple):
    """Corrections that are judged together."""

    part: slice
    directions: Array  # each as large as a cheap sensor's error
    # A direction is observable when it is known to this share of that error.
    tolerance: float = 0.45

    def columns(self) -> Array:
        columns = np.zeros((SIZE, len(self.directions)))
        columns[self.part] = self.directions.reshape(-1, len(columns[self.part])).T
        return columns

    def only(self, mixtures: Array) -> "Group":
        """With a direction for each row of `mixtures`."""
        return self._replace(directions=np.tensordot(mixtures, self.directions, 1))

    def holding(self, held: Any) -> "Group":
        """Fixes the marked directions near zero error. They then never count as observable."""
        return self.only(np.diag(np.where(held, _HELD, 1.0)))

    def along(self, changes: Array) -> Array:
        """The part of `changes` that lies in this group's directions."""
        columns = self.columns()
        return np.asarray(changes @ columns @ np.linalg.solve(columns.T @ columns, columns.T))


def groups(start: Array) -> dict[str, Group]:
    """The errors that are fitted, around `start`."""
    gyro, accel, mag = (
        start[part].reshape(3, 3)
        for part in (model.GYRO_MATRIX, model.ACCEL_MATRIX, model.MAG_RESPONSE)
    )
    gyro_errors = np.vstack([0.05 * _DIAGONAL, 0.02 * _TURNS, 0.02 * _SHEARS])
    accel_errors = np.zeros((6, 4, 3))
    accel_errors[:3, 3], accel_errors[3:, :3] = 0.5 * _AXES, 0.03 * _DIAGONAL @ accel
    mag_errors = np.vstack([0.08 * _STRETCHES, 0.08 * _SHEARS, 0.04 * _TURNS])
    return {
        "gyro bias": Group(model.GYRO_BIAS, BIAS * np.linalg.inv(gyro).T, 0.05),
        "gyro matrix": Group(model.GYRO_MATRIX, gyro_errors @ gyro),
        "accel": Group(model.ACCEL, accel_errors),
        "accel axes": Group(model.ACCEL_MATRIX, 0.01 * _SHEARS @ accel),
        "mag offset": Group(model.MAG_BIAS, 2.0 * _AXES, 0.03),
        "mag matrix": Group(model.MAG_RESPONSE, mag @ mag_errors),
        "accel lag": Group(model.ACCEL_LAG, np.array([[0.01]])),
        "mag lag": Group(model.MAG_LAG, np.array([[0.1]])),
        "field": Group(model.FIELD_UP, np.array([[3.0]])),
    }


class Fit:
    """Gauss-Newton, with a prior around `start` that has heavy tails."""

    def __init__(
        self,
        windows: Windows,
        resting: Array,
        start: Array,
        free: Mapping[str, Group],
        guess: Array | None = None,
    ) -> None:
        self.start, self.groups = start, free
        self._basis = np.hstack([group.columns() for group in free.values()])
        ends = np.cumsum([len(group.directions) for group in free.values()])
        self._columns = dict(zip(free, np.split(np.arange(ends[-1]), ends[:-1]), strict=True))
        z = np.linalg.lstsq(self._basis, (start if guess is None else guess) - start, None)[0]
        z = z.astype(np.float64)
        self._take(agreement(windows, resting, start + self._basis @ z, derive=True), z)
        for _ in range(_STEPS):
            before = self.cost
            step = -np.linalg.solve(self._curvature, self._slope)
            for share in (1.0, 0.3, 0.1):
                z = self._z + share * step
                trial = agreement(windows, resting, start + self._basis @ z, derive=True)
                if _cost(trial, z) < before:
                    self._take(trial, z)
                    break
            if self.cost > before - _SETTLED:
                break
        self.x: Array = start + self._basis @ self._z

    def held_back(self) -> Array:
        """For each window, the corrections that the other windows alone lead to."""
        slopes = (self._slope - self._slopes)[..., None]
        steps = np.linalg.solve(self._curvature - self._curvatures, slopes)[..., 0]
        return np.asarray(self.x - steps @ self._basis.T)

    def shown(self, name: str, origin: Array, held: Iterable[str] = ()) -> Array:
        """Orthogonal mixtures of a group's directions, known well or clearly off `origin`."""
        group, own = self.groups[name], self._columns[name]
        curvature = self._curvature.copy()
        for other in held:
            curvature[self._columns[other], self._columns[other]] *= 1e6
        variances, vectors = np.linalg.eigh(np.linalg.inv(curvature)[np.ix_(own, own)])
        sigmas = np.sqrt(variances)
        change = np.abs(vectors.T @ np.linalg.pinv(group.columns()) @ (self.x - origin))
        clear = (change > _CLEAR * sigmas) & (sigmas < _LEARNED)
        return np.asarray(vectors.T[(sigmas < group.tolerance) | clear])

    def _take(self, found: Agreement, z: Array) -> None:
        self.agreement, self._z, self.cost = found, z, _cost(found, z)
        self._curvatures = np.zeros((len(found.force), len(z), len(z)))
        self._slopes = np.zeros((len(found.force), len(z)))
        for misfit in found.misfits:
            assert misfit.jacobian is not None
            jacobian = misfit.jacobian @ self._basis
            weight = misfit.worth / (1 + misfit.size() ** 2)
            across = jacobian.swapaxes(1, 2) * weight[:, None, None]
            self._curvatures += across @ jacobian
            self._slopes += model.apply(across, misfit.residual)
        prior = 1 / (1 + (z / _TAIL) ** 2)
        self._curvature = self._curvatures.sum(axis=0) + np.diag(prior)
        self._slope = self._slopes.sum(axis=0) + prior * z


def _cost(found: Agreement, z: Array) -> float:
    return float(found.cost().sum()) + surprise(z)


def surprise(sigmas: Array) -> float:
    """The prior's cost."""
    return float(_TAIL**2 / 2 * np.log1p((sigmas / _TAIL) ** 2).sum())

"""Fits the corrections, and tells which of them the motion shows."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..rotation.checks import Array
from . import model
from .model import SIZE, Agreement, agreement
from .windows import Windows

_AXES = np.eye(3)
_DIAGONAL = np.array([np.diag(axis) for axis in _AXES])
_TURNS = model.skew(_AXES)
_SHEARS = np.abs(_TURNS)
_STRETCHES = np.array([np.diag([1, -1, 0]), np.diag([1, 1, -2]) / np.sqrt(3)])
_STEPS = 25
_SETTLED = 0.02  # of the cost
_CLEAR = 4.0  # sigmas
_LEARNED = 0.2  # of the prior's sigma


class Group(NamedTuple):
    """Corrections that are judged together."""

    part: slice
    directions: Array  # each as large as a cheap sensor's error
    tolerance: float  # a direction is shown when known to this share of that error

    def columns(self) -> Array:
        columns = np.zeros((SIZE, len(self.directions)))
        columns[self.part] = self.directions.reshape(len(self.directions), -1).T
        return columns


def groups(start: Array, coarse: bool = False) -> dict[str, Group]:
    """Around `start`. The coarse ones give the gyro one scale, and leave the fine errors out."""
    gyro, accel, mag = (
        start[part].reshape(3, 3)
        for part in (model.GYRO_MATRIX, model.ACCEL_MATRIX, model.MAG_RESPONSE)
    )
    always = {
        "gyro bias": Group(model.GYRO_BIAS, 0.2 * np.linalg.inv(gyro).T, 0.02),
        "mag offset": Group(model.MAG_BIAS, 2.0 * _AXES, 0.03),
        "accel lag": Group(model.ACCEL_LAG, np.array([[0.01]]), 0.0),
        "mag lag": Group(model.MAG_LAG, np.array([[0.1]]), 0.0),
        "field": Group(model.FIELD_UP, np.array([[3.0]]), 0.0),
    }
    if coarse:
        return {**always, "gyro scale": Group(model.GYRO_MATRIX, 0.5 * gyro[None], 0.0)}
    return {
        **always,
        "gyro scale": Group(model.GYRO_MATRIX, 0.05 * _DIAGONAL @ gyro, 0.15),
        "gyro axes": Group(model.GYRO_MATRIX, 0.02 * np.vstack([_TURNS, _SHEARS]) @ gyro, 0.25),
        "accel bias": Group(model.ACCEL_BIAS, 0.5 * _AXES, 0.12),
        "accel scale": Group(model.ACCEL_MATRIX, 0.03 * _DIAGONAL @ accel, 0.25),
        "accel axes": Group(model.ACCEL_MATRIX, 0.01 * _SHEARS @ accel, 0.25),
        "mag soft iron": Group(
            model.MAG_RESPONSE, mag @ np.vstack([_STRETCHES, _SHEARS]) * 0.08, 0.2
        ),
        "mag axes": Group(model.MAG_RESPONSE, mag @ _TURNS * 0.04, 0.3),
    }


class Fit:
    """Gauss-Newton from `start`, which a prior with heavy tails also holds on to."""

    def __init__(
        self, windows: Windows, resting: Array, start: Array, free: Mapping[str, Group]
    ) -> None:
        self.start, self.groups = start, free
        self._basis = np.hstack([group.columns() for group in free.values()])
        ends = np.cumsum([len(group.directions) for group in free.values()])
        self._columns = dict(zip(free, np.split(np.arange(ends[-1]), ends[:-1]), strict=True))
        self._z = np.zeros(ends[-1])
        self._take(agreement(windows, resting, start, derive=True), self._z)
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

    def shown(self, name: str, origin: Array) -> Array:
        """Projects onto the directions of a group that are known well, or clearly not `origin`."""
        group, own = self.groups[name], self._columns[name]
        variances, vectors = np.linalg.eigh(np.linalg.inv(self._curvature)[np.ix_(own, own)])
        sigmas = np.sqrt(variances)
        change = np.abs(vectors.T @ np.linalg.pinv(group.columns()) @ (self.x - origin))
        clear = (change > _CLEAR * sigmas) & (sigmas < max(2 * group.tolerance, _LEARNED))
        vectors = vectors[:, (sigmas < group.tolerance) | clear]
        return np.asarray(vectors @ vectors.T)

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
        prior = 1 / (1 + z**2 / 9)
        self._curvature = self._curvatures.sum(axis=0) + np.diag(prior)
        self._slope = self._slopes.sum(axis=0) + prior * z


def _cost(found: Agreement, z: Array) -> float:
    return float(found.cost().sum() + 4.5 * np.log1p(z**2 / 9).sum())

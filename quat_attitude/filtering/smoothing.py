"""The smoother: a backward pass over the windows that the filter has closed."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..rotation import algebra, scalar
from ..rotation.checks import Array
from ..settings import Settings
from . import uncertainty
from .compass import Compass, Field, Reading
from .model import ANGLE, GYRO_BIAS
from .tilt import Step, Tilt
from .world import World

_UNMODELLED_SHARE = 0.1  # of the variance that a vehicle's manoeuvres add, left after smoothing


class Record(NamedTuple):
    """One window."""

    stamp: int
    tilt: Tilt
    step: Step
    yaw: float
    yaw_variance: float
    reading: Reading  # with its field still in the strapdown frame


class Path(NamedTuple):
    """The smoothed estimate, a row for each window."""

    stamps: NDArray[np.int64]
    corrections: Array  # world_q_strapdown
    covariance: Array
    gyro_bias: Array
    disturbed: NDArray[np.bool_]

    def at(
        self, stamps: NDArray[np.int64], strapdown: Array
    ) -> tuple[Array, Array, Array, NDArray[np.bool_]]:
        """The attitude, covariance, bias and disturbance of these samples."""
        times, knots = ((s - self.stamps[0]).astype(np.float64) for s in (stamps, self.stamps))
        between = np.stack([np.interp(times, knots, part) for part in self.corrections.T], axis=1)
        # Each sample belongs to the first window that ends at or after it.
        rows = np.minimum(np.searchsorted(knots, times), len(knots) - 1)
        wxyz = algebra.multiply(algebra.normalize(between), strapdown)
        return wxyz, self.covariance[rows], self.gyro_bias[rows], self.disturbed[rows]


class Smoother:
    def __init__(self, settings: Settings) -> None:
        self._world, self._declination = World(settings.world_frame), settings.declination
        self._records: list[Record] = []
        self._reference: Field | None = None

    def add(self, record: Record, reference: Field | None) -> None:
        self._records.append(record)
        self._reference = reference

    def clear(self) -> None:
        self._records.clear()

    def finish(self) -> Path | None:
        records = self._records
        if not records:
            return None
        states, covariances = _smooth_states(records)
        levels = [
            scalar.multiply(scalar.exp(x, y, 0.0), record.tilt.level_q_strapdown)
            for (x, y), record in zip(states[:, :2].tolist(), records, strict=True)
        ]
        yaws = states[:, 2] + [record.yaw for record in records]
        yaw_variances = np.array([record.yaw_variance for record in records])
        bias, disturbed = states[:, GYRO_BIAS], np.zeros(len(records), dtype=np.bool_)
        if self._reference:
            readings = [
                record.reading._replace(
                    field=record.reading.field and scalar.rotate(level, record.reading.field),
                    tilt_variance=(covariance[0, 0] + covariance[1, 1]) / 2,
                    drift_variance=records[-1].tilt.drift_variance,
                )
                for record, level, covariance in zip(records, levels, covariances, strict=True)
            ]
            north, variances, drift, flagged = _smooth_north(readings, yaws, self._reference)
            if np.isfinite(variances).all():
                yaws = yaws + north - self._declination
                yaw_variances = variances + uncertainty.NORTH_SIGMA**2
                bias = bias - drift[:, None] * [record.tilt.up for record in records]
                disturbed = flagged > 0
        corrections = np.array(
            [
                scalar.multiply(self._world.q_level(yaw), level)
                for yaw, level in zip(yaws.tolist(), levels, strict=True)
            ]
        )
        flips = np.cumsum(np.einsum("ij,ij->i", corrections[1:], corrections[:-1]) < 0) % 2
        corrections[1:][flips == 1] *= -1
        published = [
            uncertainty.published_covariance(
                (max(c[0, 0], 1e-12), c[0, 1], max(c[1, 1], 1e-12)),
                variance,
                record.reading.rate_squared,
                self._world,
                yaw,
            )
            for c, variance, record, yaw in zip(
                covariances, yaw_variances, records, yaws, strict=True
            )
        ]
        stamps = np.array([record.stamp for record in records])
        return Path(stamps, corrections, np.array(published), bias, disturbed)


def _smooth_states(records: list[Record]) -> tuple[Array, Array]:
    """Rauch-Tung-Striebel: attitude error and bias, and the error's covariance, per window."""
    with_bias, (pull, narrowing) = records[-1].step.with_bias, records[-1].step.shrinkage
    change, spread = with_bias @ pull, -with_bias @ narrowing @ with_bias.T
    states, covariances = np.empty((len(records), 6)), np.empty((len(records), 3, 3))
    for index in reversed(range(len(records))):
        step = records[index].step
        states[index] = step.state + change[:6]
        covariances[index] = step.angle_covariance + spread[ANGLE, ANGLE]
        covariances[index] += _UNMODELLED_SHARE * step.unmodelled_variance * np.eye(3)
        gain, state_change, covariance_change = step.transition
        change = gain @ (change + state_change)
        spread = gain @ (spread + covariance_change) @ gain.T
    return states, covariances


def _smooth_north(readings: list[Reading], yaws: Array, reference: Field) -> tuple[Array, ...]:
    """Run the heading filter both ways, from the field that it came to trust, and weigh the two.

    Returns the turn to north after `yaws`, its variance, its drift, and where it was disturbed.
    """
    turned = [
        reading._replace(
            field=reading.field and scalar.rotate(scalar.exp(0.0, 0.0, yaw), reading.field)
        )
        for reading, yaw in zip(readings, yaws.tolist(), strict=True)
    ]
    passes = []
    for direction in (1, -1):
        heading = Compass(replace(reference))
        rows = []
        for reading in turned[::direction]:
            heading.update(reading)
            weight = 1 / heading.variance if heading.aligned else 0.0
            rows.append((heading.angle, weight, direction * heading.drift, heading.disturbed))
        passes.append(np.array(rows[::direction]).T)
    (ahead, weight, drift, flagged), (behind, back_weight, back_drift, back_flagged) = passes
    total = weight + back_weight
    share = back_weight / np.maximum(total, 1e-300)
    north = ahead + share * np.angle(np.exp(1j * (behind - ahead)))
    variance = np.divide(1.0, total, out=np.full_like(total, np.inf), where=total > 0)
    return north, variance, drift + share * (back_drift - drift), flagged * back_flagged > 0

"""The smoother: a backward pass over the windows that the filter has closed."""

import pickle
from array import array
from collections.abc import Iterator
from typing import IO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..rotation import algebra, forms
from ..rotation.checks import Array
from ..rotation.scalar import Quat, Vec
from ..settings import Settings
from . import uncertainty
from .compass import Compass
from .field import Conditions, Sighting
from .model import ANGLE, GYRO_BIAS, TILT
from .tilt import Step
from .world import World

_UNMODELLED_SHARE = 0.25  # of the tilt's variance beyond the model's, left after smoothing


class Record(NamedTuple):
    """One window."""

    stamp: int
    level_q_strapdown: Quat
    up: Vec
    yaw: float  # without a magnetometer,
    yaw_variance: float  # and its variance
    added: tuple[float, float]  # to the variances of tilt and yaw, whatever is known later
    conditions: Conditions
    sighting: Sighting | None  # in the strapdown frame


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
        # Each sample belongs to the first window that ends at or after it.
        rows = np.minimum(np.searchsorted(self.stamps, stamps), len(self.stamps) - 1)
        near = slice(max(rows[0] - 1, 0), rows[-1] + 1)
        times, knots = ((s - stamps[0]).astype(np.float64) for s in (stamps, self.stamps[near]))
        between = np.stack([np.interp(times, knots, c) for c in self.corrections[near].T], axis=1)
        wxyz = algebra.multiply(algebra.normalize(between), strapdown)
        return wxyz, self.covariance[rows], self.gyro_bias[rows], self.disturbed[rows]


class Smoother:
    """The filter's steps are large, so they go to a file, which smoothers may share."""

    def __init__(self, settings: Settings, file: IO[bytes]) -> None:
        self._settings, self._world, self._file = settings, World(settings.world_frame), file
        self._records: list[Record] = []
        self._places = array("q")

    def add(self, record: Record, step: Step) -> None:
        self._records.append(record)
        self._places.append(self._file.tell())
        pickle.dump(step, self._file)

    def clear(self) -> None:
        del self._records[:], self._places[:]

    def finish(self, with_north: bool) -> Path | None:
        records = self._records
        if not records:
            return None
        states, tilt_covariances = self._smooth_states()
        yaws = states[:, TILT.stop] + [record.yaw for record in records]
        yaw_variances = np.array([record.yaw_variance for record in records])
        tilts = forms.wxyz_from_rotvec(states[:, ANGLE] * (1.0, 1.0, 0.0))
        levels = algebra.multiply(tilts, [record.level_q_strapdown for record in records])
        bias, disturbed = states[:, GYRO_BIAS], np.zeros(len(records), dtype=np.bool_)
        if with_north and any(record.sighting for record in records):
            frames = forms.matrix_from_wxyz(algebra.multiply(_turns(yaws), levels))
            north, yaw_variances, drift, disturbed = self._smooth_north(frames, tilt_covariances)
            yaws = yaws + north - self._settings.declination
            bias = bias - drift[:, None] * [record.up for record in records]
        corrections = algebra.multiply(self._world.q_enu, algebra.multiply(_turns(yaws), levels))
        algebra.make_continuous(corrections, corrections[0])
        published = np.empty((len(records), 9))
        for row, record in enumerate(records):
            (xx, xy, yy), (tilt, yaw) = tilt_covariances[row].tolist(), record.added
            published[row] = uncertainty.published_covariance(
                (xx + tilt, xy, yy + tilt), yaw_variances[row] + yaw, self._world, yaws[row]
            )
        stamps = np.array([record.stamp for record in records])
        self.clear()
        return Path(stamps, corrections, published, bias, disturbed)

    def _steps_backwards(self) -> Iterator[tuple[int, Step]]:
        for row in reversed(range(len(self._places))):
            self._file.seek(self._places[row])
            yield row, pickle.load(self._file)

    def _smooth_states(self) -> tuple[Array, Array]:
        """Rauch-Tung-Striebel, from the final class of gyro: for each window the attitude error
        and the bias, and the tilt's xx, xy and yy."""
        count, size = len(self._places), GYRO_BIAS.stop
        states, covariances = np.empty((count, size)), np.empty((count, 3))
        for row, step in self._steps_backwards():
            gain, state_change, covariance_change = step.transition
            if row == count - 1:
                change = step.with_bias.dot(step.shrinkage.pull)
                spread = -step.with_bias.dot(step.shrinkage.narrowing).dot(step.with_bias.T)
            states[row] = step.state + change[:size]
            (xx, xy), (_, yy) = (step.angle_covariance + spread[ANGLE, ANGLE])[TILT, TILT].tolist()
            extra = _UNMODELLED_SHARE * step.unmodelled_variance
            covariances[row] = max(xx, 1e-12) + extra, xy, max(yy, 1e-12) + extra
            known = len(state_change)  # the states for wheels may have joined later
            change = gain.dot(change[:known] + state_change)
            spread = gain.dot(spread[:known, :known] + covariance_change).dot(gain.T)
        return states, covariances

    def _smooth_north(
        self, frames: Array, tilt_covariances: Array
    ) -> tuple[Array, Array, Array, NDArray[np.bool_]]:
        """The turn from these frames to north, its variance, its drift, and the disturbances.

        The compass runs forwards to learn the field and the offset. With them it runs back, and
        forwards again, and these two passes are weighed by their variance.
        """
        records, compass = self._records, Compass(self._settings.learn_mag_bias)
        drift_variance = records[-1].conditions.drift_variance
        passes = np.empty((2, len(records), 4))
        for direction in (1, -1, 1):
            for row in range(len(records))[::direction]:
                conditions, sighting = records[row].conditions, records[row].sighting
                tilt_variance = float(tilt_covariances[row, ::2].mean())
                compass.update(
                    conditions._replace(tilt_variance=tilt_variance, drift_variance=drift_variance),
                    sighting and sighting.turned(frames[row]),
                    0.0,
                )
                if account := compass.account:
                    found = account.bearing, compass.variance, direction * account.drift
                    passes[int(direction < 0), row] = *found, compass.disturbed
            compass.reverse()
        (ahead, variance, drift, flagged), (behind, back_variance, back_drift, back_flagged) = (
            passes.transpose(0, 2, 1)
        )
        share = variance / (variance + back_variance)
        apart = np.angle(np.exp(1j * (behind - ahead)))
        return (
            ahead + share * apart,
            np.minimum(variance, back_variance) + share * (1 - share) * apart**2,
            drift + share * (back_drift - drift),
            flagged * back_flagged > 0,
        )


def _turns(yaws: Array) -> Array:
    return forms.wxyz_from_rotvec(np.outer(yaws, (0.0, 0.0, 1.0)))

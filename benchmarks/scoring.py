"""Recordings with true orientation, and the scores of an estimate against them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from quat_attitude import rotation
from quat_attitude.rotation.checks import Array


@dataclass(frozen=True)
class Trial:
    name: str
    t: Array
    gyro: Array
    accel: Array
    mag: Array | None
    truth: Array
    scored: NDArray[np.bool_]
    speed: Array | None = None

    @property
    def data_set(self) -> str:
        return self.name.split("_")[0]

    def error(self, wxyz: Array) -> Array:
        return rotation.multiply(wxyz[self.scored], rotation.conjugate(self.truth[self.scored]))

    def select(self, rows: NDArray[np.int64]) -> "Trial":
        arrays: dict[str, Any] = {
            name: a[rows] for name, a in vars(self).items() if isinstance(a, np.ndarray)
        }
        return replace(self, **arrays)

    def scored_after(self, seconds: float) -> "Trial":
        return replace(self, scored=self.scored & (self.t > self.t[0] + seconds))


def load_trials(folder: Path) -> list[Trial]:
    """Read `DATASET_*.npz` files with t, gyr, acc, ref (wxyz), mask, and perhaps mag and speed."""
    paths = sorted(folder.glob("*.npz")) or sorted(folder.glob("trials/*.npz"))
    if not paths:
        raise SystemExit(f"no .npz trials in {folder}; docs/benchmarks.md describes the format")
    trials = []
    for path in paths:
        with np.load(path) as file:
            data = {
                key: np.ascontiguousarray(file[key], dtype=np.float64)
                for key in file.files
                if key in ("t", "gyr", "acc", "mag", "ref", "mask", "speed")
            }
        scored = (data["mask"] > 0) & np.isfinite(data["ref"]).all(axis=1)
        readings = data["t"], data["gyr"], data["acc"], data.get("mag")
        trials.append(Trial(path.stem, *readings, data["ref"], scored, data.get("speed")))
    return trials


def tilt_angles(error: Array) -> Array:
    w, x, y, z = error.T
    return np.asarray(2 * np.arctan2(np.hypot(x, y), np.hypot(w, z)))


def tilt(error: Array) -> float:
    return _rms_degrees(tilt_angles(error))


def heading_angles(error: Array, relative: bool) -> Array:
    """Their sizes; `relative` to the first scored sample, as without a magnetometer."""
    heading = 2 * np.arctan2(error[:, 3], error[:, 0])
    return np.asarray(np.abs(np.angle(np.exp(1j * (heading - relative * heading[0])))))


def drift(error: Array) -> float:
    return _rms_degrees(heading_angles(error, relative=True))


def total(error: Array) -> float:
    return _rms_degrees(rotation.angle_between(error, [1, 0, 0, 0]))


def tilt_radius(covariance: Array) -> Array:
    """Inside which the true tilt should lie 95% of the time."""
    return np.asarray(np.sqrt(-np.log(0.05) * (covariance[:, 0, 0] + covariance[:, 1, 1])))


def yaw_bound(covariance: Array) -> Array:
    return np.asarray(1.96 * np.sqrt(covariance[:, 2, 2]))


def coverage(error: Array, covariance: Array) -> float:
    """The share of samples whose true tilt lies inside the reported 95% radius."""
    return float(np.mean(tilt_angles(error) <= tilt_radius(covariance)))


def geometric_mean(rows: Sequence[Array] | Array) -> Array:
    """By column, leaving NaN out."""
    return np.asarray(np.exp(np.ma.masked_invalid(np.log(rows)).mean(axis=0).filled(np.nan)))


def _rms_degrees(radians: Array) -> float:
    return float(np.degrees(np.sqrt(np.mean(radians**2))))

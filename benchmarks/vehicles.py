"""Tilt in a vehicle with and without wheel speed, also when that is poor."""

import logging
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np

from quat_attitude import estimate
from quat_attitude.rotation.checks import Array

from . import scoring
from .report import check, print_table
from .scoring import Trial, geometric_mean

# From the time since the start, and the true speed.
SPEEDS: dict[str, Callable[[Array, Array], Array | None]] = {
    "none": lambda t, v: None,
    "as recorded": lambda t, v: v,
    "5% high and 0.1 s late": lambda t, v: 1.05 * np.interp(t - 0.1, t, v),
    "in steps of 1 km/h": lambda t, v: np.round(v * 3.6) / 3.6,
    "with noise of 0.3 m/s": lambda t, v: v + np.random.default_rng(0).normal(0, 0.3, len(v)),
    "slipping by 5 m/s for 3 s in 30": lambda t, v: v + 5.0 * (t % 30 > 27),
    "the same from the first sample": lambda t, v: v + 5.0 * (t % 30 < 3),
    "absent for 10 s in 20": lambda t, v: np.where(t % 20 < 10, v, np.nan),
    "absent for the first 30 s in 60": lambda t, v: np.where(t % 60 > 30, v, np.nan),
    "reversed": lambda t, v: -v,
}


def _scores(trial: Trial) -> Array:
    """A row for each speed: tilt, drift, and the share inside the 95% radius."""
    logging.disable()
    if trial.speed is None:
        raise SystemExit(f"{trial.name} has no speed; docs/benchmarks.md describes the format")
    rows = []
    for change in SPEEDS.values():
        speed = change(trial.t - trial.t[0], trial.speed)
        result = estimate(trial.t, trial.gyro, trial.accel, velocity=speed)
        error = trial.error(result.wxyz)
        inside = scoring.coverage(error, result.covariance[trial.scored])
        rows.append((scoring.tilt(error), scoring.drift(error), inside))
    return np.array(rows)


def main(folder: Path) -> bool:
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        tilt, drift, inside = np.array(list(pool.map(_scores, scoring.load_trials(folder)))).T
    ratios = (tilt / tilt[0]).max(axis=1)
    tilts, drifts = geometric_mean(tilt.T), geometric_mean(drift.T)
    columns = (tilts, tilt.max(axis=1), ratios, drifts, inside.mean(axis=1))
    print_table(
        ["Speed", "Tilt (°)", "Worst drive (°)", "Worst ÷ none", "Drift (°)", "Inside 95%"],
        [[name, *(f"{v:.2f}" for v in row)] for name, *row in zip(SPEEDS, *columns, strict=True)],
    )
    met = [
        check("tilt", tilts[1], high=0.4),
        check("tilt, worst drive", tilt[1].max(), high=0.9),
        check("drift ÷ none", drifts[1] / drifts[0], high=1.0),
        check("inside the 95% radius", inside[1].mean(), 0.85, 0.99),
        check("poor speed ÷ none, worst drive", ratios.max(), high=1.2),
    ]
    return all(met)

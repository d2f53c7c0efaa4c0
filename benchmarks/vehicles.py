"""Tilt in a vehicle with and without wheel speed, also when that is poor."""

import logging
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np

from evaluation import scoring
from evaluation.scoring import geometric_mean
from evaluation.trials import load_trials
from quat_attitude import estimate
from quat_attitude.rotation.checks import Array
from quat_attitude.simulation.faults import (
    Fault,
    chain,
    late,
    noisy,
    offset,
    reads,
    rounded,
    scaled,
    when,
)
from quat_attitude.simulation.trial import Trial

from .report import check, print_table

_SLIP, _ABSENT = offset(5.0), reads(np.nan)

# Their times count from the start.
SPEEDS: dict[str, Fault | None] = {
    "none": None,
    "as recorded": chain(),
    "5% high and 0.1 s late": chain(late(0.1), scaled(1.05)),
    "in steps of 1 km/h": rounded(3.6),
    "with noise of 0.3 m/s": lambda t, v: noisy(0.3, np.random.default_rng(0))(t, v),
    "slipping by 5 m/s for 3 s in 30": when(lambda t: t % 30 > 27, _SLIP),
    "the same from the first sample": when(lambda t: t % 30 < 3, _SLIP),
    "absent for 10 s in 20": when(lambda t: t % 20 >= 10, _ABSENT),
    "absent for the first 30 s in 60": when(lambda t: t % 60 <= 30, _ABSENT),
    "reversed": scaled(-1),
}


def _scores(trial: Trial) -> Array:
    """A row for each speed: tilt, drift, and the share inside the 95% radius."""
    logging.disable()
    if trial.speed is None:
        raise SystemExit(f"{trial.name} has no speed; docs/benchmarks.md describes the format")
    rows = []
    for fault in SPEEDS.values():
        speed = fault(trial.t - trial.t[0], trial.speed) if fault else None
        result = estimate(trial.t, trial.gyro, trial.accel, velocity=speed)
        error = trial.error(result.wxyz)
        inside = scoring.coverage(error, result.covariance[trial.scored])
        rows.append((scoring.tilt(error), scoring.drift(error), inside))
    return np.array(rows)


def main(folder: Path) -> bool:
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        tilt, drift, inside = np.array(list(pool.map(_scores, load_trials(folder)))).T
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

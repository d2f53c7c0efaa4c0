"""Accuracy on recordings with ground truth, as ratios to VQF with its defaults."""

import logging
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import vqf

from quat_attitude import estimate, rotation
from quat_attitude.rotation.checks import Array

from . import scoring
from .report import check, print_table
from .scoring import Trial, geometric_mean

# Tilt, drift and total error in degrees; total is NaN without a magnetometer.
Scores = dict[str, Array]


def scores(trial: Trial, without_mag: Array, with_mag: Array | None) -> Array:
    error = trial.error(without_mag)
    total = np.nan if with_mag is None else scoring.total(trial.error(with_mag))
    return np.array([scoring.tilt(error), scoring.drift(error), total])


def our_scores(trial: Trial, smooth: bool) -> tuple[Array, float]:
    """The scores, and the share of samples inside the 95% radius."""
    logging.disable()
    plain = estimate(trial.t, trial.gyro, trial.accel, smooth=smooth)
    north = (
        None
        if trial.mag is None
        else estimate(trial.t, trial.gyro, trial.accel, trial.mag, smooth=smooth).wxyz
    )
    return scores(trial, plain.wxyz, north), scoring.coverage(
        trial.error(plain.wxyz), plain.covariance[trial.scored]
    )


def vqf_scores(trial: Trial, offline: bool) -> Array:
    dt, readings = float(np.mean(np.diff(trial.t))), (trial.gyro, trial.accel, trial.mag)
    result = vqf.offlineVQF(*readings, dt) if offline else vqf.VQF(dt).updateBatch(*readings)
    return scores(trial, result["quat6D"], result.get("quat9D"))


def _madgwick_scores(trial: Trial) -> Array:
    from ahrs.filters import Madgwick

    options = {
        "gyr": trial.gyro,
        "acc": trial.accel,
        "frequency": 1 / np.mean(np.diff(trial.t)),
        "gain": 0.1,
    }
    north = None
    if trial.mag is not None:  # its x points north
        north = rotation.multiply(
            rotation.wxyz_from_rpy([0, 0, np.pi / 2]), Madgwick(mag=trial.mag, **options).Q
        )
    return scores(trial, Madgwick(**options).Q, north)


def _run(trial: Trial, with_madgwick: bool) -> Scores:
    (ours, inside), (smooth, smooth_inside) = our_scores(trial, False), our_scores(trial, True)
    causal, offline = vqf_scores(trial, False), vqf_scores(trial, True)
    return {
        "vqf": causal,
        "ours": ours / causal,
        "madgwick": _madgwick_scores(trial) / causal if with_madgwick else np.full(3, np.nan),
        "smooth": smooth / offline,
        "inside": np.array([inside, smooth_inside]),
    }


def cell(values: Array) -> str:
    return " / ".join("-" if np.isnan(value) else f"{value:.2f}" for value in values)


def main(folder: Path, with_madgwick: bool = True) -> bool:
    trials = scoring.load_trials(folder)
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        results = list(pool.map(partial(_run, with_madgwick=with_madgwick), trials))
    groups: dict[str, list[Scores]] = {}
    for trial, result in zip(trials, results, strict=True):
        groups.setdefault(trial.data_set, []).append(result)
    groups["all"] = results
    means = {
        name: {key: geometric_mean([r[key] for r in group]) for key in group[0] if key != "inside"}
        for name, group in groups.items()
    }
    inside = {name: np.mean([r["inside"] for r in group], axis=0) for name, group in groups.items()}

    print("Tilt / drift / total, as geometric means over the trials\n")
    keys = ("vqf", "ours", "madgwick", "smooth")
    print_table(
        [
            "Data set",
            "VQF (°)",
            "Ours ÷ VQF",
            "Madgwick ÷ VQF",
            "Smoothed ÷ offline VQF",
            "Inside 95%, causal / smoothed",
        ],
        [
            [f"{name} ({len(groups[name])})", *(cell(row[key]) for key in keys), cell(inside[name])]
            for name, row in means.items()
        ],
    )
    ours, smooth = means["all"]["ours"], means["all"]["smooth"]
    targets = [
        ("tilt", ours[0], 0.65),
        ("tilt, worst data set", max(row["ours"][0] for row in means.values()), 1.1),
        ("drift", ours[1], 0.9),
        ("total", ours[2], 0.9),
        ("smoothed tilt", smooth[0], 0.9),
        ("smoothed total", smooth[2], 0.9),
    ]
    met = [check(what, value, high=high) for what, value, high in targets if not np.isnan(value)]
    return all([*met, check("inside the 95% radius", inside["all"][0], 0.85, 0.99)])

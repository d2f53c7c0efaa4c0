"""Accuracy on recordings with ground truth, as ratios to VQF."""

import logging
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import vqf

from evaluation import scoring
from evaluation.scoring import geometric_mean
from evaluation.trials import data_set, load_trials
from quat_attitude import estimate, rotation
from quat_attitude.rotation.checks import Array
from quat_attitude.simulation.trial import Trial

from .report import check, print_table

# Its default of 2 deg/s is less than several of these gyros have.
VQF_SETTINGS = {"biasClip": 10.0}

# Tilt, drift and total error in degrees; total is NaN without a magnetometer.
Scores = dict[str, Array]


def scores(trial: Trial, without_mag: Array, with_mag: Array | None) -> Array:
    error = trial.error(without_mag)
    total = np.nan if with_mag is None else scoring.total(trial.error(with_mag))
    return np.array([scoring.tilt(error), scoring.drift(error), total])


def our_scores(trial: Trial, smooth: bool) -> tuple[Array, Array]:
    """The scores, and how honest the covariance is.

    That is a row each for tilt, yaw without a magnetometer and yaw with one: the share of samples
    inside the 95% bound, the median bound and the median error, in degrees.
    """
    logging.disable()
    plain = estimate(trial.t, trial.gyro, trial.accel, smooth=smooth)
    error, covariance = trial.error(plain.wxyz), plain.covariance[trial.scored]
    pairs = [
        (scoring.tilt_angles(error), scoring.tilt_radius(covariance)),
        (scoring.heading_angles(error, relative=True), scoring.yaw_bound(covariance)),
    ]
    north, honesty = None, np.full((3, 3), np.nan)
    if trial.mag is not None:
        result = estimate(trial.t, trial.gyro, trial.accel, trial.mag, smooth=smooth)
        north, bound = result.wxyz, scoring.yaw_bound(result.covariance[trial.scored])
        pairs.append((scoring.heading_angles(trial.error(north), relative=False), bound))
    for row, (angles, bounds) in enumerate(pairs):
        honesty[row] = np.mean(angles <= bounds), *np.degrees(np.median([bounds, angles], axis=1))
    return scores(trial, plain.wxyz, north), honesty


def vqf_attitudes(trial: Trial, offline: bool) -> dict[str, Array]:
    dt = float(np.mean(np.diff(trial.t)))
    readings = [
        a if a is None else np.ascontiguousarray(a) for a in (trial.gyro, trial.accel, trial.mag)
    ]
    if offline:
        return dict(vqf.offlineVQF(*readings, dt, VQF_SETTINGS))
    return dict(vqf.VQF(dt, **VQF_SETTINGS).updateBatch(*readings))


def vqf_scores(trial: Trial, offline: bool) -> Array:
    result = vqf_attitudes(trial, offline)
    return scores(trial, result["quat6D"], result.get("quat9D"))


def madgwick_attitudes(trial: Trial) -> tuple[Array, Array | None]:
    """Without the magnetometer, and with it if the trial has one."""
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
    return Madgwick(**options).Q, north


def _run(trial: Trial, with_madgwick: bool) -> Scores:
    (ours, honesty), (smooth, smooth_honesty) = our_scores(trial, False), our_scores(trial, True)
    causal, offline = vqf_scores(trial, False), vqf_scores(trial, True)
    madgwick = scores(trial, *madgwick_attitudes(trial)) if with_madgwick else np.full(3, np.nan)
    return {
        "vqf": causal,
        "ours": ours / causal,
        "madgwick": madgwick / causal,
        "smooth": smooth / offline,
        "honesty": np.array([honesty, smooth_honesty]),
    }


def cell(values: Array) -> str:
    return " / ".join("-" if np.isnan(value) else f"{value:.2f}" for value in values)


def main(folder: Path, with_madgwick: bool = True) -> bool:
    trials = load_trials(folder)
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        results = list(pool.map(partial(_run, with_madgwick=with_madgwick), trials))
    groups: dict[str, list[Scores]] = {}
    for trial, result in zip(trials, results, strict=True):
        groups.setdefault(data_set(trial), []).append(result)
    groups["all"] = results
    means = {
        name: {key: geometric_mean([r[key] for r in group]) for key in group[0] if key != "honesty"}
        for name, group in groups.items()
    }

    print("Tilt / drift / total, as geometric means over the trials\n")
    keys = ("vqf", "ours", "madgwick", "smooth")
    print_table(
        [
            "Data set",
            "VQF (°)",
            "Ours ÷ VQF",
            "Madgwick ÷ VQF",
            "Smoothed ÷ offline VQF",
        ],
        [
            [f"{name} ({len(groups[name])})", *(cell(row[key]) for key in keys)]
            for name, row in means.items()
        ],
    )
    ours, smooth = means["all"]["ours"], means["all"]["smooth"]
    targets = [
        ("tilt", ours[0], 0.62),
        ("tilt, worst data set", max(row["ours"][0] for row in means.values()), 1.1),
        ("drift", ours[1], 0.44),
        ("total", ours[2], 0.78),
        ("smoothed tilt", smooth[0], 0.9),
        ("smoothed total", smooth[2], 0.9),
    ]
    met = [check(what, value, high=high) for what, value, high in targets if not np.isnan(value)]
    return _check_honesty(np.array([result["honesty"] for result in results])) and all(met)


def _check_honesty(honesty: Array) -> bool:
    """By trial, causal or smoothed, angle, and figure."""
    inside, least = np.nanmean(honesty[..., 0], axis=0), np.nanmin(honesty[..., 0], axis=0)
    figures = np.dstack([inside, least, np.nanmedian(honesty[..., 1:], axis=0)])
    names = ("tilt", "yaw, no magnetometer", "yaw, magnetometer")
    print("\nCausal / smoothed\n")
    print_table(
        ["Angle", "Inside 95%", "Worst trial", "Median bound (°)", "Median error (°)"],
        [[name, *map(cell, figures[:, row].T)] for row, name in enumerate(names)],
    )
    met = []
    for name, (share, worst, bound, error) in zip(names, figures[0], strict=True):
        if not np.isnan(share):
            # Yaw's bound without a magnetometer also allows for a first rest that was a slow turn.
            # The fleet has such starts, and these trials do not, so here it nearly always holds.
            most_inside = 1.0 if name == "yaw, no magnetometer" else 0.99
            met.append(check(f"inside the bound, {name}", share, 0.85, most_inside))
            met.append(check("  in the worst trial", worst, low=0.5))
            if name != "tilt":
                met.append(check("  median bound ÷ median error", bound / error, high=5.0))
    return all(met)

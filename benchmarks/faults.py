"""Real motion with one sensor fault at a time, beside VQF; then the simulated situations."""

import logging
import zlib
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from math import ceil, radians
from multiprocessing import get_context
from pathlib import Path

import numpy as np

from evaluation import scoring
from evaluation.cases import reported
from evaluation.cases.judging import judge
from evaluation.scoring import geometric_mean
from evaluation.trials import load_trials
from quat_attitude import estimate
from quat_attitude.rotation.checks import Array
from quat_attitude.simulation.trial import Trial

from .accuracy import vqf_attitudes
from .report import check, print_table
from .sensor_faults import CASES, NAMED, QUIET

FAR_OFF = radians(5.0)
_BESIDE_THE_POINT = {"samples_missing", "stamp_jitter"}  # true of some recordings as they are
_ROWS = [(name, False) for name in CASES] + [(name, True) for name in list(CASES)[:3]]


def _judge(name: str, smooth: bool, trial: Trial) -> tuple[float, float, bool, bool]:
    """Our error and VQF's, whether we were silently wrong, and whether we reported a fault."""
    logging.disable()
    case = CASES[name]
    trial = case.change(trial, np.random.default_rng(zlib.crc32((name + trial.name).encode())))
    trial = trial if case.with_mag else replace(trial, mag=None)
    result = estimate(trial.t, trial.gyro, trial.accel, trial.mag, smooth=smooth)
    error, covariance = trial.error(result.wxyz), result.covariance[trial.scored]
    wrong = scoring.tilt_angles(error) > np.maximum(FAR_OFF, scoring.tilt_radius(covariance))
    if case.foreseeable:
        heading = scoring.heading_angles(error, relative=not case.with_mag)
        wrong |= heading > np.maximum(FAR_OFF, scoring.yaw_bound(covariance))
    score = scoring.total if case.with_mag else scoring.tilt
    rival = vqf_attitudes(trial, smooth)["quat9D" if case.with_mag else "quat6D"]
    told = bool(result.faults.keys() - _BESIDE_THE_POINT)
    return score(error), score(trial.error(rival)), wrong.mean() > 0.1 and not told, told


def _row(name: str, smooth: bool, results: Array) -> tuple[list[str], bool]:
    ours, rival, silent, told = results.T
    case, count = CASES[name], len(results)
    ratio = float(geometric_mean((ours / rival)[:, None])[0])
    worst = float(np.max((ours / rival)[ours > rival + 1], initial=0))
    good = silent.sum() <= ceil(count / 10)
    if case.expected == NAMED:
        good &= np.mean((told > 0) | (ours < 5)) >= 0.9
    else:
        good &= ratio <= 1 and worst <= 2 and not (case.expected == QUIET and told.any())
    cells = [
        case.about + (", smoothed" if smooth else ""),
        f"{np.median(ours):.2f}",
        f"{ratio:.2f}",
        f"{worst:.1f}" if worst else "-",
        f"{told.sum():.0f} of {count}",
        f"{silent.sum():.0f}" + ("" if good else " MISSED"),
    ]
    return cells, bool(good)


def main(folder: Path) -> bool:
    trials, rows, met = load_trials(folder), [], []
    silent: list[float] = []
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        for name, smooth in _ROWS:
            chosen = [t for t in trials if t.mag is not None or not CASES[name].with_mag]
            if chosen:
                results = np.array(list(pool.map(partial(_judge, name, smooth), chosen)))
                cells, good = _row(name, smooth, results)
                rows.append(cells)
                met.append(good)
                silent += [] if smooth else results[:, 2].tolist()
    print_table(["Fault", "Median error (°)", "÷ VQF", "Worst", "Reported", "Silent"], rows)
    print(f"Silently wrong in {sum(silent):.0f} of {len(silent)} causal runs.")
    met.append(check("share silently wrong", float(np.mean(silent)), high=0.03))
    cases = reported.CASES
    wrong = {name: why for name in cases if (why := judge(cases.make(name)).wrong)}
    for name, why in wrong.items():
        print(f"{name}: {why}")
    return check(f"of {len(cases)} situations, wrong", len(wrong), high=0) and all(met)

"""Random healthy machines beside VQF, and ordinary events over all their sizes."""

import logging
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from typing import NamedTuple

import numpy as np
from vqf import VQF

from evaluation import scoring
from evaluation.cases import fleet, sweeps
from evaluation.cases.judging import judge
from quat_attitude.simulation.trial import Trial

from .report import check, print_table

MACHINES, DRAWS = 400, 20
BIAS_CLIP = 10.0  # °/s; VQF's default of 2 would be unfair to it with raw gyros
# Per cent of the machines, at most.
TARGETS = {"silently wrong": 1.5, "far worse than VQF": 1.0, "hurt by wheels": 0.75, "alarm": 1.0}


class Row(NamedTuple):
    failures: tuple[bool, ...]  # in the order of TARGETS
    ratios: tuple[float, ...]  # of tilt and yaw to VQF's, and of yaw's bound to its error


def _vqf_errors(trial: Trial) -> tuple[float, float]:
    readings = [trial.gyro, trial.accel] + ([] if trial.mag is None else [trial.mag])
    peer = VQF(trial.t[1] - trial.t[0], biasClip=BIAS_CLIP)
    result = peer.updateBatch(*map(np.ascontiguousarray, readings))
    tilts, yaws = fleet.errors(trial, result["quat6D" if trial.mag is None else "quat9D"])
    return scoring.rms_degrees(tilts), scoring.rms_degrees(yaws)


def _row(number: int) -> Row:
    logging.disable()
    trial = fleet.machine(number)
    ours = fleet.judge(trial)
    tilt, yaw = _vqf_errors(trial)
    far_worse = ours.tilt > 2 * tilt + 1 or ours.yaw > 2 * yaw + 10
    return Row(
        (ours.silent, far_worse, ours.hurt, ours.alarm),
        (ours.tilt / tilt, ours.yaw / yaw, ours.yaw_bound / ours.yaw),
    )


def _wrong_draws(name: str) -> int:
    logging.disable()
    return sum(bool(judge(sweeps.CASES.make(name, seed)).wrong) for seed in range(DRAWS))


def _summary(name: str, rows: list[Row]) -> list[str]:
    ratios = scoring.geometric_mean(np.array([row.ratios for row in rows]))
    counts = np.sum([row.failures for row in rows], axis=0)
    return [name, str(len(rows)), *(f"{ratio:.2f}" for ratio in ratios), *map(str, counts)]


def main() -> bool:
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        rows = list(pool.map(_row, range(MACHINES)))
        wrong_draws = list(pool.map(_wrong_draws, sweeps.CASES))

    kinds: dict[str, list[Row]] = {}
    for number, row in enumerate(rows):
        kinds.setdefault(fleet.kind_of(number).__name__, []).append(row)
    print_table(
        ["Kind", "Machines", "Tilt / VQF", "Yaw / VQF", "Bound / error", *TARGETS],
        [_summary(name, some) for name, some in {**kinds, "all": rows}.items()],
    )
    shares = 100 * np.mean([row.failures for row in rows], axis=0)
    met = [
        check(f"{name}, per cent", share, high=most)
        for (name, most), share in zip(TARGETS.items(), shares, strict=True)
    ]
    met += [
        check(f"{name}, wrong of {DRAWS} draws", wrong, high=DRAWS / 10)
        for name, wrong in zip(sweeps.CASES, wrong_draws, strict=True)
    ]
    return all(met)

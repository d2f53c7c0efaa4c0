"""The simulated cases, each with several seeds, where the tests take one."""

import logging
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np

from evaluation.cases import drivers, ground_robots, north, platforms
from evaluation.cases.judging import Cases, judge

from .report import check, print_table

SEEDS = range(3)
_CASES = Cases({**ground_robots.CASES, **platforms.CASES, **north.CASES, **drivers.CASES})


def _row(name: str) -> list[str]:
    logging.disable()
    outcomes = [judge(_CASES.make(name, seed)) for seed in SEEDS]
    figures = np.array([outcome[:5] for outcome in outcomes])
    worst = *figures[:, :3].max(axis=0), *figures[:, 3:].min(axis=0)
    wrong = (f"seed {seed}: {o.wrong}" for seed, o in zip(SEEDS, outcomes, strict=True) if o.wrong)
    return [name, *(f"{value:.2f}" for value in worst), ". ".join(wrong)]


def main() -> bool:
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        rows = list(pool.map(_row, _CASES))
    print(f"The worst of {len(SEEDS)} seeds\n")
    print_table(
        ["Case", "Tilt (°)", "Yaw (°)", "Bound (°)", "Tilt inside", "Yaw inside", "Wrong"], rows
    )
    return check(f"of {len(rows)} cases, wrong", sum(bool(row[-1]) for row in rows), high=0)

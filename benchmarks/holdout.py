"""Leaves one data set out at a time, to show how much the constants depend on any one."""

from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

from evaluation.scoring import geometric_mean
from evaluation.trials import data_set, load_trials
from quat_attitude.filtering import gyro_prior, model, motion
from quat_attitude.filtering.aids import field
from quat_attitude.rotation.checks import Array

from .accuracy import cell, our_scores, vqf_scores
from .report import print_table

_CONSTANTS = [
    *((model, name) for name in ("MOVING_NOISE", "RATE_NOISE", "RESOLVED_NOISE")),
    (gyro_prior, "BIAS_SIGMAS"),
    *(
        (motion, name)
        for name in ("RECENT_CORRELATION", "PRESENT_CORRELATION", "TUMBLE_RATE", "UPRIGHT_RANGE")
    ),
    *((field, name) for name in ("NOISE", "FIELD_WALK")),
]
_FACTORS = (0.5, 2.0)


def _ratios(folder: Path, factors: list[float]) -> Array:
    defaults = [getattr(module, name) for module, name in _CONSTANTS]
    for (module, name), default, factor in zip(_CONSTANTS, defaults, factors, strict=True):
        setattr(module, name, default * factor)
    ratios = [
        our_scores(t, smooth=False)[0] / vqf_scores(t, offline=False) for t in load_trials(folder)
    ]
    for (module, name), default in zip(_CONSTANTS, defaults, strict=True):
        setattr(module, name, default)
    return np.array(ratios)


def main(folder: Path) -> bool:
    """For each data set: halve, keep or double each constant as the others prefer; score it."""
    sets = np.array([data_set(trial) for trial in load_trials(folder)])
    names, count = sorted(set(sets)), len(_CONSTANTS)
    variants = [
        [factor if i == j else 1.0 for j in range(count)]
        for i in range(count)
        for factor in _FACTORS
    ]
    with ProcessPoolExecutor() as pool:
        run = partial(_ratios, folder)
        default, *varied = pool.map(run, [[1.0] * count, *variants])
        choices = []
        for name in names:
            costs = np.array(
                [np.nansum(np.log(geometric_mean(r[sets != name]))) for r in (default, *varied)]
            )
            options = np.column_stack([np.full(count, costs[0]), costs[1:].reshape(count, -1)])
            choices.append([(1.0, *_FACTORS)[best] for best in options.argmin(axis=1)])
        tuned = list(pool.map(run, choices))
    held_out = default.copy()
    for name, ratios in zip(names, tuned, strict=True):
        held_out[sets == name] = ratios[sets == name]
    groups = {**{name: sets == name for name in names}, "all": slice(None)}
    print("Tilt / drift / total, as ratios to VQF\n")
    print_table(
        ["Data set", "Defaults", "Tuned without it"],
        [
            [name, cell(geometric_mean(default[rows])), cell(geometric_mean(held_out[rows]))]
            for name, rows in groups.items()
        ],
    )
    return True

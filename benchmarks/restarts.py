"""A start in the middle of a real recording: with no state file, a right one and a wrong one."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from evaluation import scoring
from evaluation.restarts import after_power_cycle, run, shifted
from evaluation.trials import load_trials
from quat_attitude.rotation.checks import Array
from quat_attitude.samples import Memory
from quat_attitude.simulation.trial import Trial

from .report import check, print_table

_LEARNING_SECONDS, _SCORED_SECONDS = 60.0, 20.0
_WRONG_BIAS = np.radians([0.6, -0.6, 0.6])  # rad/s
# µT: the offset that is added to each magnetometer, and how wrong the wrong file has it.
_OFFSET, _WRONG_OFFSET = np.array([20.0, -15.0, 10.0]), np.array([-10.0, 10.0, 10.0])
_FILES = ("no file", "right file", "wrong file")


def main(folder: Path) -> bool:
    scores: dict[str, list[Array]] = {"tilt": [], "yaw drift": [], "heading, with use_mag": []}
    for trial in load_trials(folder):
        first, second = _parts(trial)
        if not second.scored.any():
            continue
        memory = after_power_cycle(run(replace(first, mag=None)).memory)
        if "gyro_bias" in memory.learned:
            errors = _errors(replace(second, mag=None), memory, "gyro_bias", _WRONG_BIAS)
            scores["tilt"].append(np.array([scoring.tilt(error) for error in errors]))
            scores["yaw drift"].append(np.array([scoring.drift(error) for error in errors]))
        if trial.mag is None:
            continue
        memory = after_power_cycle(run(first, use_mag=True).memory)
        if "mag_offset" in memory.learned:
            errors = _errors(second, memory, "mag_offset", _WRONG_OFFSET)
            scores["heading, with use_mag"].append(np.array([_heading(error) for error in errors]))
    means = {name: scoring.geometric_mean(rows) for name, rows in scores.items()}
    print_table(
        ["RMS error, degrees", "Trials", *_FILES],
        [[name, str(len(scores[name])), *(f"{v:.2f}" for v in means[name])] for name in means],
    )
    met = True
    for name, (none, right, wrong) in means.items():
        met &= check(f"{name}, right file over none", right / none, high=1.0)
        met &= check(f"{name}, wrong file over none", wrong / none, high=1.5)
    return met


def _parts(trial: Trial) -> tuple[Trial, Trial]:
    if trial.mag is not None:
        trial = replace(trial, mag=trial.mag + _OFFSET)
    restart = min(trial.t[0] + _LEARNING_SECONDS, trial.t[-1] - _SCORED_SECONDS)
    later = (trial.t >= restart) & (trial.t < restart + _SCORED_SECONDS)
    return trial.select(trial.t < restart), trial.select(later)


def _errors(trial: Trial, memory: Memory, name: str, mistake: Array) -> list[Array]:
    memories = (Memory(), memory, shifted(memory, name, mistake))
    return [run(trial, each, use_mag=trial.mag is not None).error for each in memories]


def _heading(error: Array) -> float:
    return scoring.rms_degrees(scoring.heading_angles(error, relative=False))

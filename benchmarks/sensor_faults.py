"""The faults of real sensors, each as a change to a clean recording."""

from collections.abc import Callable
from dataclasses import replace
from math import radians
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from quat_attitude.rotation.checks import Array

from .scoring import Trial


def _row(trial: Trial, share: float) -> int:
    """The row that lies this far through the scored motion."""
    rows = np.flatnonzero(trial.scored)
    return int(rows[int(share * len(rows))])


def _rows(trial: Trial, seconds: float) -> int:
    return max(1, round(seconds / float(np.median(np.diff(trial.t)))))


def _direction(random: Generator) -> Array:
    vector = random.normal(size=3)
    return np.asarray(vector / np.linalg.norm(vector))


def _mag(trial: Trial) -> Any:
    return trial.mag


def clean(trial: Trial, random: Generator) -> Trial:
    return trial


def start_in_motion(trial: Trial, random: Generator) -> Trial:
    trial = trial.select(np.arange(_row(trial, 0.2), len(trial.t)))
    return trial.scored_after(5.0)


def raw_gyro_in_motion(trial: Trial, random: Generator) -> Trial:
    return start_in_motion(
        replace(trial, gyro=trial.gyro + radians(3) * _direction(random)), random
    )


def large_bias(trial: Trial, random: Generator) -> Trial:
    return replace(trial, gyro=trial.gyro + radians(9) * _direction(random))


def warm_up(trial: Trial, random: Generator) -> Trial:
    warmth = 1 - np.exp(-(trial.t - trial.t[0]) / 60)
    return replace(trial, gyro=trial.gyro + np.outer(warmth, radians(1) * _direction(random)))


def bias_jump(trial: Trial, random: Generator) -> Trial:
    after = trial.t > trial.t[_row(trial, 0.3)]
    return replace(trial, gyro=trial.gyro + np.outer(after, radians(2) * _direction(random)))


def cheap_gyro(trial: Trial, random: Generator) -> Trial:
    error = random.uniform(-0.02, 0.02, (3, 3))
    np.fill_diagonal(error, random.choice([-0.03, 0.03], 3))
    return replace(trial, gyro=trial.gyro + trial.gyro @ error)


def cheap_accelerometer(trial: Trial, random: Generator) -> Trial:
    scaled = trial.accel * random.uniform(0.97, 1.03, 3)
    return replace(trial, accel=scaled + 0.5 * _direction(random))


def gyro_clips(trial: Trial, random: Generator) -> Trial:
    limit = np.quantile(np.abs(trial.gyro[trial.scored]).max(axis=1), 0.98)
    return replace(trial, gyro=np.clip(trial.gyro, -limit, limit))


def vibration(trial: Trial, random: Generator) -> Trial:
    scale, shape = (_rows(trial, 1) / 200) ** 0.5, trial.gyro.shape
    gyro = trial.gyro + random.normal(0, 0.05 * scale, shape)
    return replace(trial, gyro=gyro, accel=trial.accel + random.normal(0, 4 * scale, shape))


def slow_driver(trial: Trial, random: Generator) -> Trial:
    return trial.select(np.arange(0, len(trial.t), _rows(trial, 0.04)))


def spikes(trial: Trial, random: Generator) -> Trial:
    gyro = trial.gyro.copy()
    for share in (0.2, 0.5, 0.8):
        gyro[_row(trial, share), random.integers(3)] = radians(2000)
    return replace(trial, gyro=gyro)


def stall(trial: Trial, random: Generator) -> Trial:
    start, gyro, accel = _row(trial, 0.4), trial.gyro.copy(), trial.accel.copy()
    rows = slice(start, start + _rows(trial, 2))
    gyro[rows], accel[rows] = gyro[start], accel[start]
    return replace(trial, gyro=gyro, accel=accel)


def gap(trial: Trial, random: Generator) -> Trial:
    start = _row(trial, 0.4)
    return trial.select(np.r_[:start, start + _rows(trial, 1) : len(trial.t)])


def gyro_axis_mirrored(trial: Trial, random: Generator) -> Trial:
    busiest = np.arange(3) == trial.gyro.std(axis=0).argmax()
    return replace(trial, gyro=trial.gyro * np.where(busiest, -1, 1))


def gyro_axes_swapped(trial: Trial, random: Generator) -> Trial:
    return replace(trial, gyro=trial.gyro[:, [1, 0, 2]])


def gyro_range_wrong(trial: Trial, random: Generator) -> Trial:
    return replace(trial, gyro=trial.gyro * 2)


def hard_iron(trial: Trial, random: Generator) -> Trial:
    return replace(trial, mag=_mag(trial) + 40 * _direction(random))


def mag_axes_differ(trial: Trial, random: Generator) -> Trial:
    return replace(trial, mag=_mag(trial)[:, [1, 0, 2]] * [1, 1, -1])


def mag_late(trial: Trial, random: Generator) -> Trial:
    rows = np.maximum(np.arange(len(trial.t)) - _rows(trial, 0.06), 0)
    return replace(trial, mag=_mag(trial)[rows])


QUIET, COPES, NAMED = "quiet", "copes", "named"


class Case(NamedTuple):
    about: str
    change: Callable[[Trial, Generator], Trial]
    # QUIET: nothing is worth reporting. NAMED: only the user can mend it. COPES: either way.
    expected: str
    with_mag: bool = False
    foreseeable: bool = True  # whether the filter can know how far its heading drifts


CASES = {
    "clean": Case("none", clean, QUIET),
    "clean_mag": Case("none, with magnetometer", clean, COPES, True),
    "raw_gyro_mag": Case("3°/s bias, moving start, magnetometer", raw_gyro_in_motion, COPES, True),
    "start_in_motion": Case("moving start", start_in_motion, QUIET),
    "raw_gyro_in_motion": Case("3°/s bias, moving start", raw_gyro_in_motion, QUIET),
    "warm_up": Case("bias creeps by 1°/s", warm_up, QUIET, foreseeable=False),
    "vibration": Case("vibration, 4 m/s² at 200 Hz", vibration, QUIET),
    "large_bias": Case("9°/s bias", large_bias, COPES),
    "bias_jump": Case("bias jumps by 2°/s", bias_jump, COPES, foreseeable=False),
    "cheap_gyro": Case("gyro scale 3%, axes 2%", cheap_gyro, COPES, foreseeable=False),
    "cheap_accelerometer": Case("accelerometer 3%, 0.5 m/s²", cheap_accelerometer, COPES),
    "gyro_clips": Case("2% of rates clip", gyro_clips, COPES),
    "slow_driver": Case("25 Hz, unfiltered", slow_driver, COPES, foreseeable=False),
    "spikes": Case("three full-scale rates", spikes, COPES),
    "stall": Case("readings repeat for 2 s", stall, COPES),
    "gap": Case("gap of 1 s", gap, COPES),
    "gyro_axis_mirrored": Case("a gyro axis mirrored", gyro_axis_mirrored, NAMED),
    "gyro_axes_swapped": Case("gyro x and y exchanged", gyro_axes_swapped, NAMED),
    "gyro_range_wrong": Case("gyro reads double", gyro_range_wrong, NAMED),
    "mag_late": Case("magnetometer 60 ms late", mag_late, COPES, True),
    "hard_iron": Case("magnetometer offset of 40 µT", hard_iron, NAMED, True),
    "mag_axes_differ": Case("magnetometer axes of an MPU-9250", mag_axes_differ, NAMED, True),
}

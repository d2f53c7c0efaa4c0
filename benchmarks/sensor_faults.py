"""The rows of the faults benchmark: the simulator's faults, sized and placed to suit a trial."""

from collections.abc import Callable
from math import inf, radians
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from quat_attitude.rotation.checks import Array
from quat_attitude.simulation import faults
from quat_attitude.simulation.trial import Trial

XY_EXCHANGED = faults.mixed([[0, 1, 0], [1, 0, 0], [0, 0, 1]])
MPU_9250_AXES = faults.mixed([[0, 1, 0], [1, 0, 0], [0, 0, -1]])


def _row(trial: Trial, share: float) -> int:
    """The row that lies this far through the scored motion."""
    rows = np.flatnonzero(trial.scored)
    return int(rows[int(share * len(rows))])


def _rows(trial: Trial, seconds: float) -> int:
    return max(1, round(seconds / float(np.median(np.diff(trial.t)))))


def _span(trial: Trial, share: float, seconds: float) -> tuple[float, float]:
    """The times of that row, and of the one so much later."""
    first = _row(trial, share)
    return trial.t[first], trial.t[first + _rows(trial, seconds)]


def _direction(random: Generator) -> Array:
    vector = random.normal(size=3)
    return np.asarray(vector / np.linalg.norm(vector))


def clean(trial: Trial, random: Generator) -> Trial:
    return trial


def start_in_motion(trial: Trial, random: Generator) -> Trial:
    return trial.select(slice(_row(trial, 0.2), None)).scored_after(5.0)


def raw_gyro_in_motion(trial: Trial, random: Generator) -> Trial:
    return start_in_motion(trial.spoil(gyro=faults.offset(radians(3) * _direction(random))), random)


def large_bias(trial: Trial, random: Generator) -> Trial:
    return trial.spoil(gyro=faults.offset(radians(9) * _direction(random)))


def warm_up(trial: Trial, random: Generator) -> Trial:
    return trial.spoil(gyro=faults.warming(radians(1) * _direction(random), 60))


def bias_jump(trial: Trial, random: Generator) -> Trial:
    jump = faults.offset(radians(2) * _direction(random))
    return trial.spoil(gyro=faults.during(trial.t[_row(trial, 0.3) + 1], inf, jump))


def cheap_gyro(trial: Trial, random: Generator) -> Trial:
    error = random.uniform(-0.02, 0.02, (3, 3))
    np.fill_diagonal(error, random.choice([-0.03, 0.03], 3))
    return trial.spoil(gyro=faults.offset(trial.gyro @ error))


def cheap_accelerometer(trial: Trial, random: Generator) -> Trial:
    scale, bias = random.uniform(0.97, 1.03, 3), 0.5 * _direction(random)
    return trial.spoil(accel=faults.chain(faults.scaled(scale), faults.offset(bias)))


def gyro_clips(trial: Trial, random: Generator) -> Trial:
    limit = np.quantile(np.abs(trial.gyro[trial.scored]).max(axis=1), 0.98)
    return trial.spoil(gyro=faults.clipped(limit))


def vibration(trial: Trial, random: Generator) -> Trial:
    scale = (_rows(trial, 1) / 200) ** 0.5
    return trial.spoil(
        gyro=faults.noisy(0.05 * scale, random), accel=faults.noisy(4 * scale, random)
    )


def slow_driver(trial: Trial, random: Generator) -> Trial:
    return trial.select(np.arange(0, len(trial.t), _rows(trial, 0.04)))


def spikes(trial: Trial, random: Generator) -> Trial:
    for share in (0.2, 0.5, 0.8):
        at, axis = trial.t[_row(trial, share)], int(random.integers(3))
        trial = trial.spoil(gyro=faults.spike(at, radians(2000), axis))
    return trial


def stall(trial: Trial, random: Generator) -> Trial:
    frozen = faults.frozen(*_span(trial, 0.4, 2))
    return trial.spoil(gyro=frozen, accel=frozen)


def gap(trial: Trial, random: Generator) -> Trial:
    return trial.with_gap(*_span(trial, 0.4, 1))


def gyro_axis_mirrored(trial: Trial, random: Generator) -> Trial:
    busiest = np.arange(3) == trial.gyro.std(axis=0).argmax()
    return trial.spoil(gyro=faults.scaled(np.where(busiest, -1, 1)))


def gyro_axes_swapped(trial: Trial, random: Generator) -> Trial:
    return trial.spoil(gyro=XY_EXCHANGED)


def gyro_range_wrong(trial: Trial, random: Generator) -> Trial:
    return trial.spoil(gyro=faults.scaled(2))


def hard_iron(trial: Trial, random: Generator) -> Trial:
    return trial.spoil(mag=faults.offset(40 * _direction(random)))


def mag_axes_differ(trial: Trial, random: Generator) -> Trial:
    return trial.spoil(mag=MPU_9250_AXES)


def mag_late(trial: Trial, random: Generator) -> Trial:
    return trial.spoil(mag=faults.behind(_rows(trial, 0.06)))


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

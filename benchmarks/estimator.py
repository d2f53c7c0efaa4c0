"""`Estimator`, one call for each sample, beside other filters called the same way."""

import time
from dataclasses import replace
from statistics import median

import numpy as np
import vqf
from ahrs.filters import Madgwick

from quat_attitude import Estimator
from quat_attitude.simulation.simulator import TYPICAL, simulate
from quat_attitude.simulation.trial import Trial

from .report import check, print_table

RATE = 200.0


def _ours(sim: Trial) -> object:
    estimator = Estimator()
    for t, gyro, accel in zip(sim.t.tolist(), sim.gyro, sim.accel, strict=True):
        estimator.update(t, gyro, accel)
        q = estimator.wxyz
    return q


def _madgwick(sim: Trial) -> object:
    madgwick, q = Madgwick(frequency=RATE), np.array([1.0, 0.0, 0.0, 0.0])
    for gyro, accel in zip(sim.gyro, sim.accel, strict=True):
        q = madgwick.updateIMU(q, gyro, accel)
    return q


def _vqf(sim: Trial) -> object:
    other = vqf.VQF(1 / RATE)
    for gyro, accel in zip(sim.gyro, sim.accel, strict=True):
        other.update(gyro, accel)
        q = other.getQuat6D()
    return q


def main() -> bool:
    sim = simulate(replace(TYPICAL, rate=RATE))
    filters = {"Estimator": _ours, "ahrs Madgwick": _madgwick, "vqf (C++)": _vqf}
    rates: dict[str, list[float]] = {name: [] for name in filters}
    for _ in range(5):
        for name, run in filters.items():
            start = time.process_time()
            run(sim)
            rates[name].append(len(sim.t) / (time.process_time() - start))
    ours, madgwick, _ = medians = [median(values) for values in rates.values()]
    rows = [
        [name, f"{rate:,.0f}", f"{rate / madgwick:.2f}"]
        for name, rate in zip(filters, medians, strict=True)
    ]
    print_table(["Filter", "Samples per second", "÷ Madgwick"], rows)
    return check("Estimator ÷ Madgwick", ours / madgwick, low=2.5)

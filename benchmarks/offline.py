"""`quat-attitude estimate` on a one-hour bag, beside a script that does the least one could."""

import os
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from itertools import cycle, islice
from pathlib import Path
from statistics import median

from quat_attitude.estimation.samples import SECOND, ImuSample
from quat_attitude.recordings import messages, simulator
from quat_attitude.recordings.bags.types import IMU
from quat_attitude.recordings.bags.writer import bag_writer

from .report import check, print_table

RATE = 200
_PERIOD = 100  # seconds after which the simulated motion repeats


def write_long_bag(path: Path, hours: int) -> None:
    scenario = replace(simulator.TYPICAL, rate=RATE, duration=2 * _PERIOD)
    samples = [s for s in simulator.simulated_samples(scenario, 0) if isinstance(s, ImuSample)]
    with bag_writer(path) as bag:
        for row, sample in enumerate(islice(cycle(samples[_PERIOD * RATE :]), hours * 3600 * RATE)):
            stamp = 1_700_000_000 * SECOND + row * SECOND // RATE
            bag.write("/imu", IMU, stamp, messages.raw_message(sample._replace(stamp=stamp)))


def measure(module: str, *arguments: object) -> tuple[float, float]:
    """Seconds on the clock, and peak megabytes, of one run."""
    start = time.perf_counter()
    process = subprocess.Popen(
        [sys.executable, "-m", module, *map(str, arguments)], stderr=subprocess.DEVNULL
    )
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise SystemExit(f"{module} failed with {process.returncode}")
    return time.perf_counter() - start, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def measure_estimate(bag: Path) -> tuple[float, float]:
    return measure("quat_attitude.cli", "estimate", bag, "-o", bag.with_suffix(".csv"))


def main() -> bool:
    rows, ratios = [], []
    for name in ("hour.db3", "hour.mcap"):
        with tempfile.TemporaryDirectory() as folder:
            bag = Path(folder) / name
            write_long_bag(bag, hours=1)
            runs = [
                (
                    measure_estimate(bag),
                    measure("benchmarks.vqf_script", bag, bag.with_suffix(".txt")),
                )
                for _ in range(3)
            ]
        ratios.append(median(ours[0] / script[0] for ours, script in runs))
        costs = [
            f"{median(run[i][0] for run in runs):.1f} s, {runs[0][i][1]:.0f} MB" for i in (0, 1)
        ]
        rows.append([bag.suffix, *costs, f"{ratios[-1]:.2f}"])
    print_table(["Bag", "quat-attitude", "Script", "Time ÷ script"], rows)
    return check("time ÷ script", max(ratios), high=1.25)

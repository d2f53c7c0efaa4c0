"""`quat-attitude estimate` on a one-hour bag, beside a script that does the least one could."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from itertools import cycle, islice
from pathlib import Path
from statistics import median

from quat_attitude.messages import contents
from quat_attitude.messages.kinds import IMU
from quat_attitude.recordings.bags.writer import bag_writer
from quat_attitude.samples import SECOND, ImuSample
from quat_attitude.simulation import simulator

from .report import check, print_table

RATE = 200
_PERIOD = 100  # seconds after which the simulated motion repeats


def write_long_bag(path: Path, hours: int) -> None:
    # A child's peak memory starts at its parent's, so the writer's must stay out of ours.
    with ProcessPoolExecutor(1) as pool:
        pool.submit(_write, path, hours).result()


def _write(path: Path, hours: int) -> None:
    scenario = replace(simulator.TYPICAL, rate=RATE, duration=2 * _PERIOD)
    samples = [s for s in simulator.simulated_samples(scenario, 0) if isinstance(s, ImuSample)]
    with bag_writer(path) as bag:
        for row, sample in enumerate(islice(cycle(samples[_PERIOD * RATE :]), hours * 3600 * RATE)):
            stamp = 1_700_000_000 * SECOND + row * SECOND // RATE
            bag.write("/imu", IMU, stamp, contents.raw_message(sample._replace(stamp=stamp)))


def measure(*commands: Sequence[object]) -> list[tuple[float, float]]:
    """CPU seconds and peak megabytes of Python modules run at once.

    They share one core, so that whatever else slows the machine slows them alike.
    """
    processes = [
        subprocess.Popen([sys.executable, "-m", *map(str, words)], stderr=subprocess.DEVNULL)
        for words in commands
    ]
    for process in processes if sys.platform == "linux" else ():
        os.sched_setaffinity(process.pid, {min(os.sched_getaffinity(0))})
    results = []
    for process in processes:
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            raise SystemExit(f"{process.args!r} failed with {process.returncode}")
        megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
        results.append((usage.ru_utime + usage.ru_stime, megabytes))
    return results


def estimate_command(bag: Path) -> list[object]:
    return ["quat_attitude.cli", "estimate", bag, "-o", bag.with_suffix(".csv")]


def main() -> bool:
    rows, ratios, smoothing = [], [], []
    for name in ("hour.db3", "hour.mcap"):
        with tempfile.TemporaryDirectory() as folder:
            bag = Path(folder) / name
            write_long_bag(bag, hours=1)
            script_command = ["benchmarks.vqf_script", bag, bag.with_suffix(".txt")]
            runs = [measure(estimate_command(bag), script_command) for _ in range(3)]
            smoothing += measure([*estimate_command(bag), "--smooth"])
        ratios.append(median(ours[0] / script[0] for ours, script in runs))
        costs = [
            f"{median(run[i][0] for run in runs):.1f} s, {runs[0][i][1]:.0f} MB" for i in (0, 1)
        ]
        smoothed = "{:.1f} s, {:.0f} MB".format(*smoothing[-1])
        rows.append([bag.suffix, *costs, f"{ratios[-1]:.2f}", smoothed])
    print_table(["Bag", "quat-attitude", "Script", "Time ÷ script", "With --smooth"], rows)
    fast = check("time ÷ script", max(ratios), high=1.0)
    return check("MB with --smooth", max(size for _, size in smoothing), high=300) and fast

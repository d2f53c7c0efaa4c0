"""Runs benchmarks. Each compares within one run, and exits with 1 if a target is missed."""

import argparse
import importlib
import importlib.util
import os
import sys
from pathlib import Path

_ABOUT = {
    "propagation": "beside Euler angles and direction cosines",
    "estimator": "samples per second, beside ahrs and vqf",
    "offline": "a one-hour bag to CSV, beside rosbags, vqf and numpy",
    "node": "CPU and latency at 500 Hz, beside a plain rclpy node",
    "receiver": "the node's CPU at 200 Hz, with and without a 10 Hz GNSS receiver",
    "soak": "2 kHz for a minute",
    "streaming": "a ten-hour bag beside a one-hour bag (only when named; needs 4 GB of disk)",
    "cases": "simulated robots, boats and drivers, with several seeds (only when named)",
    "fleet": "400 random machines, and ordinary events at all sizes (only when named)",
    "picture": "draws docs/errors.png: errors over time, beside VQF and Madgwick (only when named)",
    "accuracy": "FOLDER: beside VQF and Madgwick on recordings with ground truth",
    "holdout": "FOLDER: the same with each data set left out of the tuning",
    "faults": "FOLDER: one fault at a time on recordings with ground truth, beside VQF",
    "vehicles": "FOLDER: tilt with and without wheel speed",
    "wheeled": "FOLDER: small robots on a flat floor, with and without their wheels, beside VQF",
    "outdoors": "FOLDER: machines with a GNSS receiver, beside a textbook GNSS/INS filter",
    "restarts": "FOLDER: a start in motion, with no state file, a right one and a wrong one",
    "calibration": "FOLDER: raw sensors, with and without quat-attitude calibrate",
}
_DEFAULT = ["propagation", "estimator", "offline", "node", "receiver", "soak"]


def main() -> int:
    listing = "\n".join(f"  {name:12} {about}" for name, about in _ABOUT.items())
    parser = argparse.ArgumentParser(
        "./dev bench",
        description=f"{__doc__}\n\n{listing}",
        formatter_class=argparse.RawTextHelpFormatter,
    )
    parser.add_argument("words", nargs="*", metavar="NAME [FOLDER]")
    parser.add_argument(
        "--without-madgwick", action="store_true", help="in accuracy, where it takes longest"
    )
    arguments = parser.parse_args()
    words = arguments.words or _DEFAULT
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    met = True
    while words:
        name, *words = words
        if name not in _ABOUT:
            parser.error(f"unknown benchmark {name!r}; choose from {', '.join(_ABOUT)}")
        folders = []
        if _ABOUT[name].startswith("FOLDER"):
            if not words:
                parser.error(f"{name} needs the folder of the trials")
            folders = [Path(words.pop(0))]
        print(f"\n## {name}\n", flush=True)
        if name in ("node", "receiver", "soak") and not importlib.util.find_spec("rclpy"):
            print("Left out: it needs ROS.")
            continue
        options = {"with_madgwick": not arguments.without_madgwick} if name == "accuracy" else {}
        met &= importlib.import_module(f"benchmarks.{name}").main(*folders, **options)
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())

"""The benchmarks that need no timing meet their targets. Needs QUAT_ATTITUDE_DATA."""

import subprocess
import sys
from pathlib import Path

import pytest


def bench(*words):
    pytest.importorskip("vqf")
    command = [sys.executable, "-m", "benchmarks", *map(str, words)]
    done = subprocess.run(
        command, cwd=Path(__file__).parents[1], capture_output=True, text=True, timeout=1500
    )
    assert done.returncode == 0, done.stdout + done.stderr
    assert "met)" in done.stdout


def test_accuracy_targets(data):
    bench("--without-madgwick", "accuracy", data.resolve() / "trials")


def test_wheeled_targets(data):
    bench("wheeled", data.resolve() / "wheeled")

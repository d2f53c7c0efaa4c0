"""A new aid needs only its declaration. Each run has a process of its own, to register it in."""

import json
import subprocess

import numpy as np
import pytest

from support import turntable
from support.tables import PLAIN, csv, save
from support.turntable import ACCEL, BIAS, GYRO, TABLE_RATE, T

_CALLS = """
import json, quat_attitude
t, gyro, accel, rate = np.load(sys.argv[2]).values()
aided = quat_attitude.estimate(t, gyro, accel, table_rate=rate)
off = quat_attitude.estimate(t, gyro, accel, table_rate=rate, use_table=False)
stream = quat_attitude.Estimator(table_sigma=0.003)
for row in range(len(t)):
    stream.update(t[row], gyro[row], accel[row], table_rate=None if row % 5 else rate[row])
print(json.dumps([aided.gyro_bias[-1, 2], off.gyro_bias[-1, 2], stream.gyro_bias[2], aided.faults]))
"""


def run(*words):
    done = subprocess.run([*turntable.PROGRAM, *map(str, words)], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout, done.stderr


def last_bias(output):
    return float(output.splitlines()[-1].split(",")[13])


def test_through_the_python_call(tmp_path):
    np.savez(tmp_path / "arrays.npz", T, GYRO, ACCEL, TABLE_RATE)
    aided, off, streamed, faults = json.loads(run("python", _CALLS, tmp_path / "arrays.npz")[0])
    assert [aided, streamed] == pytest.approx([BIAS, BIAS], rel=0.05)
    assert abs(off) < BIAS / 4
    assert faults == {"table_invalid": 1}


def test_through_a_bag(tmp_path):
    pytest.importorskip("rosbags")
    bag = turntable.write_bag(tmp_path / "turning.mcap")
    output, summary = run("command", "estimate", bag)
    assert abs(last_bias(output)) < BIAS / 4
    assert "there is a turntable in /encoder" in summary
    output, summary = run("command", "estimate", bag, "--table-topic", "/encoder")
    assert last_bias(output) == pytest.approx(BIAS, rel=0.05)
    assert "turntable from /encoder" in summary
    assert "Skipped a turntable's rate of inf" in summary


def test_through_a_table_and_a_parameter_file(tmp_path):
    table = save(
        tmp_path, csv(f"{PLAIN},table_rate (deg/s)", T, GYRO, ACCEL, np.degrees(TABLE_RATE))
    )
    parameters = tmp_path / "parameters.yaml"
    parameters.write_text("/**:\n  ros__parameters:\n    use_table: true\n")
    output, _ = run("command", "estimate", table, "--params-file", parameters)
    assert last_bias(output) == pytest.approx(BIAS, rel=0.05)

"""A short movement, to be written in any layout, and the attitudes that it must then give."""

import shlex

import numpy as np
from numpy.testing import assert_allclose

from quat_attitude import estimate, rotation
from quat_attitude.simulation import simulator
from support.motion import G, quaternions

SIM = simulator.simulate(simulator.Scenario(duration=3, rest=0))
EXPECTED = estimate(SIM.t, SIM.gyro, SIM.accel).wxyz
T, GYRO, ACCEL = SIM.t, SIM.gyro, SIM.accel
GRAVITY = rotation.rotate_frame(SIM.wxyz, [0, 0, G])
LINEAR = ACCEL - GRAVITY
DPS = np.degrees(GYRO)
NOISE = np.random.default_rng(0).normal(size=GYRO.shape)
PLAIN = "t,gx,gy,gz,ax,ay,az"


def xyz(*forms, axes="xyz"):
    return ",".join(form.format(axis) for form in forms for axis in axes)


def csv(header, *columns):
    rows = np.column_stack(columns).tolist()
    return "".join(f"{line}\n" for line in [header, *(",".join(map(repr, r)) for r in rows)])


def save(folder, content):
    """`content` is a file's text, or the texts of several by their names."""
    files = content if isinstance(content, dict) else {"imu.csv": content}
    for name, text in files.items():
        (folder / name).write_text(text, encoding="utf-8")
    return folder if files is content else folder / "imu.csv"


def assert_read_well(result, expected=EXPECTED):
    code, out, err = result
    assert code == 0, err
    assert_allclose(quaternions(out), expected, atol=1e-9)
    assert "warning" not in err


def refusal(result):
    code, out, err = result
    assert (code, out, err.count("\n")) == (1, "", 1), err
    return err


def offered_command(result):
    """The words after `quat-attitude` in the one line of a refusal."""
    return shlex.split(refusal(result).partition("Try: quat-attitude ")[2])

"""Needs QUAT_ATTITUDE_DATA: a folder with trials/, bags/ and csv/."""

import numpy as np
import pytest

from quat_attitude import rotation
from support.motion import quaternions, table, tilt


@pytest.mark.parametrize(
    ("name", "rows", "rate", "units"),
    [
        ("csv/euroc.csv", 2999, 200, "gyro rad/s, acceleration m/s^2"),
        ("csv/xio.csv", 2999, 99, "gyro deg/s, acceleration g"),
        ("csv/px4_sensor_combined.csv", 2999, 250, "gyro rad/s, acceleration m/s^2"),
        ("csv/xsens.txt", 953, 50, "m/s^2 (detected)"),
        ("csv/phyphox", 2999, 100.7, "gyro rad/s, acceleration m/s^2"),
        ("bags/turtlebot3", 710, 20, "m/s^2 (detected)"),
        ("bags/husky.bag", 11865, 30, "m/s^2 (detected)"),
        ("bags/ardrone.bag", 4308, 50, "m/s^2 (detected)"),
        ("bags/phidgets_upside_down.bag", 13964, 250, "m/s^2 (detected)"),
    ],
)
def test_each_is_read_whole(cli, data, name, rows, rate, units):
    code, out, err = cli("estimate", data / name, "-p", "use_mag:=true")
    assert code == 0
    assert len(quaternions(out)) == rows
    assert rotation.norm(quaternions(out)) == pytest.approx(1)
    assert 1 / np.median(np.diff(table(out)["t"])) == pytest.approx(rate, rel=0.02)
    assert units in err
    assert "set gyro_unit" not in err


def test_tilt_roughly_agrees_with_the_xsens(cli, data):
    own = np.loadtxt(data / "csv/xsens.txt", skiprows=5, usecols=range(10, 14))
    assert np.median(tilt(quaternions(cli("estimate", data / "csv/xsens.txt")[1]), own)) < 3

"""A bag's times of recording and its /clock reach the checks of the stamps."""

import numpy as np
import pytest

from quat_attitude.samples import SECOND, Transform
from quat_attitude.simulation import faults
from quat_attitude.simulation.motions import eased, moving
from quat_attitude.simulation.sensors import Accelerometer, Gyro, Sensors, record
from support.motion import angle, quaternions

bags = pytest.importorskip("support.bags")

START = 1_700_000_000 * SECOND
TURN = record(
    lambda t: moving(t, turning=60 * eased(t, 4, 10)),
    12,
    50,
    Sensors(Gyro(0.001), Accelerometer(0.02), None),
)


def entries(stamps, recorded, trial=TURN):
    return [
        ("/imu", START + round(at * SECOND), sample._replace(stamp=START + round(stamp * SECOND)))
        for sample, stamp, at in zip(trial.samples(0), stamps, recorded, strict=True)
    ]


@pytest.mark.parametrize(
    ("stamps", "words"),
    [(TURN.t + 0.2 * (TURN.t > 7), "jumped forward by 0.2 s"), (TURN.t / 1e3, "1000 times slower")],
    ids=["step", "unit"],
)
def test_wrong_stamps_are_named_and_the_turn_is_right(cli, tmp_path, stamps, words):
    code, out, err = cli("estimate", bags.write_bag(tmp_path / "bag", entries(stamps, TURN.t)))
    assert code == 0 and words in err
    assert angle(quaternions(out)[-1], TURN.wxyz[-1]) < 1


@pytest.mark.parametrize("storage", ["sqlite3", "ros1"])
@pytest.mark.parametrize("by_wall", [True, False])
def test_a_slow_simulator_must_stamp_by_its_clock(cli, tmp_path, storage, by_wall):
    wall = 2 * TURN.t
    ticks = [("/clock", START + round(2 * t * SECOND), round(t * SECOND)) for t in TURN.t[::5]]
    imu = entries(wall if by_wall else TURN.t + 1e-3 - START / SECOND, wall)
    path = tmp_path / ("in.bag" if storage == "ros1" else "in")
    bags.write_bag(path, sorted(ticks + imu, key=lambda entry: entry[1]), storage)
    code, _, err = cli("estimate", path)
    assert code == 0
    assert ("2 times faster than the time on /clock" in err) == ("warning" in err) == by_wall
    if by_wall:
        code, _, err = cli("calibrate", path, "-o", tmp_path / "out.yaml")
        assert code == 1 and "its stamps are wrong" in err


def test_a_negated_acceleration_is_named_without_any_setting(cli, tmp_path):
    upright = Transform("base_link", "imu_link", (1.0, 0.0, 0.0, 0.0), (0.0, 0.0, 0.1))
    imu = entries(TURN.t, TURN.t, TURN.spoil(accel=faults.scaled(-np.ones(3))))
    err = cli("estimate", bags.write_bag(tmp_path / "bag", [("/tf_static", START, upright), *imu]))[
        2
    ]
    assert "wrong sign" in err and "world_frame:=ned" not in err

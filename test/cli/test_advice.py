"""Each message that recommends a setting is followed, and the result must be the better for it."""

import re
import shlex

import numpy as np
import pytest

from quat_attitude import estimate
from quat_attitude.simulation.motions import moving
from quat_attitude.simulation.sensors import Accelerometer, Gyro, Magnetometer, Sensors, record
from support.motion import G, angle, quaternions, tilt
from support.tables import PLAIN, csv, save

PERIOD = 0.0205  # s
T = np.arange(2000) * PERIOD


def sensed(motion):
    """The true attitude, rates, accelerations and field."""
    devices = Sensors(Gyro(0.002), Accelerometer(0.03), Magnetometer(0.3e-6))
    trial = record(motion, len(T) * PERIOD, 1 / PERIOD, devices)
    return trial.wxyz, trial.gyro, trial.accel, trial.mag


def swaying(t, heading=0):
    roll, pitch, yaw = ([30, 25, 140] * np.sin(np.outer(np.maximum(t - 5, 0), [0.9, 1.3, 0.4]))).T
    return moving(t, roll=roll, pitch=pitch, yaw=yaw + heading)


TRUTH, GYRO, ACCEL, MAG = sensed(swaying)
# Turns one way only, so that an error of scale adds up.
TURNS = sensed(lambda t: moving(t, turning=45 * ((t > 5) & (t % 8 > 4))))


def error(wxyz, truth=TRUTH):
    return np.sqrt(np.mean(angle(wxyz, truth) ** 2))


@pytest.fixture
def run(cli, tmp_path):
    """The attitudes and the summary for these columns."""

    def run(*columns, header=PLAIN, options=""):
        table = save(tmp_path, csv(header, *columns))
        code, out, err = cli("estimate", table, *shlex.split(options))
        assert code == 0, err
        return quaternions(out), err

    return run


def advised(setting, summary):
    """The option that does what the summary says, if it says anything."""
    found = re.search(rf"{setting} to ([\w/]+(\.\d+)?)", summary)
    return f"-p {setting}:={found[1]}" if found else ""


def arrivals(kind, seed=0):
    random = np.random.default_rng(seed)
    if kind == "polled":
        times = np.ceil(T / 0.09) * 0.09 + random.uniform(0, 0.002, len(T))
    else:
        times = T + random.exponential(0.008, len(T)) + 0.02 * (random.random(len(T)) < 0.15)
    return 1 + np.sort(times)


@pytest.mark.parametrize("kind", ["polled", "delayed"])
def test_constant_dt_is_the_sensors_period(run, kind):
    truth, *readings, _ = TURNS
    before, summary = run(arrivals(kind), *readings)
    option = advised("constant_dt", summary)
    assert float(option.partition("=")[2]) == pytest.approx(PERIOD, rel=2e-4)
    after, summary = run(arrivals(kind), *readings, options=option)
    assert error(after, truth) < 0.7 * error(before, truth)
    assert "warning" not in summary


@pytest.mark.parametrize("kind", ["polled", "delayed"])
@pytest.mark.parametrize(
    "lost", [0.01, 0.05, 0.2, np.where(T % 8 > 4, 0.25, 0.12), 0.1 * (T > 30)], ids=range(5)
)
def test_no_constant_dt_is_advised_where_samples_are_lost(run, kind, lost):
    kept = np.random.default_rng(1).random(len(T)) > lost
    summary = run(arrivals(kind)[kept], GYRO[kept], ACCEL[kept])[1]
    assert "samples are lost" in summary
    assert "constant_dt" not in summary


def test_calibrate_does_not_give_advice_that_later_losses_withdraw(cli, tmp_path):
    kept = (T < 30) | (np.random.default_rng(1).random(len(T)) > 0.1)
    table = save(tmp_path, csv(PLAIN, arrivals("delayed")[kept], GYRO[kept], ACCEL[kept]))
    report = cli("calibrate", table, "-o", tmp_path / "imu.yaml")[2]
    assert "samples are lost" in report
    assert "constant_dt" not in report


@pytest.mark.parametrize("step", ["period", "mean"])
def test_a_constant_dt_that_losses_spoil_is_advised_against(run, step):
    kept = np.random.default_rng(1).random(len(T)) > np.where(T % 8 > 4, 0.25, 0.05)
    truth, *columns = (array[kept] for array in (TURNS[0], arrivals("delayed"), *TURNS[1:3]))
    dt = PERIOD if step == "period" else PERIOD / kept.mean()
    before, summary = run(*columns, options=f"-p constant_dt:={dt}")
    assert "set it to 0" in summary
    assert error(run(*columns)[0], truth) < 0.3 * error(before, truth)


@pytest.mark.parametrize("tick", [0.05, 0.1, 1.0, np.inf])
def test_constant_dt_mends_coarse_stamps(tick, caplog):
    t = 1 + (np.floor(T / tick) * tick if tick < np.inf else 0 * T)
    before = estimate(t, GYRO, ACCEL)
    assert "set constant_dt to the sensor's period" in caplog.text
    after = estimate(t, GYRO, ACCEL, constant_dt=PERIOD)
    assert error(after.wxyz) < min(0.5, error(before.wxyz))
    assert not after.faults


@pytest.mark.parametrize(("factor", "options"), [(180 / np.pi, ""), (1, "-p gyro_unit:=deg/s")])
def test_gyro_unit(run, factor, options):
    before, summary = run(T, factor * GYRO, ACCEL, options=options)
    after, summary = run(T, factor * GYRO, ACCEL, options=advised("gyro_unit", summary))
    assert error(after) < 0.5 < 30 < error(before)
    assert "warning" not in summary


@pytest.mark.parametrize("bias", [(0.17, -0.03, 0.2), (0.39, 0.03, 0.02)])
def test_gyro_bias_limit(run, bias):
    gyro = GYRO + bias
    before, summary = run(T, gyro, ACCEL)
    after, summary = run(T, gyro, ACCEL, options=advised("gyro_bias_limit", summary))
    assert error(after) < error(before)
    assert "warning" not in summary


@pytest.mark.parametrize(
    ("accel", "options", "setting"),
    [
        (ACCEL / G, "", "accel_unit"),
        (0 * ACCEL, "", "mode"),
        (ACCEL, "-p use_mag:=true", "use_mag"),
        (ACCEL, "-p use_odom:=true", "use_odom"),
    ],
    ids=range(4),
)
def test_settings_that_end_a_warning_do_no_harm(run, accel, options, setting):
    before, summary = run(T, GYRO, accel, options=options)
    after, summary = run(T, GYRO, accel, options=advised(setting, summary) or "--none-advised")
    assert error(after) < 1.05 * error(before)
    assert "warning" not in summary


WITH_MAG = PLAIN + ",mx (T),my (T),mz (T)"


def suggested(setting, summary):
    return re.search(rf"-p {setting}:=\w+", summary)[0]


def test_use_mag(run):
    truth, *readings = sensed(lambda t: swaying(t, heading=60))
    before, summary = run(T, *readings, header=WITH_MAG)
    after = run(T, *readings, header=WITH_MAG, options=suggested("use_mag", summary))[0]
    assert error(after, truth) < 0.1 * error(before, truth)


def test_the_learned_mag_bias(run):
    columns, options = (T, GYRO, ACCEL, MAG + np.array([30e-6, -20e-6, 10e-6])), "-p use_mag:=true"
    before, summary = run(*columns, header=WITH_MAG, options=options)
    assert "set mag_bias_x, _y and _z" in summary
    options += "".join(f" -p {value}" for value in re.findall(r"mag_bias_.:=\S+", summary))
    after, summary = run(*columns, header=WITH_MAG, options=options)
    assert error(after) < 0.2 * error(before)
    assert "warning" not in summary


def test_learn_mag_bias(run):
    truth, *readings = sensed(lambda t: moving(t, yaw=60))
    options = "-p use_mag:=true "
    before, summary = run(T, *readings, header=WITH_MAG, options=options)
    options += suggested("learn_mag_bias", summary)
    after, summary = run(T, *readings, header=WITH_MAG, options=options)
    assert error(after, truth) < max(error(before, truth), 0.5)
    assert "suggestion" not in summary


def test_world_frame_for_a_z_that_points_down(run):
    _, gyro, accel, _ = TURNS
    columns = T, gyro * [1, -1, -1], accel * [1, -1, -1]
    before, summary = run(*columns)
    after, summary = run(*columns, options=suggested("world_frame", summary))
    assert tilt(after, [1, 0, 0, 0]).max() < 1 < 179 < tilt(before, [1, 0, 0, 0]).min()
    assert "suggestion" not in summary


def test_accel_sign_for_an_iphone(run):
    truth, gyro, accel, _ = TURNS
    before, summary = run(T, gyro, -accel)
    after = run(T, gyro, -accel, options=re.search("--accel-sign -1", summary)[0])[0]
    assert error(after, truth) < 0.5 < 90 < error(before, truth)

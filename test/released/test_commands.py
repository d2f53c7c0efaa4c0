"""The released commands and flags. Those of `play` are run in test/ros/test_released.py."""

import configparser
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import yaml
from numpy.testing import assert_allclose

from released.interface import DEFAULTS, FILES, OTHERS, write_parameter_file

ROOT = Path(__file__).parents[2]
SIMULATED = FILES / "simulated.csv"


def table(text):
    return np.genfromtxt(text.splitlines(), delimiter=",", names=True)


def entry_point():
    """What the script that pip makes does."""
    config = configparser.ConfigParser()
    config.read(ROOT / "setup.cfg")
    lines = config["options.entry_points"]["console_scripts"].replace(" ", "").split()
    module, function = dict(line.split("=") for line in lines)["quat-attitude"].split(":")
    return ["-c", f"import sys; from {module} import {function}; sys.exit({function}())"]


@pytest.fixture
def run(cli):
    """The output of a command that must succeed."""

    def run(*words):
        code, output, errors = cli(*words)
        assert code == 0, errors
        return output

    return run


@pytest.fixture
def simulate(run, tmp_path):
    def simulate(*flags):
        run("simulate", "--output", tmp_path / "sim.csv", *flags)
        return table((tmp_path / "sim.csv").read_text())

    return simulate


@pytest.mark.parametrize(
    "start",
    [lambda: ["-m", "quat_attitude.cli"], lambda: ["scripts/quat-attitude"], entry_point],
    ids=["module", "colcon", "pip"],
)
def test_ways_to_start(start):
    path = os.pathsep.join([str(ROOT), os.environ.get("PYTHONPATH", "")])
    output = subprocess.check_output(
        [sys.executable, *start(), "convert", "--from", "rpy", "--to", "ros", "0", "0", "0"],
        cwd=ROOT,
        env={**os.environ, "PYTHONPATH": path},
        text=True,
    )
    assert output == "0 0 0 1\n"


@pytest.mark.parametrize(
    "command", [[], ["estimate"], ["convert"], ["simulate"], ["play"], ["calibrate"]]
)
def test_help(run, command):
    assert run(*command, "-h") == run(*command, "--help") != ""


def test_exit_codes(cli, tmp_path):
    assert cli("estimate", tmp_path / "missing.csv")[0] == 1
    assert cli("estimate", SIMULATED, "--no-such-flag")[0] == 2


def test_convert(run):
    assert run("convert", "--from", "px4", "--to", "rpy", "--degrees", 1, 0, 0, 0) == "0 0 90\n"
    assert run("convert", "--from", "rpy", "--to", "rpy", "[0.1, -0.2, 0]") == "0.1 -0.2 0\n"


def test_simulate_defaults_to_a_minute_at_100_hz(simulate):
    assert_allclose(simulate()["time_s"] - 1.7e9, np.arange(6000) / 100, atol=1e-6)


def test_simulate_duration_rate_and_seed(simulate):
    plain, zero, one = (
        simulate("--duration", 2, "--rate", 10, *seed)
        for seed in ([], ["--seed", 0], ["--seed", 1])
    )
    assert len(plain) == 20
    assert plain.tolist() == zero.tolist() != one.tolist()


@pytest.mark.parametrize(
    ("flags", "column"),
    [
        (["--vibration", 1], "accel_x_ms2"),
        (["--magnet", 1, 2], "mag_x_T"),
        (["--accelerate", 1, 2, 3], "accel_x_ms2"),
    ],
)
def test_simulate_disturbances(simulate, flags, column):
    assert not simulate("--duration", 3, "--ideal")[column].any()
    assert simulate("--duration", 3, "--ideal", *flags)[column].any()


def test_estimate_output(run, tmp_path):
    printed = run("estimate", SIMULATED)
    assert run("estimate", SIMULATED, "-o", "-") == printed
    for flag, name in [("-o", "a.csv"), ("--output", "b.csv"), ("-o", "a.tum"), ("-o", "a.txt")]:
        assert run("estimate", SIMULATED, flag, tmp_path / name) == ""
    assert (tmp_path / "a.csv").read_text() == (tmp_path / "b.csv").read_text() == printed
    assert (tmp_path / "a.tum").read_text() == (tmp_path / "a.txt").read_text()


@pytest.mark.parametrize(
    ("ending", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")]
)
def test_estimate_plot(run, tmp_path, ending, start):
    pytest.importorskip("matplotlib")
    run("estimate", SIMULATED, "--plot", tmp_path / f"plot.{ending}")
    assert (tmp_path / f"plot.{ending}").read_bytes().startswith(start)


def test_estimate_smooth(run, tmp_path):
    run("simulate", "-o", tmp_path / "sim.csv", "--duration", 3)
    causal, smooth = (table(run("estimate", tmp_path / "sim.csv", *f)) for f in ([], ["--smooth"]))
    assert smooth["t"].tolist() == causal["t"].tolist()
    assert smooth["sigma_x"][0] < causal["sigma_x"][0]


@pytest.mark.parametrize("flag", ["-p", "--param"])
def test_estimate_parameters(run, tmp_path, flag):
    pytest.importorskip("rosbags")

    def estimate(*words, **values):
        assignments = [word for name in values for word in (flag, f"{name}:={values[name]}")]
        return run("estimate", FILES / "simulated.mcap", *words, *assignments)

    others = {**OTHERS, "use_odom": False}  # the bag has none
    file = write_parameter_file(tmp_path / "p.yaml", others)
    assert estimate("--params-file", file) == estimate(**others) != estimate()
    assert estimate("--params-file", file, **DEFAULTS) == estimate()


def test_estimate_topics(cli, run):
    pytest.importorskip("rosbags")
    command = ["estimate", FILES / "simulated.mcap", "-p", "use_mag:=true"]
    for flag, topic in [("--topic", "/imu/data_raw"), ("--mag-topic", "/imu/mag")]:
        assert run(*command, flag, topic) == run(*command)
        assert cli(*command, flag, "/other")[0] == 1


def test_estimate_columns_units_and_sample_rate(run, tmp_path):
    """Level, facing north, and turning left at 20 degrees a second."""
    path = tmp_path / "log.csv"
    header = ",".join(f"c{number}" for number in range(1, 15))
    rows = [f"{1000 + 10 * step},0,0,20,0,0,1,20,0,-43,1,0,0,0" for step in range(3)]
    path.write_text("\n".join([header, *rows, ""]))
    columns = ["gyro=c2,c3,c4", "accel=5,6,7", "mag=8,9,10", "orientation=11,12,13,14"]
    command = ["estimate", path, *(f"--column={column}" for column in columns)]
    command += [f"--unit={unit}" for unit in ["gyro=deg/s", "accel=g", "mag=uT"]]

    stamped = table(run(*command, "--column", "time=c1", "--unit", "time=ms"))
    assert_allclose(stamped["t"], [1.0, 1.01, 1.02])
    assert_allclose(np.degrees(stamped["yaw"]), [0.0, 0.2, 0.4], atol=0.01)
    counted = table(run(*command, "--sample-rate", 50, "-p", "use_mag:=true"))
    assert_allclose(np.diff(counted["t"]), 0.02)
    assert_allclose(np.degrees(counted["yaw"]), 90, atol=2)


@pytest.mark.parametrize("command", ["estimate", "calibrate", "play"])
def test_flags_for_reading_a_recording(run, command):
    flags = (
        "--topic --mag-topic --accel-topic --odom-topic --accel-sign --column --unit --sample-rate"
    )
    assert set(flags.split()) <= set(run(command, "--help").split())


def test_estimate_speed_gravity_and_sign(cli, run, tmp_path):
    """Level and at a steady speed, with gravity apart and pointing down."""
    path = tmp_path / "log.csv"
    rows = [f"{step / 100},0,0,0,0,0,0,0,0,-9.81,36" for step in range(300)]
    path.write_text("\n".join([",".join(f"c{number}" for number in range(1, 12)), *rows, ""]))
    columns = ["time=c1", "gyro=2,3,4", "accel=5,6,7", "gravity=8,9,10", "speed=c11"]
    command = ["estimate", path, *(f"--column={column}" for column in columns), "--accel-sign", -1]
    for unit in ["m/s", "km/h", "mph", "knots", "cm/s", "mm/s", "ft/s"]:
        assert_allclose(table(run(*command, "--unit", f"speed={unit}"))["roll"], 0, atol=1e-3)
    assert cli(*command, "--unit", "speed=other")[0] != 0


def test_estimate_turn_rate(cli, tmp_path):
    path = tmp_path / "log.csv"
    rows = [f"{step / 100},0,0,0.5,0,0,9.81,28.65" for step in range(300)]
    path.write_text("\n".join(["t,gx,gy,gz,ax,ay,az,c8", *rows, ""]))
    code, _, errors = cli("estimate", path, "--column=turn_rate=c8", "--unit=turn_rate=deg/s")
    assert code == 0 and "c8" in errors and "warning" not in errors


def test_version(run):
    assert run("--version").startswith("quat-attitude ")


def test_calibrate(run, simulate, tmp_path):
    pytest.importorskip("matplotlib")
    simulate("--duration", 20)
    start = write_parameter_file(tmp_path / "start.yaml", {"fixed_frame": "map"})
    command = ["calibrate", tmp_path / "sim.csv", tmp_path / "sim.csv", "--params-file", start]
    run(*command, "-o", tmp_path / "a.yaml", "--hemisphere", "north", "--plot", tmp_path / "a.png")
    run(*command, "--output", tmp_path / "b.yaml", "--hemisphere", "south")
    for name in ("a.yaml", "b.yaml"):
        values = yaml.safe_load((tmp_path / name).read_text())["/**"]["ros__parameters"]
        assert values["fixed_frame"] == "map"
        assert_allclose(values["gyro_bias"], [0.01, -0.02, 0.015], atol=1e-3)
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")

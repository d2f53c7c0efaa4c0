"""Wheel odometry from bags, and speed from tables."""

import re
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose

pytest.importorskip("rosbags")

from quat_attitude import estimate
from quat_attitude.samples import ImuSample, OdomSample, Sensor
from quat_attitude.simulation import motions, sensors
from quat_attitude.simulation.sensors import Accelerometer, Gyro, Sensors, Wheels
from support import drive
from support.bags import on_topics, write_bag
from support.drive import ACCEL, GYRO, MOUNTING, SPEED, START, T, tilt_error
from support.motion import angle, quaternions
from support.tables import PLAIN, assert_read_well, csv, offered_command, save

STATIC = ("/tf_static", START, MOUNTING)
OTHER = ("/odometry/filtered", START, OdomSample(START, (9.0, 0.0, 0.0), (0.0,) * 3, "base_link"))
USE = ("-p", "use_odom:=true")
IMU = csv(PLAIN, T, GYRO, ACCEL)


def bag(folder, *others, name="drive.bag", child_frame="base_link", **options):
    return write_bag(folder / name, [*others, *on_topics(drive.samples(child_frame))], **options)


@pytest.mark.parametrize("smooth", [[], ["--smooth"]])
def test_odometry_is_suggested_and_mends_the_tilt(cli, tmp_path, smooth):
    path = bag(tmp_path, STATIC)
    _, without, summary = cli("estimate", path, *smooth)
    assert "suggestion: there is odometry on /odom" in summary
    _, aided, summary = cli("estimate", path, *USE, *smooth)
    assert re.search(r"odometry from /odom; .* in use for [89]\d% of the time", summary)
    assert "warning" not in summary
    assert "suggestion" not in summary
    assert tilt_error(quaternions(aided)) < min(0.5, tilt_error(quaternions(without)) / 2)


@pytest.mark.parametrize(
    "options",
    [
        {"storage": "ros1"},
        {"storage": "mcap"},
        {"compression": "MESSAGE"},
        {"little_endian": False},
        {"child_frame": "/base_link"},
        {"child_frame": ""},
    ],
    ids=str,
)
def test_every_kind_of_bag_gives_the_same(cli, tmp_path, monkeypatch, options):
    expected = quaternions(cli("estimate", bag(tmp_path, STATIC, name="plain"), *USE)[1])
    path = bag(tmp_path, STATIC, **options)
    if "little_endian" not in options:
        for name in [name for name in sys.modules if name.startswith("rosbags")]:
            monkeypatch.setitem(sys.modules, name, None)
        monkeypatch.setattr("quat_attitude.recordings.bags.decoding.typestore", pytest.fail)
    assert_read_well(cli("estimate", path, *USE), expected)


def test_naming_the_topic_turns_it_on_unless_the_command_says_otherwise(cli, tmp_path):
    path, file = bag(tmp_path, STATIC, OTHER), tmp_path / "p.yaml"
    file.write_text("/**: {ros__parameters: {use_odom: false}}")
    code, without, _ = cli("estimate", path)
    assert code == 0
    assert "choose with --odom-topic: /odom, /odometry/filtered" in cli("estimate", path, *USE)[2]
    assert "no nav_msgs/msg/Odometry topic 'x'" in cli("estimate", path, "--odom-topic", "x")[2]
    named = ("estimate", path, "--odom-topic", "odom")
    assert tilt_error(quaternions(cli(*named, "--params-file", file)[1])) < 0.5
    assert cli(*named, "-p", "use_odom:=false")[1] == without


def test_a_missing_mounting_is_told_and_drawn(cli, tmp_path):
    code, _, summary = cli("estimate", bag(tmp_path), *USE, "--plot", tmp_path / "a.svg")
    assert code == 0
    assert "child_frame_id 'base_link' and the IMU's frame 'imu_link'" in summary
    assert "still present at the end" in summary
    assert "odom_frame" in (tmp_path / "a.svg").read_text()


@pytest.fixture(scope="module")
def expected():
    return estimate(T, GYRO, ACCEL, velocity=SPEED).wxyz


@pytest.mark.parametrize(
    ("name", "factor", "words"),
    [
        ("v", 1, ["--column", "speed=v"]),
        ("v", 3.6, ["--column", "speed=8", "--unit", "speed=km/h"]),
        ("v", 200, ["--column", "speed=v", "--unit", "speed=200/m/s"]),
        ("Tacho (km/h)", 3.6, ["--column", "speed=tacho"]),
        ("v_mph", 1 / 0.44704, ["--column", "speed=v_mph"]),
        ("kph", 3.6, ["--column", "speed=kph"]),
        ("Speed [knots]", 3600 / 1852, USE),
        ("wheel_speed_mm_s", 1000, USE),
        ("/odom/twist/twist/linear/x", 1, USE),
    ],
)
def test_a_column_gives_what_the_python_call_does(cli, tmp_path, expected, name, factor, words):
    path = save(tmp_path, csv(f"{PLAIN},{name}", T, GYRO, ACCEL, SPEED * factor))
    assert_read_well(cli("estimate", path, *words), expected)


@pytest.mark.parametrize("text", ["", "speed", "wheels.csv", "wheels.csv:2"])
@pytest.mark.parametrize("title", ["", "Wheel log of the van\nmade by,logger\n"], ids=len)
def test_a_file_of_its_own_at_another_rate(cli, tmp_path, text, title):
    sparse = np.where(np.arange(len(T)) % 5, np.nan, SPEED)
    files = {"imu.csv": IMU, "wheels.csv": title + csv("t,speed (km/h)", T[::5], SPEED[::5] * 3.6)}
    result = cli(
        "estimate", save(tmp_path, files), *(["--column", f"speed={text}"] if text else USE)
    )
    assert_read_well(result, estimate(T, GYRO, ACCEL, velocity=sparse).wxyz)
    assert "odometry from wheels.csv:speed (km/h), in km/h" in result[2]


@pytest.mark.parametrize("blank", ["", "nan"])
def test_rows_without_a_speed_are_no_fault(cli, tmp_path, blank):
    sparse = np.where(np.arange(len(T)) % 5, np.nan, SPEED)
    path = save(tmp_path, csv(f"{PLAIN},speed", T, GYRO, ACCEL, sparse).replace("nan", blank))
    assert_read_well(cli("estimate", path, *USE), estimate(T, GYRO, ACCEL, velocity=sparse).wxyz)


@pytest.mark.parametrize(
    ("names", "option"),
    [
        ("speed (rpm),x", "speed=UNIT"),
        ("speed (ticks),x", "speed=UNIT"),
        ("speed,velocity", "speed=speed"),
    ],
)
def test_an_unclear_speed_is_asked_about_only_when_it_is_used(cli, tmp_path, names, option):
    path = save(tmp_path, csv(f"{PLAIN},{names}", T, GYRO, ACCEL, SPEED, SPEED * 2))
    assert_read_well(cli("estimate", path), estimate(T, GYRO, ACCEL).wxyz)
    assert offered_command(cli("estimate", path, *USE))[-1] == option


def test_a_table_without_a_speed_says_how_to_name_one(cli, tmp_path):
    path = save(tmp_path, IMU)
    _, out, summary = cli("estimate", path, *USE)
    assert "--column speed=NAME" in summary
    assert_allclose(quaternions(out), estimate(T, GYRO, ACCEL).wxyz, atol=1e-9)
    assert "give the folder" in cli("estimate", path, "--column", "speed=wheels.csv")[2]
    assert "--column speed=NAME" in cli("estimate", path, "--odom-topic", "odom")[2]


@pytest.fixture(scope="module")
def robot():
    """It never stops, so only its wheels show the gyro's bias about the vertical."""

    def motion(t):
        return motions.moving(t, turning=20 * np.sin(t / 2), speed=0.2)

    devices = Sensors(Gyro(0.002, (0, 0, 0.02)), Accelerometer(0.03), wheels=Wheels())
    return sensors.record(motion, 60, 20, devices, 0)


def yaw_error(wxyz, robot):
    return angle(wxyz, robot.wxyz)[-1]


@pytest.mark.parametrize(
    ("name", "factor", "words"),
    [
        ("w", 1, ["--column", "turn_rate=w"]),
        ("w", 180 / np.pi, ["--column", "turn_rate=8", "--unit", "turn_rate=deg/s"]),
        ("Gierrate (°/s)", 180 / np.pi, ["--column", "turn_rate=gierrate"]),
        ("wheel_yaw_rate_dps", 180 / np.pi, USE),
        ("turn_rate", 1, USE),
        ("/odom/twist/twist/angular/z", 1, USE),
    ],
)
def test_a_rate_of_turn_alone_holds_the_yaw(cli, tmp_path, robot, name, factor, words):
    imu = robot.t, robot.gyro, robot.accel
    path = save(tmp_path, csv(f"{PLAIN},{name}", *imu, robot.turn_rate * factor))
    result = cli("estimate", path, *words)
    assert_read_well(result, estimate(*imu, turn_rate=robot.turn_rate).wxyz)
    assert "the wheels were in use" in result[2]
    assert yaw_error(quaternions(result[1]), robot) < yaw_error(estimate(*imu).wxyz, robot) / 3


def test_speed_and_turn_from_a_file_or_a_bag(cli, tmp_path, robot):
    imu, t = (robot.t, robot.gyro, robot.accel), robot.t
    expected = estimate(*imu, velocity=robot.speed, turn_rate=robot.turn_rate).wxyz
    files = {"imu.csv": csv(PLAIN, *imu), "odom.csv": csv("t,v,w", t, robot.speed, robot.turn_rate)}
    columns = "--column", "speed=v", "--column", "turn_rate=odom.csv:w"
    assert_read_well(cli("estimate", save(tmp_path, files), *columns), expected)
    samples = []
    for time, gyro, accel, speed, turn in zip(*imu, robot.speed, robot.turn_rate, strict=True):
        stamp = START + round(time * 1e9)
        samples += [
            OdomSample(stamp, (speed, 0, 0), (0, 0, turn), "base_link"),
            ImuSample(stamp, gyro, accel, Sensor("base_link")),
        ]
    path = write_bag(tmp_path / "bag", on_topics(samples))
    assert_read_well(cli("estimate", path, *USE), expected)


def test_wheels_that_read_nothing_are_not_said_to_be_in_use(cli, tmp_path, robot):
    path = save(tmp_path, csv(f"{PLAIN},w", robot.t, robot.gyro, robot.accel, np.nan * robot.t))
    assert "the wheels were not in use" in cli("estimate", path, "--column", "turn_rate=w")[2]

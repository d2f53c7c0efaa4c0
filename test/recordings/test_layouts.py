"""Tables as phones, loggers and converters lay them out."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose

from quat_attitude import estimate
from support.motion import G, quaternions, table, tilt
from support.tables import (
    ACCEL,
    DPS,
    EXPECTED,
    GRAVITY,
    GYRO,
    LINEAR,
    NOISE,
    PLAIN,
    SIM,
    T,
    assert_read_well,
    csv,
    offered_command,
    save,
    xyz,
)

CLEAN = csv(PLAIN, T, GYRO, ACCEL)
ROWS = [line.split(",") for line in CLEAN.splitlines()[1:]]


@pytest.fixture
def run(cli, tmp_path):
    return lambda content, *options: cli("estimate", save(tmp_path, content), *options)


def by_file(header="time,x,y,z", **readings):
    return {f"{name}.csv": csv(header, T, values) for name, values in readings.items()}


def lines(form, header=""):
    return header + "".join(form.format(*row) + "\n" for row in ROWS)


APPLE = by_file(Gyroscope=GYRO, Accelerometer=-LINEAR, Gravity=-GRAVITY)
LAYOUTS = {
    "gravity in its own file": by_file(Gyroscope=GYRO, Accelerometer=LINEAR, Gravity=GRAVITY),
    "gravity's file with the accelerometer's names": {
        **by_file(gyro=GYRO),
        **by_file("time," + xyz("Acceleration {} (m/s^2)"), linear=LINEAR, Gravity=GRAVITY),
    },
    "gravity beside an acceleration that has it": by_file(gyr=GYRO, acc=ACCEL, grav=GRAVITY),
    "the total among others": by_file(
        Gyroscope=GYRO,
        GyroscopeUncalibrated=GYRO + 0.1,
        Accelerometer=LINEAR,
        AccelerometerUncalibrated=ACCEL + 0.1,
        TotalAcceleration=ACCEL,
        Gravity=GRAVITY,
    ),
    "another device's total": by_file(
        Gyroscope=GYRO, Accelerometer=LINEAR, Gravity=GRAVITY, WatchAccelerometer=ACCEL[::-1]
    ),
    "g-force": csv("time," + xyz("gF{}", "a{}", "w{}"), T, ACCEL / G, LINEAR, GYRO),
    "a linear one of about one": csv(
        "t," + xyz("g{}", "acc_a_{}", "acc_b_{}"), T, GYRO, 0.6 * NOISE, ACCEL
    ),
    "a browser's names": csv(
        "t," + xyz("rotationRate.{}", "acceleration.{}", "accelerationIncludingGravity.{}"),
        *(T, GYRO, LINEAR, ACCEL),
    ),
    "iOS by its names": csv(
        "t," + xyz("gravity.{}", "rotationRate.{}", "userAcceleration.{}"),
        *(T, -GRAVITY / G, GYRO, -LINEAR / G),
    ),
    "iOS by metadata": {**APPLE, "Metadata.csv": "version,device name,platform\n3,phone,ios\n"},
    "iOS by JSON": {**APPLE, "metadata.json": '{"app": "x",\n "platform": "iOS"}'},
    "iOS by the title": "# OS: iOS 17.2\n" + csv(PLAIN, T, GYRO, -ACCEL),
    "iOS, already converted": {
        "imu.csv": CLEAN,
        "Metadata.csv": "platform,standardisation\nios,true\n",
    },
    "named by file": {
        f"tag_{name}_100.000Hz.csv": csv(
            "epoch (ms),elapsed (s)," + xyz(f"{{}}-axis ({unit})"), 1.7e12 + T * 1e3, T, values
        )
        for name, unit, values in [("Accelerometer", "g", ACCEL / G), ("Gyroscope", "deg/s", DPS)]
    },
    "named by unit": csv("时间(s)," + xyz("角速度{}(°/s)", "加速度{}(g)"), T, DPS, ACCEL / G),
    "time named by its unit": csv(
        "X[s],dt (s)," + xyz("Gy{} (°.s-1)", "Ac{}", axes="XYZ"), T, NOISE[:, 0], DPS, ACCEL
    ),
    "the axis first": csv("time_usec," + xyz("{}gyro", "{}acc"), np.rint(T * 1e6), GYRO, ACCEL),
    "an initial that the unit overrules": csv("t," + xyz("w{}", "G{} (g)"), T, GYRO, ACCEL / G),
    "brackets within a unit": csv(PLAIN + "\ns" + ",deg/s" * 3 + ",m/(s^2)" * 3, T, DPS, ACCEL),
    "codes in brackets": csv(
        "GPS TOW," + xyz("{} Gyro [x8005]", "{} Accel [x8004]"), T, GYRO, ACCEL
    ),
    "a scale in the header": csv(
        "t," + xyz("g{} (0.1 deg/s)", "a{} (2048 LSB/g)"), T, DPS * 10, ACCEL / G * 2048
    ),
    "raw beside calibrated": csv(
        "t," + xyz("gyro_raw_{}", "gyro_{}", "acc_raw_{}", "acc_{}"),
        *(T, np.rint(DPS * 16), GYRO, np.rint(ACCEL * 200), ACCEL),
    ),
    "one gyro in two units": csv(
        "t," + xyz("gyro_{}_rads", "omega_{}_dps", "a{}"), T, GYRO, DPS, ACCEL
    ),
    "unused magnetometers": csv(
        PLAIN + "," + xyz("mag_{}", "mag_{}_corr"), T, GYRO, ACCEL, NOISE, -NOISE
    ),
    "clocks that agree": csv(
        f"timestamp,TimeUS,{PLAIN[2:]},T",
        *(1.7e9 + T + NOISE[:, 0] / 300, np.rint(T * 1e6), GYRO, ACCEL, 44 + NOISE[:, 0]),
    ),
    "a coarse clock beside a fine one": csv(
        f"time,elapsed_ms,{PLAIN[2:]}", 1.7e9 + T // 1, np.rint(T * 1e3), GYRO, ACCEL
    ),
    "a timer that wraps": csv(f"micros,{PLAIN[2:]}", np.rint(T * 1e6 - 1e6) % 2**32, GYRO, ACCEL),
    "units in the cells": lines(
        "{} s,{} rad/s,{} rad/s,{} rad/s,{}m/s²,{}m/s²,{}m/s²", PLAIN + "\n"
    ),
    "labels in the cells": lines("t:{},gx:{},gy:{},gz:{},ax:{},ay:{},az:{}", "Starting\n"),
    "a serial monitor": lines("10:00:00.000 -> t = {} gx: {} gy: {} gz: {} ax: {} ay: {} az: {}"),
    "a row for each sensor": lines(
        "{0},ACC,{4},{5},{6}\n{0},GYRO,{1},{2},{3}\n{0},LIGHT,1,0,0", "time,sensor,x,y,z\n"
    ),
    "a slow magnetometer in the same unit of time": {
        "imu.csv": csv(PLAIN, np.rint(T * 1e3), GYRO, ACCEL),
        "mag.csv": csv("t,x,y,z", [0, 1000, 2000], np.zeros((3, 3))),
    },
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_gives_the_same_result(run, layout):
    assert_read_well(run(LAYOUTS[layout]))


def test_the_sign_can_be_given(run):
    assert_read_well(run(APPLE, "--accel-sign", "-1"))
    assert_read_well(
        run(LAYOUTS["gravity in its own file"] | {"Metadata.csv": "os,ios"}, "--accel-sign", "1")
    )


def test_sentences_with_checksums_among_others(run):
    content = lines("$IMU,{1},{2},{3},{4},{5},{6}*6A\n$GPGGA,1,2,N,4,E,6,7,8*00")
    options = ("--column", "gyro=2,3,4", "--column", "accel=5,6,7", "--sample-rate", 100)
    assert_read_well(run(content, *options))


def test_files_without_headers_are_told_apart_by_their_names(run):
    files = {name: text[1:] for name, text in by_file("", acc=ACCEL, gyr=GYRO).items()}
    options = ("--column", "gyro=2,3,4", "--column", "accel=2,3,4", "--column", "time=1")
    assert_read_well(run(files, *options))


def test_a_cell_in_another_unit_is_not_misread(run):
    code, out, err = run(LAYOUTS["units in the cells"].replace("\n1.0 s", "\n1000 ms"))
    assert (code, len(quaternions(out))) == (0, len(T) - 1)
    assert "line 102" in err


SEVERAL = {
    "instances": lines("{0},0,{1},{2},{3},{4},{5},{6}\n{0},1,1,2,3,0,9,0", f"t,I,{PLAIN[2:]}\n"),
    "devices": by_file(a_gyro=GYRO, a_acc=ACCEL, b_gyro=NOISE, b_acc=ACCEL[::-1]),
    "everything": csv(
        "time,timestamp," + xyz("gyro1_{}", "gyro2_{}", "acc_lo_{}", "acc_hi_{}"),
        *(T, 3 * T, GYRO, NOISE, ACCEL, ACCEL[::-1]),
    ),
}


@pytest.mark.parametrize("case", SEVERAL)
def test_one_refusal_offers_a_command_that_settles_everything(cli, run, case):
    assert_read_well(cli(*offered_command(run(SEVERAL[case], "-p", "mode:=fused"))))


def test_the_acceleration_follows_the_chosen_gyro(run):
    files = by_file(a_gyro=NOISE, a_acc=ACCEL[::-1], b_gyro=GYRO, b_acc=ACCEL)
    assert_read_well(run(files, "--column", "gyro=b_gyro.csv"))


def test_magnetometers_are_asked_about_when_one_is_used(cli, run):
    content = csv(PLAIN + "," + xyz("mag1_{}", "mag2_{}"), T, GYRO, ACCEL, SIM.mag, NOISE)
    result = cli(*offered_command(run(content, "-p", "use_mag:=true")))
    assert_read_well(result, estimate(T, GYRO, ACCEL, SIM.mag).wxyz)


def test_files_on_different_clocks_draw_a_warning(run):
    files = {**by_file(gyro=GYRO), "accel.csv": csv("time,x,y,z", T + 50, ACCEL)}
    assert "one clock" in run(files)[2]


COUNTS = csv(PLAIN, T, np.rint(DPS * 131), np.rint(ACCEL / G * 2048))


def test_counts_are_refused_until_they_have_a_scale(run):
    assert offered_command(run(COUNTS))[-4:-2] == ["--unit", "accel=2048/g"]
    assert "--unit gyro=" in run(COUNTS, "--unit", "accel=2048/g")[2]
    gyro, accel = (str((np.eye(3) * k).ravel().tolist()) for k in (np.radians(1 / 131), G / 2048))
    for options in (
        ("--unit", "accel=2048/g", "--unit", "gyro=131/dps"),
        ("--unit", "accel=0.488 mg/LSB", "--unit", "gyro=7.634mdps"),
        ("-p", f"gyro_matrix:={gyro}", "-p", f"accel_matrix:={accel}"),
    ):
        assert tilt(quaternions(run(COUNTS, *options)[1]), EXPECTED).max() < 0.05


def test_whole_degrees_need_only_their_unit(run):
    content = csv(PLAIN, T, np.rint(DPS), ACCEL)
    assert "whole numbers" in run(content)[2]
    assert tilt(quaternions(run(content, "-p", "gyro_unit:=deg/s")[1]), EXPECTED).max() < 0.3


def test_a_range_in_the_header_is_not_taken_for_a_scale(run):
    assert "--unit accel=" in run(csv("t," + xyz("g{}", "a{} (16g)"), T, GYRO, ACCEL))[2]


def rocking(rate, seconds):
    t = np.arange(round(rate * seconds)) / rate
    roll, zero = 0.5 * np.sin(t), 0 * t
    accel = np.column_stack([zero, np.sin(roll), np.cos(roll)]) * G
    noise = np.random.default_rng(0).normal(0, 0.03, accel.shape)
    return np.column_stack([0.5 * np.cos(t), zero, zero]), accel + noise


@pytest.mark.parametrize("unit", ["rad/s", "deg/s"])
@pytest.mark.parametrize(("rate", "seconds"), [(2, 30), (2000, 2)])
def test_the_motion_settles_the_unit_of_time(run, rate, seconds, unit):
    gyro, accel = rocking(rate, seconds)
    gyro = np.degrees(gyro) if unit == "deg/s" else gyro
    _, out, err = run(csv(PLAIN, np.arange(len(gyro)) / 2, gyro, accel), "-p", f"gyro_unit:={unit}")
    assert_allclose(np.diff(table(out)["t"]), 1 / rate)
    assert err.count("warning") == err.count("below the minimum of 10 Hz") == (rate < 10)


def test_without_motion_two_units_of_time_draw_a_warning(run):
    err = run(csv(PLAIN, T * 50, NOISE / 1e3 + 0.01, NOISE[::-1] / 50 + [0, 0, G]))[2]
    assert re.search("warning: .* at 2 Hz.*--unit time=s", err)


@pytest.mark.parametrize("steps", [[1], [2], [1, 3], [1, 1, 1, 2], [2, 2, 2, 2, 3], [10]])
def test_the_sample_rate_holds_on_a_shared_counter_and_holes_stay_lost(run, steps):
    counter = np.cumsum(np.resize(steps, len(T)))
    content = csv(f"packet,{PLAIN[2:]}", counter, GYRO, ACCEL).splitlines()
    assert_read_well(run("\n".join(content), "--sample-rate", 100))
    _, out, err = run("\n".join(content[:150] + content[160:]), "--sample-rate", 100)
    assert np.ptp(table(out)["t"]) == pytest.approx(T[-1], abs=0.011)
    assert "lost" in err


@pytest.mark.parametrize(
    ("fast", "periods"), [(1, (12, 15)), (1, (7, 11, 40)), (0, (2, 50, 50, 50, 50)), (2, (5, 9))]
)
def test_other_packets_that_coincide_are_no_loss(run, fast, periods):
    rows = np.arange(len(T))
    counter = np.cumsum(1 + fast + sum(rows % period == 0 for period in periods))
    content = csv(f"packet,{PLAIN[2:]}", counter, GYRO, ACCEL)
    assert_read_well(run(content, "--sample-rate", 100))


def test_a_counter_of_slower_frames_is_passed_over(run):
    content = csv(f"frame,{PLAIN[2:]}", np.arange(len(T)) // 4, GYRO, ACCEL)
    assert_read_well(run(content, "--sample-rate", 100))


def test_frequent_losses_are_not_taken_for_a_shared_counter(run):
    kept = np.flatnonzero(np.random.default_rng(0).random(len(T)) > 0.25)
    out = run(csv(f"packet,{PLAIN[2:]}", kept, GYRO[kept], ACCEL[kept]), "--sample-rate", 100)[1]
    assert_allclose(table(out)["t"], T[kept])


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        (PLAIN + "\n", "no rows"),
        (f"t (s),{PLAIN[2:]}\n" + "1,a,b,c,d,e,f\n" * 5, "line 2"),
        (f"t (s),{PLAIN[2:]}\n" + "1,,,,0,0,9.8\n" * 5, "are empty"),
        (PLAIN + "\n" + lines("{},{},{},{},{},{},{},1"), "longer than the header"),
        (csv(PLAIN, T, GYRO * np.nan, ACCEL), "not finite"),
    ],
    ids=lambda value: value[-12:],
)
def test_no_samples_always_has_a_reason(run, content, reason):
    assert re.search(f"no usable samples: .*{reason}", run(content)[2])


def test_the_summary_fits_a_table(run):
    err = run(csv(PLAIN + ",mx,my,mz", T + 10 * (T > 2), GYRO, ACCEL, 0 * ACCEL))[2]
    assert "13.0 s at 100 Hz" in err
    assert not re.search("use_mag|QoS|driver", err)
    steps = np.concatenate([np.resize([0.002, 0.018], 500), np.resize([0.004, 0.036], 700)])
    err = run(csv(PLAIN, np.cumsum(steps), np.tile(GYRO, (4, 1)), np.tile(ACCEL, (4, 1))))[2]
    assert "uneven" in err
    assert "constant_dt" not in err

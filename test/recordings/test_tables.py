"""CSV as devices and people save it."""

import re
from datetime import datetime, timedelta

import numpy as np
import pytest
from numpy.testing import assert_allclose

from quat_attitude.recordings.tables import layout
from support.motion import G, quaternions
from support.tables import ACCEL, EXPECTED, GYRO, PLAIN, SIM, T, assert_read_well, csv, save

STEPS = range(len(SIM.t))
SECONDS = [f"{step / 100:.2f}" for step in STEPS]
NANOSECONDS = [str(1_700_000_000_000_000_001 + step * 10**7) for step in STEPS]
READINGS = "gx,gy,gz,ax,ay,az"


def text(header=f"t,{READINGS}", times=SECONDS, gyro=1.0, accel=1.0):
    rows = np.hstack([SIM.gyro * gyro, SIM.accel * accel]).tolist()
    return "".join(
        [
            header + "\n",
            *(",".join([t, *map(repr, row)]) + "\n" for t, row in zip(times, rows, strict=True)),
        ]
    )


def names(time, gyro, accel, axes="xyz"):
    return ",".join([time, *(form.format(axis) for form in (gyro, accel) for axis in axes)])


def dates(form, start=datetime(2025, 3, 4, 23, 59, 59)):
    return [(start + timedelta(milliseconds=10 * step)).strftime(form) for step in STEPS]


@pytest.fixture
def run(cli, tmp_path):
    def on(content, *options):
        path = tmp_path / "imu.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return cli("estimate", path, *options)

    return on


DEGREES = text(
    names("Time (s)", "Gyroscope {} (°/s)", "Acceleration {} [m/s²]", "XYZ"), gyro=180 / np.pi
)
SAVED = {
    **{
        name: DEGREES.encode(name)
        for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")
    },
    "windows line ends": text().replace("\n", "\r\n"),
    "old mac line ends": text().replace("\n", "\r"),
    "tabs": DEGREES.replace(",", "\t"),
    "spaces": DEGREES.replace("Gyroscope ", "Gyr")
    .replace("Acceleration ", "Acc")
    .replace(",", "   "),
    "decimal comma": "sep=;\n" + text().replace(",", ";").replace(".", ","),
    "quoted decimal comma": "".join(
        '"' + line.replace(",", '"|"').replace(".", ",").replace("|", ",") + '"\n'
        for line in text().splitlines()
    ),
    "padded": text().replace(",", " , "),
    "title and empty rows": "Run 4, gyro test,,\n\n" + text().replace("\n", "\n,,,,,,\n\n"),
    "trailing separator": text().replace("\n", ",\n"),
    "units in the header, and a row that says less": DEGREES.replace("\n", "\ns,-,-,-,g,g,g\n", 1),
    "negatives in brackets": re.sub(r",-([^,\n]+)", r",(\1)", text()),
    "unicode minus": text().replace(",-", ",−"),
    "any order and case": "".join(
        ",".join(line.upper().split(",")[::-1]) + "\n" for line in text().splitlines()
    ),
    "units in a row of their own": text(
        f"t,{READINGS}\ns,deg/s,deg/s,deg/s,g,g,g", gyro=180 / np.pi, accel=1 / G
    ),
    "units in the name": text(
        names("time_ms", "gyro_{}_dps", "acc_{}_mg"),
        [str(10 * i) for i in STEPS],
        180 / np.pi,
        1000 / G,
    ),
    "initials": text(names("t", "imu_g{}", "a{}_g"), accel=1 / G),
    "indices": text(
        names("timestamp", "gyro_rad[{}]", "accelerometer_m_s2[{}]", "012"),
        [str(10000 * i) for i in STEPS],
    ),
    "comment header": text(
        names("#timestamp [ns]", "w_RS_S_{} [rad s^-1]", "a_RS_S_{} [m s^-2]"), NANOSECONDS
    ),
    "rostopic": text(
        names(
            "%time,field.header.seq,field.header.stamp,field.header.frame_id",
            "field.angular_velocity.{}",
            "field.linear_acceleration.{}",
        ),
        [f"{int(t) + i % 3 * 10**6},{i},{t},imu" for i, t in enumerate(NANOSECONDS)],
    ),
    "plotjuggler": text(
        names(
            "__time,/imu/header/stamp/sec,/imu/header/stamp/nanosec",
            "/imu/angular_velocity/{}",
            "/imu/linear_acceleration/{}",
        ),
        [f"{i / 77},{t[:10]}.000000,{t[10:]}.000000" for i, t in enumerate(NANOSECONDS)],
    ),
    "a counter that wraps": "// Sample rate: 100.0Hz\n"
    + text(f"Counter,{READINGS}", [str((65500 + i) % 65536) for i in STEPS]),
    "grouped digits": text(f"time (us),{READINGS}", [f'"{10**7 + 10**4 * i:,}"' for i in STEPS]),
    "iso dates": text(times=dates("%Y-%m-%dT%H:%M:%S.%f+02:00")),
    "german dates": text(times=dates("%d.%m.%Y %H:%M:%S.%f")),
    "american dates": text(
        times=dates("%m/%d/%Y %I:%M:%S.%f %p", datetime(2025, 3, 31, 23, 59, 59))
    ),
    "time of day past midnight": text(times=dates("%H:%M:%S.%f")),
}


@pytest.mark.parametrize("way", SAVED)
def test_the_same_result_however_it_was_saved(run, way):
    assert_read_well(run(SAVED[way]))


UNCLEAR = {
    "a counter": (text(times=list(map(str, STEPS))), "--sample-rate", "100"),
    "no time": (text(f"label,{READINGS}", ["a"] * len(STEPS)), "--sample-rate", "100"),
    "two times": (
        text(f"time,timestamp,{READINGS}", [f"{t},{i * 3}" for i, t in enumerate(SECONDS)]),
        "--column",
        "time=time",
    ),
    "day or month": (text(times=dates("%d/%m/%Y %H:%M:%S.%f")), "--unit", "time=dmy"),
    "unknown unit": (text(names("t", "g{} (LSB)", "a{}")), "--unit", "gyro=rad/s"),
    "unknown names": (text("t,p,q,r,ax,ay,az"), "--column", "gyro=p,q,r"),
    "two gyros": (
        text(f"t,gyro2_x,gyro2_y,gyro2_z,{READINGS}", [f"{t},1,2,3" for t in SECONDS]),
        "--column",
        "gyro=gx,gy,gz",
    ),
    "a misspelt axis": (text("t,gx,gy,gz,ax,ay,a_up"), "--column", "accel=ax,ay,a_up"),
}


@pytest.mark.parametrize("case", UNCLEAR)
def test_what_is_unclear_names_the_option_that_settles_it(run, case):
    content, option, value = UNCLEAR[case]
    code, out, err = run(content)
    assert (code, out, err.count("\n")) == (1, "", 1)
    assert option in err
    assert_read_well(run(content, option, value))


def test_columns_by_number_without_a_header(run):
    assert_read_well(
        run(
            text().partition("\n")[2],
            "--column",
            "time=1",
            "--column",
            "gyro=2,3,4",
            "--column",
            "accel=5,6,7",
        )
    )


def test_what_was_inferred_is_said(run):
    err = run(text(times=[str(10 * i) for i in STEPS]))[2]
    assert "time in ms" in err
    assert "gyro rad/s (by gyro_unit), acceleration m/s^2 (detected)" in err


def test_stamps_are_exact_to_the_nanosecond(run):
    exact = [f"{t[:10]}.{t[10:]}" for t in NANOSECONDS]
    for times in (NANOSECONDS, exact):
        assert [line.split(",")[0] for line in run(text(times=times))[1].splitlines()[1:]] == exact


def test_a_unit_is_never_applied_twice(run):
    assert_read_well(run(DEGREES, "-p", "gyro_unit:=deg/s"))
    assert_read_well(run(text(gyro=180 / np.pi), "-p", "gyro_unit:=deg/s"))
    assert "--unit gyro=rad/s" in run(DEGREES, "-p", "gyro_unit:=rad/s")[2]


def test_a_row_cut_short_is_named(run):
    code, out, err = run(text() + "3.00,0.1,0." + "\0" * 500)
    assert_allclose(quaternions(out), EXPECTED, atol=1e-9)
    assert code == 0
    assert "line 302" in err


def test_rows_of_other_topics_in_between(run):
    lines = text(f"__time,{READINGS},/battery/header/stamp,/battery/voltage").splitlines()
    rows = (f"{line},,\n{line[:4]}5,,,,,,,{line[:4]}4,12.1" for line in lines[1:])
    assert_read_well(run("\n".join([lines[0], *rows])))


def test_a_folder_with_a_file_for_each_sensor(cli, tmp_path):
    for name, unit, values, early in (
        ("Gyroscope", "rad/s", SIM.gyro, 0),
        ("Accelerometer", "m/s^2", SIM.accel, 0.001),
        ("Linear Acceleration", "m/s^2", 0 * SIM.accel, 0),
    ):
        header = f'"Time (s)","X ({unit})","Y ({unit})","Z ({unit})"'
        np.savetxt(
            tmp_path / f"{name}.csv",
            np.column_stack([SIM.t - early, values]),
            delimiter=",",
            header=header,
            comments="",
        )
    (tmp_path / "notes.txt").write_text("a walk")
    assert_read_well(cli("estimate", tmp_path))


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "empty"),
        (f"t (s),{READINGS}\n", "no usable samples"),
        ("x" * (layout.MAX_LINE + 5), "characters"),
        ("x," * layout.MAX_COLUMNS, "columns"),
        (bytes(range(256)) * 50, "binary"),
        (text(times=["1.5"] * len(STEPS)), "--sample-rate"),
    ],
    ids=lambda value: str(value[:12]),
)
def test_refusals_are_one_line(run, content, words):
    code, out, err = run(content)
    assert (code, out, err.count("\n")) == (1, "", 1)
    assert words in err
    assert err[:-1].isprintable()


@pytest.mark.parametrize("row", [1, 50])
@pytest.mark.parametrize("error", ["#N/A", "#DIV/0!", "#VALUE!", "#NAME?"])
def test_a_formula_error_in_the_first_column_is_not_a_comment(cli, tmp_path, row, error):
    lines = csv(PLAIN, T, GYRO, ACCEL).splitlines()
    lines[row] = ",".join([error, *lines[row].split(",")[1:]])
    code, out, err = cli("estimate", save(tmp_path, "\n".join(lines)))
    assert (code, len(out.splitlines())) == (0, len(lines) - 1)
    assert f"the first is line {row + 1}: '{error}" in err

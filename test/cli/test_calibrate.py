"""`quat-attitude calibrate`, from a recording to the estimate that its file gives."""

import numpy as np
import pytest
import yaml
from scipy.spatial.transform import Rotation

from quat_attitude.recordings.calibrating import readings
from quat_attitude.recordings.calibrating.editing import write_parameters
from quat_attitude.recordings.parameter_file import read_parameter_file
from quat_attitude.samples import ImuSample, MagSample, Sensor, Transform
from support.faulty import CHEAP, MPU_9250, Errors, circled, posed, record, still, waved
from support.motion import G, angle, quaternions

IN_DEGREES_AND_G = {
    "gyro": Errors(np.degrees(CHEAP["gyro"].response[[1, 0, 2]]), (2.0, -3.0, 1.0)),
    "accel": Errors(CHEAP["accel"].response / G, (0.03, -0.02, 0.04)),
    "mag": Errors(MPU_9250 @ CHEAP["mag"].response, CHEAP["mag"].bias),
}


def write_table(path, stretch, units=("", "", "")):
    names = zip(("gyro", "accel", "mag"), units, strict=True)
    header = ",".join(["time", *(f"{name}_{axis}{unit}" for name, unit in names for axis in "xyz")])
    rows = np.column_stack([stretch.t, stretch.gyro, stretch.accel, stretch.mag])
    np.savetxt(path, rows, "%.8g", ",", header=header, comments="")
    return path


def error_with(cli, recording, parameters, motion=posed):
    """In degrees, over the second half of the motion."""
    code, out, _ = cli("estimate", recording, "--params-file", parameters, "-p", "use_mag:=true")
    assert code == 0
    wxyz = quaternions(out)
    truth = motion(np.arange(len(wxyz)) / 50)[0].as_quat()[:, [3, 0, 1, 2]]
    return angle(wxyz, truth)[len(wxyz) // 2 :].mean()


@pytest.mark.parametrize(
    ("units", "written"),
    [
        (("", "", ""), {"gyro_unit": "deg/s", "accel_unit": "g"}),
        ((" (deg/s)", " (g)", " (T)"), {}),
        ((" (rad/s)", " (m/s^2)", " (T)"), {}),
    ],
    ids=["no units", "right units", "wrong units"],
)
def test_the_file_mends_the_estimate(cli, tmp_path, units, written):
    table = write_table(tmp_path / "imu.csv", record(posed, rate=50, **IN_DEGREES_AND_G), units)
    code, _, report = cli("calibrate", table, "-o", tmp_path / "imu.yaml")
    assert code == 0
    assert "gyro: x, y, z are its y, x, z" in report
    assert "magnetometer: x, y, z are its y, x, -z" in report
    assert "assumed: this was recorded in the northern hemisphere" in report
    values = read_parameter_file(tmp_path / "imu.yaml", pytest.fail)
    assert {name: value for name, value in values.items() if "unit" in name} == written
    assert error_with(cli, table, tmp_path / "imu.yaml") < 1.5


@pytest.mark.parametrize(
    ("gyro_zero", "accel_zero", "per_g"),
    [(32768, 32768, 16384), (2048, 1650, 330), (0, 32768, 4096)],
)
def test_counts_without_a_sign(cli, tmp_path, gyro_zero, accel_zero, per_g):
    gyro = Errors(np.eye(3) * (gyro_zero or 32768) / 8.7, gyro_zero + np.array([9, -12, 5]))
    accel = Errors(np.eye(3) * per_g / G, np.full(3, accel_zero))
    stretch = record(posed, rate=50, gyro=gyro, accel=accel)
    stretch = stretch._replace(gyro=stretch.gyro.round(), accel=stretch.accel.round())
    table = write_table(tmp_path / "imu.csv", stretch)
    assert "counts that seem centred on" in cli("estimate", table)[2]
    code, _, report = cli("calibrate", table, "-o", tmp_path / "imu.yaml")
    assert code == 0 and "centred on" in report
    assert error_with(cli, table, tmp_path / "imu.yaml") < 1.5


def test_the_advice_to_calibrate_mends_a_gyro_that_disagrees(cli, tmp_path):
    table = write_table(tmp_path / "imu.csv", record(waved, rate=50, gyro=Errors(MPU_9250)))
    (tmp_path / "none.yaml").write_text("/**: {ros__parameters: {}}")
    assert "run quat-attitude calibrate" in cli("estimate", table)[2]
    assert cli("calibrate", table, "-o", tmp_path / "imu.yaml")[0] == 0
    before, after = (error_with(cli, table, tmp_path / f"{n}.yaml", waved) for n in ("none", "imu"))
    assert after < 2 < 20 < before


def test_a_stale_calibration_and_a_turned_magnetometer_in_a_bag(cli, tmp_path):
    bags = pytest.importorskip("support.bags")
    mounting = Rotation.from_euler("zx", [50, 180], degrees=True)
    mag = Errors(CHEAP["mag"].response @ mounting.as_matrix().T, CHEAP["mag"].bias)
    t, *columns = record(posed, rate=50, **{**CHEAP, "mag": mag})
    samples = []
    for seconds, gyro, accel, _, field in zip(t, *columns, strict=True):
        stamp = round((100 + seconds) * 1e9)
        samples += [MagSample(stamp, field, "mag"), ImuSample(stamp, gyro, accel, Sensor("imu"))]
    transform = Transform("imu", "mag", tuple(mounting.as_quat()[[3, 0, 1, 2]]))
    bag = bags.write_bag(tmp_path / "bag", [("/tf_static", 1, transform), *bags.on_topics(samples)])
    (tmp_path / "old.yaml").write_text(
        "attitude:\n  ros__parameters:\n    fixed_frame: odom\n    gyro_unit: deg/s\n"
        "    gyro_bias: [0.001, 0.0, 0.0]\n    accel_bias: [1.0, 0.0, -0.5]\n"
        "    gyro_matrix: [0.0, -1.0, 0.0, 1.1, 0.0, 0.0, 0.0, 0.1, 1.0]\n    mag_bias_y: 0.0002\n"
        "    mag_matrix: [1.2, 0.1, 0.0, 0.0, 0.9, 0.0, 0.0, 0.0, 1.0]\n"
    )
    new = tmp_path / "new.yaml"
    assert cli("calibrate", bag, "--params-file", tmp_path / "old.yaml", "-o", new)[0] == 0
    values = read_parameter_file(new, pytest.fail)
    assert (values["fixed_frame"], values["gyro_unit"]) == ("odom", "rad/s")
    assert error_with(cli, bag, new) < 1.5


def test_circles_get_a_report_of_what_to_add_and_a_figure(cli, tmp_path):
    table = write_table(tmp_path / "imu.csv", record(circled, rate=50, **CHEAP))
    output, figure = tmp_path / "imu.yaml", tmp_path / "fit.png"
    code, _, report = cli("calibrate", table, "-o", output, "--plot", figure)
    assert code == 0 and figure.read_bytes().startswith(b"\x89PNG")
    assert "magnetometer offset (z)" in report and "each of its six sides" in report
    assert "assumed: the magnetic field is horizontal" in report
    assert not any(name.startswith("accel") for name in read_parameter_file(output, pytest.fail))


def test_what_is_no_better_is_not_written(cli, tmp_path):
    table = write_table(tmp_path / "imu.csv", record(still, 10))
    (tmp_path / "imu.yaml").write_text("old")
    code, _, report = cli("calibrate", table, table, "-o", tmp_path / "imu.yaml")
    assert code == 1 and "was not written" in report and "used 20 s" in report
    assert (tmp_path / "imu.yaml").read_text() == "old"


def test_bad_requests_are_refused(cli, tmp_path, monkeypatch):
    table = write_table(tmp_path / "imu.csv", record(still, 10, **CHEAP))
    given = tmp_path / "imu.yaml"
    given.write_text("/**: {ros__parameters: {}}")
    assert "must end in .yaml" in cli("calibrate", table, "-o", table)[2]
    assert "never overwritten" in cli("calibrate", table, "-o", given, "--params-file", given)[2]
    monkeypatch.setattr(readings, "MAX_SAMPLES", 500)
    monkeypatch.setattr(readings, "_REVIEW_EVERY", 100)
    assert "over 500 samples" in cli("calibrate", table, "-o", given)[2]


@pytest.mark.parametrize(
    "text",
    [
        "/**:\n  ros__parameters:\n    use_mag: true  # ours\n    mag_bias_x: 1.0  # µT?\n",
        "/**:\r\n  ros__parameters:\r\n    gyro_bias:\r\n    - 1.0\r\n    - 2.0\r\n    - 3.0\r\n"
        "    # ours\r\n    use_mag: true",
        "\ufeffattitude: {ros__parameters: {mag_bias_x: 1.0, use_mag: true}}  # ours\n",
        "/**:\n  ros__parameters:\n    gyro_bias: [1.0, 1.0, 1.0]\n    use_mag: true\n"
        "robot:\n  attitude:\n    ros__parameters:\n# ours\n"
        "ekf:\n  ros__parameters:\n    frequency: 30\n",
    ],
)
def test_the_rest_of_a_given_file_stays(tmp_path, text):
    given, output = tmp_path / "given.yaml", tmp_path / "new.yaml"
    given.write_bytes(text.encode())
    values = {"gyro_bias": (1e-7, 0.0, -2.0), "mag_bias_x": 6e-5, "accel_unit": "m/s^2"}
    write_parameters(output, given, values)
    assert read_parameter_file(output, lambda _: None) == {**values, "use_mag": True}
    assert "# ours" in output.read_text()
    assert "[0.0000001, 0.0, -2.0]" in output.read_text()
    assert yaml.safe_load(output.read_text()).get("ekf") == yaml.safe_load(text).get("ekf")


@pytest.mark.parametrize(
    "text",
    [
        "attitude:\n  ros__parameters:\n    OLD\n/**:\n  ros__parameters:\n    use_mag: true\n",
        "/**:\n  ros__parameters:\n    OLD\n    use_mag: true\n"
        "attitude:\n  ros__parameters:\n    OLD",
        "/a/attitude:\n  ros__parameters:\n    OLD  # ours\n    use_mag: true\n"
        "/**:\n  ros__parameters:\n    OLD\n    OLD\n/*/attitude:\n  ros__parameters:\n    OLD\n",
        "attitude: {ros__parameters: {OLD, use_mag: true, OLD}}\n/**: {ros__parameters: {OLD}}\n",
    ],
)
def test_one_value_is_left_that_applies(tmp_path, text):
    given, output = tmp_path / "given.yaml", tmp_path / "new.yaml"
    other = "driver:\n  ros__parameters:\n    gyro_bias: [7.0, 7.0, 7.0]\n"
    given.write_text(other + text.replace("OLD", "gyro_bias: [0.1, 0.1, 0.1]"))
    values = {"gyro_bias": (0.0, 0.0, 2.0), "gyro_unit": "deg/s"}
    write_parameters(output, given, values)
    assert read_parameter_file(output, lambda _: None) == {**values, "use_mag": True}
    written = output.read_text()
    assert written.startswith(other) and written.count("gyro_bias") == 2
    assert ("# ours" in written) == ("# ours" in text)
    assert all(isinstance(s["ros__parameters"], dict) for s in yaml.safe_load(written).values())

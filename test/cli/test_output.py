"""What `estimate` and `simulate` write."""

import os
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose

pytest.importorskip("rosbags")

from rosbags.highlevel import AnyReader

from quat_attitude import rotation
from quat_attitude.estimation import smoothing
from quat_attitude.recordings import offline
from support.motion import angle, quaternions, table


@pytest.fixture
def recording(cli, tmp_path):
    assert cli("simulate", "-o", tmp_path / "in.csv", "--duration", 8)[0] == 0
    return tmp_path / "in.csv"


def read_bag(path):
    found = {}
    with AnyReader([path]) as reader:
        for connection, _, data in reader.messages():
            found.setdefault(connection.topic, []).append(
                reader.deserialize(data, connection.msgtype)
            )
        return found, {
            connection.topic: connection.ext.offered_qos_profiles
            for connection in reader.connections
        }


def wxyz(q):
    return [q.w, q.x, q.y, q.z]


def test_csv(cli, recording):
    code, out, err = cli("estimate", recording)
    assert code == 0
    assert out.startswith(
        "t,qx,qy,qz,qw,roll,pitch,yaw,sigma_x,sigma_y,sigma_z,bias_x,bias_y,bias_z\n"
    )
    rows = table(out)
    assert_allclose(
        rotation.rpy_from_wxyz(quaternions(out)), rows[["roll", "pitch", "yaw"]].tolist(), atol=1e-8
    )
    assert_allclose(
        rows[["bias_x", "bias_y", "bias_z"]][-1].tolist(), [0.01, -0.02, 0.015], atol=5e-4
    )
    for words in (
        "800 samples",
        "100 Hz",
        "gaps: 0; dropped: none",
        "gyro rad/s",
        "gyro bias",
        "use_mag:=true",
    ):
        assert words in err


def test_tum(cli, recording, tmp_path):
    assert cli("estimate", recording, "-o", tmp_path / "a.tum")[:2] == (0, "")
    rows = np.loadtxt(tmp_path / "a.tum")
    assert not rows[:, 1:4].any()
    assert_allclose(rows[:, [7, 4, 5, 6]], quaternions(cli("estimate", recording)[1]))


@pytest.mark.parametrize("name", ["out", "out.mcap", "out.db3", "odd? #1/my bag"])
def test_bag(cli, recording, tmp_path, name):
    (tmp_path / "odd? #1").mkdir()
    assert cli("estimate", recording, "-o", tmp_path / name, "-p", "reverse_tf:=true")[0] == 0
    found, qos = read_bag((tmp_path / name).rename(tmp_path / f"moved{(tmp_path / name).suffix}"))
    expected = quaternions(cli("estimate", recording)[1])
    assert_allclose(
        [wxyz(m.pose.orientation) for m in found["/attitude/pose"]], expected, atol=1e-11
    )
    assert_allclose([wxyz(m.orientation) for m in found["/imu/data"]], expected, atol=1e-11)
    last = found["/tf"][-1].transforms[0]
    assert (last.header.frame_id, last.child_frame_id) == ("attitude", "world")
    assert_allclose(wxyz(last.transform.rotation), rotation.conjugate(expected[-1]), atol=1e-11)
    assert {"body", "nose", "fin"} <= {m.ns for m in found["/attitude/markers"][0].markers}
    assert qos["/attitude/markers"][0].durability.name == "TRANSIENT_LOCAL"


@pytest.mark.parametrize("name", ["sim", "sim.mcap", "sim.db3"])
def test_simulate_writes_the_same_samples_and_truth_in_every_format(cli, recording, tmp_path, name):
    cli("simulate", "-o", tmp_path / name, "--duration", 8)
    out = cli("estimate", tmp_path / name, "-p", "use_mag:=true")[1]
    assert out == cli("estimate", recording, "-p", "use_mag:=true")[1]
    truth = [wxyz(message.pose.orientation) for message in read_bag(tmp_path / name)[0]["/truth"]]
    assert_allclose(np.loadtxt(recording, delimiter=",", skiprows=1)[:, [13, 10, 11, 12]], truth)
    assert angle(quaternions(out), truth)[300:].max() < 1


def test_an_input_is_never_overwritten(cli, recording, tmp_path):
    before = recording.read_bytes()
    (tmp_path / "link.csv").symlink_to(recording)
    os.link(recording, tmp_path / "hard.png")
    for options in (
        ["-o", recording],
        ["-o", tmp_path / "link.csv"],
        ["--plot", tmp_path / "hard.png"],
        ["-o", tmp_path],
    ):
        assert cli("estimate", recording, *options)[0] == 1
    assert recording.read_bytes() == before


def test_a_failure_leaves_the_old_output_and_nothing_else(cli, recording, tmp_path):
    cli("simulate", "-o", recording, "--duration", 50)
    recording.write_text(recording.read_text() + "x" * 200_000)
    (tmp_path / "out.csv").write_text("old")
    for name in ("out.csv", "bag", "out.mcap"):
        assert (
            cli("estimate", recording, "-o", tmp_path / name, "--plot", tmp_path / "a.png")[0] == 1
        )
    assert (tmp_path / "out.csv").read_text() == "old"
    assert sorted(path.name for path in tmp_path.iterdir()) == ["in.csv", "out.csv"]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["-o", "a.xlsx"], ".csv, .tum"),
        (["-o", "no/such/a.csv"], "does not exist"),
        (["--plot", "a.doc"], ".png"),
        (["-p", "mod:=gyro"], "'mode'"),
        (["--params-file", "none.yaml"], "none.yaml"),
        (["--unit", "height=3"], "time="),
    ],
)
def test_errors_are_one_line(cli, recording, options, words):
    code, out, err = cli("estimate", recording, *options)
    assert code in (1, 2)
    assert (out, err.count("\n")) == ("", 1)
    assert words in err


def test_p_overrides_the_parameter_file(cli, recording, tmp_path):
    (tmp_path / "p.yaml").write_text(
        "/**:\n  ros__parameters:\n    mode: gyro\n    initial_rpy: [0, 0, 1]\n"
    )
    rows = table(
        cli(
            "estimate",
            recording,
            "--params-file",
            tmp_path / "p.yaml",
            "-p",
            "initial_rpy:=[0,0,2]",
        )[1]
    )
    assert (rows["yaw"][0], rows["bias_x"][-1]) == (2, 0)


def test_plot(cli, recording, tmp_path):
    lines = recording.read_text().splitlines(keepends=True)
    odd = tmp_path / "$_^$.csv"
    odd.write_text("".join(lines[:600] + lines[700:]))
    assert cli("estimate", odd, "--smooth", "--plot", tmp_path / "a.svg")[0] == 0
    figure = (tmp_path / "a.svg").read_text()
    for label in ("roll", "gyro bias", "95% band", "at rest", "gap", "own orientation"):
        assert label in figure


def test_smoothing_refuses_a_long_recording_early(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(smoothing, "MAX_SAMPLES", 5000)
    monkeypatch.setattr(offline, "_FORECAST_AFTER", (1000, 600))
    cli("simulate", "-o", tmp_path / "in.csv", "--duration", 100)
    code, out, err = cli("estimate", tmp_path / "in.csv", "--smooth")
    assert (code, out) == (1, "")
    assert "split the recording" in err


def test_a_closed_pipe_ends_it_quietly(recording):
    command = [sys.executable, "-m", "quat_attitude.cli", "estimate", recording]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert process.stderr.read() == b""
    assert process.returncode == 141


def test_the_library_and_the_command_line_import_no_heavy_or_ros_package():
    code = (
        "import sys, quat_attitude.cli; print({'rclpy', 'rosbags', 'matplotlib'} & "
        "set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"

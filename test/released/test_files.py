"""What the releases wrote opens whole, and what is written now fits its users' readers."""

import shutil

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from released.interface import RELEASES, WITH_CALIBRATION

BAGS = [".mcap", ".db3", ""]
AS_IN_THE_RESULTS = ["-p", "mode:=gyro", "-p", "initial_rpy:=[0.1,0.2,0.3]"]
# Leaves room for another way to integrate; one sample turns the attitude by about 1e-4.
TOLERANCE = 1e-6


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture(params=RELEASES)
def stored(request, tmp_path):
    """A copy of a release's files, which the test must leave unchanged."""
    folder = shutil.copytree(RELEASES[request.param], tmp_path / "stored")
    before = contents(folder)
    yield folder
    assert contents(folder) == before


@pytest.fixture
def estimate(cli):
    def estimate(path, *flags):
        if path.suffix in BAGS:
            pytest.importorskip("rosbags")
        code, output, errors = cli("estimate", path, *flags)
        assert code == 0 and "warning" not in errors, errors
        return output

    return estimate


def cells(text, separator=","):
    return np.array([line.split(separator) for line in text.splitlines()])


def read_bag(path):
    """The messages for each topic and type, by a reader that is not ours."""
    rosbag2 = pytest.importorskip("rosbags.rosbag2")
    from rosbags.typesys import Stores, get_typestore

    types, topics = get_typestore(Stores.ROS2_JAZZY), {}
    with rosbag2.Reader(path) as bag:
        for topic, _, data in bag.messages():
            message = types.deserialize_cdr(data, topic.msgtype)
            topics.setdefault((topic.topic, topic.msgtype), []).append(message)
    return topics


def counts(path):
    return {topic: len(messages) for topic, messages in read_bag(path).items()}


def test_the_parameter_file_opens_and_still_means_the_defaults(estimate, stored):
    path = stored / "simulated.csv"
    assert estimate(path, "--params-file", stored / "attitude.yaml") == estimate(path)


@pytest.mark.parametrize(
    "name", ["simulated.csv", *(kind + end for kind in ("simulated", "result") for end in BAGS)]
)
def test_every_stamp_and_reading_is_read(estimate, stored, tmp_path, name):
    pytest.importorskip("rosbags")
    estimate(stored / name, "-p", "mode:=gyro", "-o", tmp_path / "out")
    messages = read_bag(tmp_path / "out")["/imu/data", "sensor_msgs/msg/Imu"]
    expected = cells((stored / "simulated.csv").read_text())[1:]
    for message, row in zip(messages, expected, strict=True):
        stamp, vectors = (
            message.header.stamp,
            (message.angular_velocity, message.linear_acceleration),
        )
        assert f"{stamp.sec}.{stamp.nanosec:09d}" == row[0]
        assert [getattr(v, axis) for v in vectors for axis in "xyz"] == list(map(float, row[1:7]))


@pytest.mark.parametrize("ending", BAGS)
def test_the_magnetometer_is_read(estimate, stored, ending):
    path, use_mag = stored / f"simulated{ending}", ["-p", "use_mag:=true"]
    assert (
        estimate(path, *use_mag) == estimate(stored / "simulated.csv", *use_mag) != estimate(path)
    )


@pytest.mark.parametrize("stored", WITH_CALIBRATION, indirect=True)
def test_a_calibration_still_corrects_alike(estimate, stored, tmp_path):
    pytest.importorskip("rosbags")
    flags = ["--params-file", stored / "calibration.yaml", "-p", "mode:=gyro"]
    estimate(stored / "simulated.csv", *flags, "-o", tmp_path / "calibrated.mcap")
    now, then = (
        [
            [v.x, v.y, v.z]
            for m in read_bag(folder / "calibrated.mcap")["/imu/data", "sensor_msgs/msg/Imu"]
            for v in (m.angular_velocity, m.linear_acceleration)
        ]
        for folder in (tmp_path, stored)
    )
    assert_allclose(now, then, 0, 1e-12)


def test_a_csv_result_only_gains_columns(estimate, stored):
    then = cells((stored / "result.csv").read_text())
    now = cells(estimate(stored / "simulated.csv", *AS_IN_THE_RESULTS))[:, : then.shape[1]]
    assert_array_equal(now[0], then[0])
    assert_array_equal(now[:, 0], then[:, 0])
    fixed = ~np.char.startswith(then[0], "sigma")
    assert_allclose(now[1:, fixed].astype(float), then[1:, fixed].astype(float), 0, TOLERANCE)


def test_a_tum_result_is_the_same(estimate, stored, tmp_path):
    estimate(stored / "simulated.csv", *AS_IN_THE_RESULTS, "-o", tmp_path / "result.tum")
    now, then = (cells((folder / "result.tum").read_text(), " ") for folder in (tmp_path, stored))
    assert_array_equal(now[:, :4], then[:, :4])
    assert_allclose(now.astype(float), then.astype(float), 0, TOLERANCE)


def test_a_simulated_csv_only_gains_columns(cli, stored, tmp_path):
    assert cli("simulate", "--duration", 0.05, "-o", tmp_path / "simulated.csv")[0] == 0
    now, then = (cells((folder / "simulated.csv").read_text()) for folder in (tmp_path, stored))
    assert_array_equal(now[0, : then.shape[1]], then[0])
    assert_array_equal(now[:, 0], then[:, 0])


@pytest.mark.parametrize("ending", BAGS)
def test_bags_only_gain_topics(cli, estimate, stored, tmp_path, ending):
    estimate(stored / "simulated.mcap", *AS_IN_THE_RESULTS, "-o", tmp_path / f"result{ending}")
    assert cli("simulate", "--duration", 0.05, "-o", tmp_path / f"simulated{ending}")[0] == 0
    for name in (f"result{ending}", f"simulated{ending}"):
        assert counts(tmp_path / name).items() >= counts(stored / name).items()

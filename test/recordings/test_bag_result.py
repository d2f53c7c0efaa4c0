"""What a written bag has in common with the node's topics."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

rosbag2 = pytest.importorskip("rosbags.rosbag2")

from quat_attitude import rotation  # noqa: E402
from quat_attitude.recordings.bags.types import typestore  # noqa: E402
from quat_attitude.samples import SECOND, ImuSample, Sensor, Transform  # noqa: E402
from support.bags import on_topics, write_bag  # noqa: E402
from support.motion import G, from_degrees  # noqa: E402


@pytest.fixture
def written(cli, tmp_path):
    """Each topic's times and messages, for 3.5 s of a level robot that turns, its sensor askew."""
    mounting = from_degrees(10, 30, 90)
    gyro, accel = map(tuple, rotation.rotate_frame(mounting, [[0, 0, 0.5], [0, 0, G]]))
    samples = [ImuSample(SECOND + n * 10**7, gyro, accel, Sensor("imu")) for n in range(350)]
    static = ("/tf_static", SECOND, Transform("base_link", "imu", tuple(mounting)))
    bag = write_bag(tmp_path / "in", [static, *on_topics(samples)])
    options = ["-p", "base_frame:=base_link", "-p", "imu_in_base_frame:=true"]
    assert cli("estimate", bag, *options, "-o", tmp_path / "out")[0] == 0
    return read(tmp_path / "out")


def read(path):
    found = {}
    with rosbag2.Reader(path) as reader:
        for link, time, data in reader.messages():
            message = typestore().deserialize_cdr(data, link.msgtype)
            found.setdefault(link.topic, []).append((time, message))
    return found


def test_the_body_comes_every_second(written):
    assert [time / SECOND for time, _ in written["/attitude/markers"]] == [1, 2, 3, 4]


def test_imu_data_in_the_base_frame(written):
    imu, pose = written["/imu/data"][-1][1], written["/attitude/pose"][-1][1].pose
    assert imu.header.frame_id == "base_link"
    q, p, rate, force = (
        imu.orientation,
        pose.orientation,
        imu.angular_velocity,
        imu.linear_acceleration,
    )
    assert_allclose([q.w, q.x, q.y, q.z], [p.w, p.x, p.y, p.z], atol=1e-12)
    assert_allclose([rate.x, rate.y, rate.z], [0, 0, 0.5], atol=1e-3)
    assert_allclose([force.x, force.y, force.z], [0, 0, G], atol=1e-9)
    assert np.argmax(imu.orientation_covariance) == 8


@pytest.mark.parametrize("smooth", [[], ["--smooth"]])
def test_a_bag_follows_publish_rate_and_a_csv_does_not(cli, tmp_path, smooth):
    samples = [ImuSample(SECOND + n * 10**7, (0, 0, n / 1e4), (0, 0, G)) for n in range(2500)]
    command = ["estimate", write_bag(tmp_path / "in", on_topics(samples)), *smooth]
    command += ["-p", "publish_rate:=10", "-p", "mode:=gyro"]
    assert len(cli(*command)[1].splitlines()) == 1 + len(samples)
    assert cli(*command, "-o", tmp_path / "out")[0] == 0
    found, rows = read(tmp_path / "out"), [*range(0, 2500, 10), 2499]
    for topic in ("/tf", "/attitude/pose", "/imu/data"):
        assert [time for time, _ in found[topic]] == [samples[row].stamp for row in rows]
    rates = [message.angular_velocity.z for _, message in found["/imu/data"][1:-1]]
    assert_allclose(rates, (np.array(rows[1:-1]) - 4.5) / 1e4)


def test_the_markers_show_a_fault_when_it_happens(cli, tmp_path):
    samples = [ImuSample(SECOND + n * 10**7, (0, 0, 0), (0, 0, G)) for n in range(1000)]
    samples[250] = samples[250]._replace(accel=(np.nan, 0, G))
    bag = write_bag(tmp_path / "in", on_topics(samples))
    assert cli("estimate", bag, "-o", tmp_path / "out")[0] == 0
    arrays = read(tmp_path / "out")["/attitude/markers"]
    words = [m.text.split()[0] for _, array in arrays for m in array.markers if m.ns == "status"]
    assert words == ["OK"] * 3 + ["WARN:"] * 5 + ["OK"] * 2

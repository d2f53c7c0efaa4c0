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
    found = {}
    with rosbag2.Reader(tmp_path / "out") as reader:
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

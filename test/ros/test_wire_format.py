"""Our CDR against rclpy's own, for every length of frame name."""

import struct

import pytest
from geometry_msgs.msg import PoseStamped, Vector3Stamped
from hypothesis import given, settings
from hypothesis import strategies as st
from nav_msgs.msg import Odometry
from rclpy.serialization import deserialize_message, serialize_message
from sensor_msgs.msg import Imu, MagneticField

from quat_attitude.aids import raw_message
from quat_attitude.aids.magnetometer import MAGNETIC_FIELD
from quat_attitude.aids.odometry_message import ODOMETRY_MESSAGE
from quat_attitude.messages import cdr, contents
from quat_attitude.ros.decoding import decode_aid, decode_imu
from quat_attitude.samples import ImuSample, MagSample, OdomSample, Sensor
from support.robot import imu, set_xyz, stamp_of, stream, transform, xyz

number = st.floats(allow_nan=False, allow_infinity=False)
vectors, quaternions, covariances = (st.tuples(*[number] * size) for size in (3, 4, 9))
stamps = st.integers(-(2**31) * 10**9, 2**31 * 10**9 - 1)
NAMES = ["f" * length for length in range(256)] + ["rumpf/größe", "框架"]


def with_header(message, stamp, frame):
    message.header.stamp.sec, message.header.stamp.nanosec = divmod(stamp, 10**9)
    message.header.frame_id = frame
    return message


def assert_same(ours, message):
    # rclpy leaves padding unset, so the bytes themselves cannot be compared.
    assert deserialize_message(ours, type(message)) == message
    assert 0 <= len(serialize_message(message)) - len(ours) < 8


@settings(max_examples=10)
@given(stamps, quaternions, vectors, vectors, covariances, covariances)
def test_imu_and_magnetic_field(stamp, q, gyro, accel, gyro_covariance, accel_covariance):
    message, field = imu(0, gyro, accel), MagneticField()
    message.orientation = transform("", "", q).transforms[0].transform.rotation
    message.angular_velocity_covariance, message.linear_acceleration_covariance = (
        gyro_covariance,
        accel_covariance,
    )
    set_xyz(field.magnetic_field, gyro)
    for name in NAMES:
        sensor = Sensor(name, gyro_covariance, accel_covariance)
        mag = MagSample(stamp, gyro, name)
        sample = ImuSample(stamp, gyro, accel, sensor, q if any(q) else None)
        assert (
            cdr.read_imu(serialize_message(with_header(message, stamp, name)))
            == sample
            == contents.imu_sample(message)
        )
        assert_same(cdr.imu(stamp, sensor, q, (0.0,) * 9, gyro, accel), message)
        assert MAGNETIC_FIELD.read(serialize_message(with_header(field, stamp, name)), None) == mag
        assert_same(raw_message(mag), field)


@settings(max_examples=16)
@given(stamps, quaternions, vectors, st.sampled_from(NAMES[:17]))
def test_pose_vector_and_transform(stamp, q, v, other):
    for name in NAMES:
        tf, pose, vector = transform(name, other, q), PoseStamped(), Vector3Stamped()
        pose.pose.orientation = with_header(tf.transforms[0], stamp, name).transform.rotation
        set_xyz(vector.vector, v)
        assert_same(cdr.transform(stamp, name, other, q), tf)
        assert_same(cdr.pose(stamp, name, q), with_header(pose, stamp, name))
        assert_same(cdr.vector(stamp, name, v), with_header(vector, stamp, name))


@settings(max_examples=16)
@given(stamps, st.none() | vectors, st.none() | vectors, st.sampled_from(NAMES[:17]))
def test_odometry(stamp, linear, angular, parent):
    for name in NAMES:
        sample = OdomSample(stamp, linear, angular, name)
        message = deserialize_message(raw_message(sample), Odometry)
        assert ODOMETRY_MESSAGE.from_object(message, None) == sample
        assert message.pose.pose.orientation.w == 1
        assert min(message.pose.covariance[::7]) > 1e6
        data = serialize_message(with_header(message, stamp, parent))
        assert ODOMETRY_MESSAGE.read(data, None) == sample


def encoded(identifier, order, frame_padding):
    numbers = [0.0] * 37
    numbers[13:16], numbers[25:28] = (1.0, 2.0, 3.0), (4.0, 5.0, 6.0)
    return identifier + struct.pack(
        f"{order}iII8s{frame_padding}x37d", 7, 8, 8, b"imu_top", *numbers
    )


def test_big_endian_goes_to_rclpy():
    data = encoded(b"\0\0\0\0", ">", 4)
    assert cdr.read_imu(data) is None
    assert decode_imu(data) == ImuSample(7_000_000_008, (1, 2, 3), (4, 5, 6), Sensor("imu_top"))


def test_xcdr2_goes_to_rclpy():
    data = encoded(b"\0\7\0\0", "<", 0)
    assert cdr.read_imu(data) is None
    try:
        expected = contents.imu_sample(deserialize_message(data, Imu))
    except RuntimeError:
        expected = None
    assert decode_imu(data) == expected


def test_a_truncated_message_is_never_misread():
    data = encoded(b"\0\1\0\0", "<", 4)
    assert decode_imu(data).gyro == (1, 2, 3)
    for length in range(4, len(data)):
        assert decode_imu(data[:length]) is None
    assert decode_aid(data[:60], MAGNETIC_FIELD) is None
    data = raw_message(OdomSample(1, (1, 2, 3), None, "a_long_name_for_the_base"))
    for length in range(4, len(data)):
        assert decode_aid(data[:length], ODOMETRY_MESSAGE) is None


@pytest.mark.parametrize("fast_path", [True, False])
def test_the_node_survives_odd_encodings(robot, fast_path):
    node = robot.start(fast_path=fast_path, mode="gyro")
    node.send([encoded(b"\0\0\0\0", ">", 4), encoded(b"\0\1\0\0", "<", 4)[:100], *stream(2)])
    first = node.imu.exactly(3)[0]
    assert (stamp_of(first), list(xyz(first.angular_velocity))) == (7_000_000_008, [1, 2, 3])
    assert node.status()[1]["unreadable"] == "1"

"""Bags written by other libraries than the one under test."""

import numpy as np
import pytest

from quat_attitude.messages.kinds import IMU, MAG, ODOM, TF
from quat_attitude.recordings.bags.types import typestore
from quat_attitude.samples import ImuSample, MagSample, OdomSample

# rosdep does not install rosbags. Without it, whatever imports this module is skipped.
rosbag1 = pytest.importorskip("rosbags.rosbag1")
rosbag2 = pytest.importorskip("rosbags.rosbag2")


def _header(types, stamp, frame, ros1):
    time = types["builtin_interfaces/msg/Time"](*divmod(stamp, 10**9))
    return types["std_msgs/msg/Header"](*([0] if ros1 else []), time, frame)


def message(sample, ros1=False):
    """`sample` may also be a function that makes the message, from the types and a header maker."""
    types = typestore(ros1).types
    if callable(sample):
        return sample(types, lambda stamp, frame: _header(types, stamp, frame, ros1))
    vector, quaternion, zeros = (
        types["geometry_msgs/msg/Vector3"],
        types["geometry_msgs/msg/Quaternion"],
        np.zeros(9),
    )
    if isinstance(sample, int):
        time = types["builtin_interfaces/msg/Time"](*divmod(sample, 10**9))
        return types["rosgraph_msgs/msg/Clock"](time)
    if isinstance(sample, ImuSample):
        w, x, y, z = sample.orientation or (0, 0, 0, 0)
        header = _header(types, sample.stamp, sample.sensor.frame, ros1)
        return types[IMU](
            header,
            quaternion(x, y, z, w),
            zeros,
            vector(*sample.gyro),
            zeros,
            vector(*sample.accel),
            zeros,
        )
    if hasattr(sample, "field"):
        return types[MAG](
            _header(types, sample.stamp, sample.frame, ros1), vector(*sample.field), zeros
        )
    if isinstance(sample, OdomSample):
        pose, twist = (f"geometry_msgs/msg/{name}" for name in ("Pose", "Twist"))
        place = types[pose](types["geometry_msgs/msg/Point"](1, 2, 3), quaternion(0, 0, 0, 1))
        motion = types[twist](vector(*sample.linear), vector(*sample.angular))
        return types[ODOM](
            _header(types, sample.stamp, "odom", ros1),
            sample.frame,
            types[f"{pose}WithCovariance"](place, np.ones(36)),
            types[f"{twist}WithCovariance"](motion, np.zeros(36)),
        )
    stamped = []
    for parent, child, (w, x, y, z), xyz in sample if isinstance(sample, list) else [sample]:
        transform = types["geometry_msgs/msg/Transform"](vector(*xyz), quaternion(x, y, z, w))
        header = _header(types, 0, parent, ros1)
        stamped.append(types["geometry_msgs/msg/TransformStamped"](header, child, transform))
    return types[TF](stamped)


def on_topics(samples, imu="/imu"):
    topics = {ImuSample: imu, MagSample: "/mag", OdomSample: "/odom"}
    return [(topics[type(sample)], sample.stamp, sample) for sample in samples]


def write_bag(path, entries, storage="sqlite3", compression=None, little_endian=True):
    """`entries` are (topic, time, content): a sample, a transform, or the time for /clock."""
    ros1 = storage == "ros1"
    store = typestore(ros1)
    if ros1:
        writer = rosbag1.Writer(path)
        writer.chunk_threshold = 20_000
        if compression:
            writer.set_compression(writer.CompressionFormat[compression])
    else:
        writer = rosbag2.Writer(
            path, version=9, storage_plugin=rosbag2.StoragePlugin[storage.upper()]
        )
        if compression:
            writer.set_compression(
                rosbag2.CompressionMode[compression], rosbag2.CompressionFormat.ZSTD
            )
    connections = {}
    with writer:
        for topic, time, item in entries:
            content = message(item, ros1)
            kind = content.__msgtype__
            if topic not in connections:
                connections[topic] = writer.add_connection(topic, kind, typestore=store)
            data = (
                store.serialize_ros1(content, kind)
                if ros1
                else store.serialize_cdr(content, kind, little_endian=little_endian)
            )
            writer.write(connections[topic], time, data)
    return path

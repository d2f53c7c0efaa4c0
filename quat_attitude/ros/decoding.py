"""Samples from raw messages: the plain encoding directly, any other through rclpy."""

from typing import Any

from nav_msgs.msg import Odometry
from rclpy.serialization import deserialize_message
from sensor_msgs.msg import Imu, MagneticField

from ..messages import cdr, contents
from ..samples import ImuSample, MagSample, OdomSample


def decode(data: bytes, kind: Any) -> Any:
    """The message, or None if the bytes are not one."""
    try:
        return deserialize_message(data, kind)
    except (RuntimeError, ValueError, MemoryError):
        return None


def decode_imu(data: bytes) -> ImuSample | None:
    return cdr.read_imu(data) or ((message := decode(data, Imu)) and contents.imu_sample(message))


def decode_mag(data: bytes) -> MagSample | None:
    return cdr.read_mag(data) or (
        (message := decode(data, MagneticField)) and contents.mag_sample(message)
    )


def decode_odom(data: bytes) -> OdomSample | None:
    return cdr.read_odom(data) or (
        (message := decode(data, Odometry)) and contents.odom_sample(message)
    )

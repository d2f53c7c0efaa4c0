"""Samples from raw messages: the plain encoding directly, any other through rclpy."""

from importlib import import_module
from typing import Any

from rclpy.serialization import deserialize_message
from sensor_msgs.msg import Imu

from ..aids.declaration import MessageType
from ..messages import cdr, contents
from ..samples import ImuSample


def decode(data: bytes, kind: Any) -> Any:
    """The message, or None if the bytes are not one."""
    try:
        return deserialize_message(data, kind)
    except (RuntimeError, ValueError, MemoryError):
        return None


def decode_imu(data: bytes, arrival: int | None = None) -> ImuSample | None:
    return cdr.read_imu(data, arrival) or (
        (message := decode(data, Imu)) and contents.imu_sample(message, arrival)
    )


def decode_aid(data: bytes, kind: MessageType) -> Any:
    """The sample, or None if the bytes are not a message of this type."""
    return kind.read(data, None) or (
        (message := decode(data, message_class(kind.name))) and kind.from_object(message, None)
    )


def message_class(name: str) -> Any:
    """From a name such as sensor_msgs/msg/Imu."""
    package, _, kind = name.split("/")
    return getattr(import_module(f"{package}.msg"), kind)

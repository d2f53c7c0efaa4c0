"""Turns a topic's messages into samples, in the fastest way that they allow."""

from collections.abc import Iterable
from typing import Any

from ...messages import bulk, cdr, contents
from ...messages.kinds import IMU, MAG, VECTOR
from ...samples import SECOND, ImuSample, MagSample, Sensor
from .storage import ZSTD_MAGIC, Message, Topic, decompress
from .types import deserialize, typestore
from .wrapped import Fields, unwrap

_READERS = {IMU: (cdr.read_imu, cdr.read_ros1_imu), MAG: (cdr.read_mag, cdr.read_ros1_mag)}


class Decoder:
    def __init__(self, kind: str, fields: Fields) -> None:
        """`kind` is IMU or MAG, and `fields` its place in a driver's own message."""
        self.unreadable = 0
        self._kind, self._fields = kind, fields

    def __call__(self, batch: list[Message], topic: Topic) -> Iterable[ImuSample | MagSample]:
        times, messages = zip(*batch, strict=True)
        if messages[0].startswith(ZSTD_MAGIC):
            messages = tuple(map(unzipped, messages))
        if topic.kind == IMU and (samples := bulk.read_imus(messages, times, topic.ros1)):
            return samples
        pairs = zip(messages, times, strict=True)
        return [sample for data, time in pairs for sample in self._read(data, time, topic)]

    def _read(self, data: bytes, time: int, topic: Topic) -> list[ImuSample | MagSample]:
        if topic.kind == self._kind and (sample := _READERS[self._kind][topic.ros1](data, time)):
            return [sample]
        if self._fields:
            parts = unwrap(data, topic, self._fields)
        else:
            message = deserialize(typestore(topic.ros1), data, topic.kind, topic.ros1)
            parts = message and [message]
        if parts is None:
            self.unreadable += 1
            return []
        if topic.kind == VECTOR:
            return [self._from_vector(parts[0], time)]
        convert = contents.imu_sample if self._kind == IMU else contents.mag_sample
        return [convert(part, time) for part in parts]

    def _from_vector(self, message: Any, time: int) -> ImuSample | MagSample:
        """It does not say what it measures, so it stands for either reading of an Imu."""
        header, v = message.header, message.vector
        stamp, xyz = header.stamp.sec * SECOND + header.stamp.nanosec, (v.x, v.y, v.z)
        if self._kind == MAG:
            return MagSample(stamp, xyz, header.frame_id, time)
        return ImuSample(stamp, xyz, xyz, Sensor(header.frame_id), arrival=time)


def unzipped(message: bytes) -> bytes:
    """For a bag whose messages were compressed one by one."""
    try:
        return decompress("zstd", message) if message.startswith(ZSTD_MAGIC) else message
    except EOFError:
        return b""

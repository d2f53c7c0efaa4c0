"""Turns a topic's messages into samples, in the fastest way that they allow."""

from collections.abc import Callable, Iterable, Iterator
from itertools import chain
from typing import Any

from ...messages import bulk, cdr, contents
from ...messages.kinds import IMU, MAG, ODOM, VECTOR
from ...samples import SECOND, ImuBatch, ImuSample, MagSample, OdomSample, Sample, Sensor
from .. import limits
from .chunks import ZSTD_MAGIC, unzipped
from .storage import Message, Topic
from .types import deserialize, typestore
from .wrapped import Fields, unwrap

_READERS = {
    IMU: (cdr.read_imu, cdr.read_ros1_imu),
    MAG: (cdr.read_mag, cdr.read_ros1_mag),
    ODOM: (cdr.read_odom, cdr.read_ros1_odom),
}
_FROM_OBJECT: dict[str, Callable[[Any, int], Sample]] = {
    IMU: contents.imu_sample,
    MAG: contents.mag_sample,
    ODOM: contents.odom_sample,
}


class Decoder:
    def __init__(self, kind: str, fields: Fields) -> None:
        """`kind` is IMU, MAG or ODOM, and `fields` its place in a driver's own message."""
        self.unreadable = 0
        self._kind, self._fields = kind, fields

    def __call__(self, batch: list[Message], topic: Topic) -> ImuBatch | list[Sample]:
        times, messages = zip(*batch, strict=True)
        if topic.kind == IMU and messages[0].startswith(ZSTD_MAGIC):
            messages = tuple(unzipped(data, limits.IMU_MESSAGE) for data in messages)
        if topic.kind == IMU and (samples := bulk.read_imus(messages, times, topic.ros1)):
            return samples
        pairs = zip(messages, times, strict=True)
        return [
            sample for data, time in pairs for sample in self._read(unzipped(data), time, topic)
        ]

    def _read(self, data: bytes, time: int, topic: Topic) -> list[Sample]:
        if topic.kind == self._kind and (sample := _READERS[self._kind][topic.ros1](data, time)):
            return [sample]
        if self._fields or topic.kind not in (self._kind, VECTOR):
            parts = unwrap(data, topic, self._fields)
        else:
            message = deserialize(typestore(topic.ros1), data, topic.kind, topic.ros1)
            parts = message and [message]
        if parts is None:
            self.unreadable += 1
            return []
        if topic.kind == VECTOR:
            return [self._from_vector(parts[0], time)]
        return [_FROM_OBJECT[self._kind](part, time) for part in parts]

    def _from_vector(self, message: Any, time: int) -> Sample:
        """It does not say what it measures, so it stands for either reading of an Imu."""
        header, v = message.header, message.vector
        stamp, xyz = header.stamp.sec * SECOND + header.stamp.nanosec, (v.x, v.y, v.z)
        if self._kind == MAG:
            return MagSample(stamp, xyz, header.frame_id, time)
        if self._kind == ODOM:
            return OdomSample(stamp, xyz, None, header.frame_id, time)
        return ImuSample(stamp, xyz, xyz, Sensor(header.frame_id), arrival=time)


def one_by_one(decoded: Iterable[ImuBatch | list[Sample]]) -> Iterator[Any]:
    return chain.from_iterable(
        part.samples() if isinstance(part, ImuBatch) else part for part in decoded
    )

"""Turns a topic's messages into samples, in the fastest way that they allow."""

from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any

from ...aids.declaration import Input, MessageType
from ...messages import bulk, cdr, contents
from ...messages.kinds import IMU, VECTOR
from ...samples import SECOND, ImuBatch, ImuSample, Sample, Sensor
from .. import limits
from .chunks import ZSTD_MAGIC, unzipped
from .storage import Message, Topic
from .types import deserialize, typestore
from .wrapped import Fields, unwrap

_IMU = MessageType(IMU, cdr.read_imu, cdr.read_ros1_imu, contents.imu_sample, contents.raw_message)


class Decoder:
    def __init__(self, fields: Fields, kind: str = IMU, aid: Input | None = None) -> None:
        """Decodes messages of this kind, which may be nested at `fields` in a custom message.

        They give the samples of an aid's input, or else of the IMU.
        """
        self.unreadable = 0
        self._fields, self._aid = fields, aid
        self._type = next((t for t in aid.types if t.name == kind), aid.types[0]) if aid else _IMU

    def __call__(self, batch: list[Message], topic: Topic) -> ImuBatch | list[Sample]:
        times, messages = zip(*batch, strict=True)
        if topic.kind == IMU and messages[0].startswith(ZSTD_MAGIC):
            messages = tuple(unzipped(data, limits.IMU_MESSAGE) for data in messages)
        in_bulk = topic.kind == IMU and not self._aid
        if in_bulk and (samples := bulk.read_imus(messages, times, topic.ros1)):
            return samples
        pairs = zip(messages, times, strict=True)
        return [
            sample for data, time in pairs for sample in self._read(unzipped(data), time, topic)
        ]

    def _read(self, data: bytes, time: int, topic: Topic) -> list[Sample]:
        read = self._type.read_ros1 if topic.ros1 else self._type.read
        if topic.kind == self._type.name and (sample := read(data, time)):
            return [sample]
        if self._fields or topic.kind not in (self._type.name, VECTOR):
            parts = unwrap(data, topic, self._fields)
        else:
            message = deserialize(typestore(topic.ros1), data, topic.kind, topic.ros1)
            parts = message and [message]
        if parts is None:
            self.unreadable += 1
            return []
        if topic.kind == VECTOR:
            return [self._from_vector(parts[0], time)]
        return [self._type.from_object(part, time) for part in parts]

    def _from_vector(self, message: Any, time: int) -> Sample:
        """A Vector3Stamped does not say what it measures, so it fills both readings of an Imu."""
        header, v = message.header, message.vector
        stamp, xyz = header.stamp.sec * SECOND + header.stamp.nanosec, (v.x, v.y, v.z)
        if self._aid and self._aid.from_vector:
            return self._aid.from_vector(stamp, xyz, header.frame_id, time)
        return ImuSample(stamp, xyz, xyz, Sensor(header.frame_id), arrival=time)


def one_by_one(decoded: Iterable[ImuBatch | list[Sample]]) -> Iterator[Any]:
    return chain.from_iterable(
        part.samples() if isinstance(part, ImuBatch) else part for part in decoded
    )

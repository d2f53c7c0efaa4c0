"""nav_msgs/Odometry, of which only the twist is used."""

from struct import Struct
from typing import Any

from ..messages import cdr
from ..messages.kinds import ODOM
from ..rotation.scalar import ZERO
from ..samples import SECOND, OdomSample, new
from .declaration import MessageType

# This variance marks the speed along x, or the rate about z, as not measured.
NOT_TOLD = -1.0

_IN = Struct("<344x6dd272xd")  # the twist, and those two variances
_OUT = Struct("<48xd" + "d48x" * 5 + "d6dd272xd")
_UNKNOWN_POSE = (1.0, *[1e12] * 6)  # the quaternion's w, and the variances


def _read(data: bytes, arrival: int | None) -> OdomSample | None:
    if len(data) < 24 + _IN.size:
        return None
    encapsulation, seconds, nanoseconds, length = cdr.HEADER.unpack_from(data)
    child, end = _name_at(data, (19 + length) & ~3)
    start = end + (4 - end) % 8
    whole = child.endswith(b"\0") and 0 <= len(data) - start - _IN.size < 8
    if encapsulation != cdr.LITTLE_ENDIAN or not whole:
        return None
    frame = child[:-1].decode(errors="replace")
    return _sample(seconds * SECOND + nanoseconds, _IN.unpack_from(data, start), frame, arrival)


def _read_ros1(data: bytes, arrival: int | None) -> OdomSample | None:
    if len(data) < 20 + _IN.size:
        return None
    seconds, nanoseconds, length = cdr.ROS1_HEADER.unpack_from(data)
    child, start = _name_at(data, 16 + length)
    if len(data) < start + _IN.size:
        return None
    frame = child.decode(errors="replace")
    return _sample(seconds * SECOND + nanoseconds, _IN.unpack_from(data, start), frame, arrival)


def _from_object(message: Any, arrival: int | None) -> OdomSample:
    time, twist, covariance = message.header.stamp, message.twist.twist, message.twist.covariance
    v, w = twist.linear, twist.angular
    numbers = (v.x, v.y, v.z, w.x, w.y, w.z, covariance[0], covariance[35])
    return _sample(int(time.sec * SECOND + time.nanosec), numbers, message.child_frame_id, arrival)


def _write(sample: OdomSample) -> bytes:
    """The message's pose is marked as unknown."""
    stamp, linear, angular, child, _ = sample
    variances = (0.0 if part else NOT_TOLD for part in (linear, angular))
    numbers = _OUT.pack(*_UNKNOWN_POSE, *linear or ZERO, *angular or ZERO, *variances)
    return cdr.header(stamp, "odom", child or "") + numbers


def _name_at(data: bytes, place: int) -> tuple[bytes, int]:
    """The length-prefixed string at this offset, and the offset of its end."""
    end = place + 4 + int.from_bytes(data[place : place + 4], "little")
    return data[place + 4 : end], end


def _sample(stamp: int, twist: tuple[float, ...], frame: str, arrival: int | None) -> OdomSample:
    linear = None if twist[6] == NOT_TOLD else twist[:3]
    angular = None if twist[7] == NOT_TOLD else twist[3:6]
    return new(OdomSample, (stamp, linear, angular, frame, arrival))


ODOMETRY_MESSAGE = MessageType(ODOM, _read, _read_ros1, _from_object, _write)

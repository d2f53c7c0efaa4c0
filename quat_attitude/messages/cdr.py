"""The wire format of the few messages that are handled for every sample, without message objects.

Only plain little-endian CDR is read. For anything else the readers return None, and the caller
hands the bytes to a full decoder.
"""

from functools import lru_cache
from struct import Struct

from ..rotation.scalar import Quat, Vec
from ..samples import SECOND, Covariance, ImuSample, Sensor, new

LITTLE_ENDIAN = b"\x00\x01\x00\x00"
HEADER = Struct("<4siII")  # encapsulation, seconds, nanoseconds, length of the frame name
ROS1_HEADER = Struct("<4xIII")
_STAMP = Struct("<4sII")
_TF_STAMP = Struct("<4sIII")
_LENGTH = Struct("<I")
_IMU_IN = Struct("<5d64x3d72s3d72s")
_IMU_SIZE = _IMU_IN.size
_IMU_OUT = Struct("<37d")
_NINE = Struct("<9d")
_POSE = Struct("<24x4d")  # at the origin
_VECTOR = Struct("<3d")


def read_imu(data: bytes, arrival: int | None = None) -> ImuSample | None:
    head = _read_header(data, _IMU_SIZE)
    return head and _imu(data, head, arrival)


def read_ros1_imu(data: bytes, arrival: int | None = None) -> ImuSample | None:
    head = _read_ros1_header(data, _IMU_SIZE)
    return head and _imu(data, head, arrival)


def _read_header(data: bytes, body: int) -> tuple[int, bytes, int] | None:
    """The stamp, the frame name, and where the numbers start."""
    if len(data) < 17 + body:
        return None
    encapsulation, seconds, nanoseconds, length = HEADER.unpack_from(data)
    start = ((19 + length) & ~7) + 4
    if encapsulation != LITTLE_ENDIAN or not length or not 0 <= len(data) - start - body < 8:
        return None
    if data[15 + length]:
        return None
    return seconds * SECOND + nanoseconds, data[16 : 15 + length], start


def _read_ros1_header(data: bytes, body: int) -> tuple[int, bytes, int] | None:
    if len(data) < 16 + body:
        return None
    seconds, nanoseconds, length = ROS1_HEADER.unpack_from(data)
    if len(data) < 16 + length + body:  # ROS 1 ignores any bytes after the last field
        return None
    return seconds * SECOND + nanoseconds, data[16 : 16 + length], 16 + length


def _imu(data: bytes, head: tuple[int, bytes, int], arrival: int | None) -> ImuSample:
    stamp, frame, start = head
    x, y, z, w, flag, gx, gy, gz, gyro_cov, ax, ay, az, accel_cov = _IMU_IN.unpack_from(data, start)
    orientation = (w, x, y, z) if flag != -1.0 and (w or x or y or z) else None
    sensor = _sensor(frame, gyro_cov, accel_cov)
    return new(ImuSample, (stamp, (gx, gy, gz), (ax, ay, az), sensor, orientation, arrival, 0))


@lru_cache(maxsize=8)
def _sensor(frame: bytes, gyro_covariance: bytes, accel_covariance: bytes) -> Sensor:
    name = frame.decode(errors="replace")
    return Sensor(name, _NINE.unpack(gyro_covariance), _NINE.unpack(accel_covariance))


@lru_cache(maxsize=16)
def _names(offset: int, *names: str) -> bytes:
    """Strings that start `offset` bytes into a message, padded for the float64 after them."""
    data = b""
    for name in names:
        text = name.encode() + b"\0"
        data += bytes(-len(data) % 4) + _LENGTH.pack(len(text)) + text
    return data + bytes(-(offset + len(data)) % 8)


def header(stamp: int, *frames: str) -> bytes:
    seconds, nanoseconds = divmod(stamp, SECOND)
    return _STAMP.pack(LITTLE_ENDIAN, seconds & 0xFFFFFFFF, nanoseconds) + _names(8, *frames)


def pose(stamp: int, frame: str, wxyz: Quat) -> bytes:
    w, x, y, z = wxyz
    return header(stamp, frame) + _POSE.pack(x, y, z, w)


def vector(stamp: int, frame: str, xyz: Vec) -> bytes:
    return header(stamp, frame) + _VECTOR.pack(*xyz)


def transform(stamp: int, parent: str, child: str, wxyz: Quat) -> bytes:
    """A TFMessage that holds one rotation."""
    w, x, y, z = wxyz
    seconds, nanoseconds = divmod(stamp, SECOND)
    start = _TF_STAMP.pack(LITTLE_ENDIAN, 1, seconds & 0xFFFFFFFF, nanoseconds)
    return start + _names(12, parent, child) + _POSE.pack(x, y, z, w)


def imu(
    stamp: int, sensor: Sensor, wxyz: Quat, covariance: Covariance, gyro: Vec, accel: Vec
) -> bytes:
    w, x, y, z = wxyz
    frame, gyro_covariance, accel_covariance = sensor
    numbers = _IMU_OUT.pack(
        x, y, z, w, *covariance, *gyro, *gyro_covariance, *accel, *accel_covariance
    )
    return header(stamp, frame) + numbers

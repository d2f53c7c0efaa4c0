"""The wire format of the few messages that pass once per sample, without message objects.

Only plain little-endian CDR is read. For anything else the readers return None, and the caller
hands the bytes to a full decoder.
"""

from functools import lru_cache
from struct import Struct

from ..rotation.scalar import ZERO, Quat, Vec
from ..samples import SECOND, Covariance, ImuSample, MagSample, OdomSample, Sensor, new

# As the variance of odometry's speed along x, or of its turn about z: its source does not tell it.
NOT_TOLD = -1.0

_LITTLE_ENDIAN = b"\x00\x01\x00\x00"
_HEADER = Struct("<4siII")  # encapsulation, seconds, nanoseconds, length of the frame name
_ROS1_HEADER = Struct("<4xIII")
_STAMP = Struct("<4sII")
_TF_STAMP = Struct("<4sIII")
_LENGTH = Struct("<I")
_IMU_IN = Struct("<5d64x3d72s3d72s")
_IMU_SIZE = _IMU_IN.size
_IMU_OUT = Struct("<37d")
_MAG = Struct("<3d72x")
_ODOM_IN = Struct("<344x6dd272xd")  # the twist, and those two variances
_ODOM_OUT = Struct("<48xd" + "d48x" * 5 + "d6dd272xd")
_UNKNOWN_POSE = (1.0, *[1e12] * 6)  # the quaternion's w, and the variances
_NINE = Struct("<9d")
_POSE = Struct("<24x4d")  # at the origin
_VECTOR = Struct("<3d")


def read_imu(data: bytes, arrival: int | None = None) -> ImuSample | None:
    header = _read_header(data, _IMU_SIZE)
    return header and _imu(data, header, arrival)


def read_mag(data: bytes, arrival: int | None = None) -> MagSample | None:
    header = _read_header(data, _MAG.size)
    return header and _mag(data, header, arrival)


def read_odom(data: bytes, arrival: int | None = None) -> OdomSample | None:
    if len(data) < 24 + _ODOM_IN.size:
        return None
    encapsulation, seconds, nanoseconds, length = _HEADER.unpack_from(data)
    child, end = _name_at(data, (19 + length) & ~3)
    start = end + (4 - end) % 8
    whole = child.endswith(b"\0") and 0 <= len(data) - start - _ODOM_IN.size < 8
    if encapsulation != _LITTLE_ENDIAN or not whole:
        return None
    return _odom(data, (seconds * SECOND + nanoseconds, child[:-1], start), arrival)


def read_ros1_imu(data: bytes, arrival: int | None = None) -> ImuSample | None:
    header = _read_ros1_header(data, _IMU_SIZE)
    return header and _imu(data, header, arrival)


def read_ros1_mag(data: bytes, arrival: int | None = None) -> MagSample | None:
    header = _read_ros1_header(data, _MAG.size)
    return header and _mag(data, header, arrival)


def read_ros1_odom(data: bytes, arrival: int | None = None) -> OdomSample | None:
    if len(data) < 20 + _ODOM_IN.size:
        return None
    seconds, nanoseconds, length = _ROS1_HEADER.unpack_from(data)
    child, start = _name_at(data, 16 + length)
    if len(data) < start + _ODOM_IN.size:
        return None
    return _odom(data, (seconds * SECOND + nanoseconds, child, start), arrival)


def _name_at(data: bytes, place: int) -> tuple[bytes, int]:
    """The string whose length stands there, and where it ends."""
    end = place + 4 + int.from_bytes(data[place : place + 4], "little")
    return data[place + 4 : end], end


def _read_header(data: bytes, body: int) -> tuple[int, bytes, int] | None:
    """The stamp, the frame name, and where the numbers start."""
    if len(data) < 17 + body:
        return None
    encapsulation, seconds, nanoseconds, length = _HEADER.unpack_from(data)
    start = ((19 + length) & ~7) + 4
    if encapsulation != _LITTLE_ENDIAN or not length or not 0 <= len(data) - start - body < 8:
        return None
    if data[15 + length]:
        return None
    return seconds * SECOND + nanoseconds, data[16 : 15 + length], start


def _read_ros1_header(data: bytes, body: int) -> tuple[int, bytes, int] | None:
    if len(data) < 16 + body:
        return None
    seconds, nanoseconds, length = _ROS1_HEADER.unpack_from(data)
    if len(data) < 16 + length + body:  # ROS 1 ignores any bytes after the last field
        return None
    return seconds * SECOND + nanoseconds, data[16 : 16 + length], 16 + length


def _imu(data: bytes, header: tuple[int, bytes, int], arrival: int | None) -> ImuSample:
    stamp, frame, start = header
    x, y, z, w, flag, gx, gy, gz, gyro_cov, ax, ay, az, accel_cov = _IMU_IN.unpack_from(data, start)
    orientation = (w, x, y, z) if flag != -1.0 and (w or x or y or z) else None
    sensor = _sensor(frame, gyro_cov, accel_cov)
    return new(ImuSample, (stamp, (gx, gy, gz), (ax, ay, az), sensor, orientation, arrival, 0))


def _mag(data: bytes, header: tuple[int, bytes, int], arrival: int | None) -> MagSample:
    stamp, frame, start = header
    return MagSample(stamp, _MAG.unpack_from(data, start), frame.decode(errors="replace"), arrival)


def _odom(data: bytes, header: tuple[int, bytes, int], arrival: int | None) -> OdomSample:
    stamp, child, start = header
    twist = _ODOM_IN.unpack_from(data, start)
    linear = None if twist[6] == NOT_TOLD else twist[:3]
    angular = None if twist[7] == NOT_TOLD else twist[3:6]
    return new(OdomSample, (stamp, linear, angular, child.decode(errors="replace"), arrival))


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


def _header(stamp: int, *frames: str) -> bytes:
    seconds, nanoseconds = divmod(stamp, SECOND)
    return _STAMP.pack(_LITTLE_ENDIAN, seconds & 0xFFFFFFFF, nanoseconds) + _names(8, *frames)


def pose(stamp: int, frame: str, wxyz: Quat) -> bytes:
    w, x, y, z = wxyz
    return _header(stamp, frame) + _POSE.pack(x, y, z, w)


def vector(stamp: int, frame: str, xyz: Vec) -> bytes:
    return _header(stamp, frame) + _VECTOR.pack(*xyz)


def magnetic_field(stamp: int, frame: str, xyz: Vec) -> bytes:
    return _header(stamp, frame) + _MAG.pack(*xyz)


def odometry(stamp: int, child: str, linear: Vec | None, angular: Vec | None) -> bytes:
    """A twist, with a pose that is marked as unknown."""
    variances = (0.0 if part else NOT_TOLD for part in (linear, angular))
    numbers = _ODOM_OUT.pack(*_UNKNOWN_POSE, *linear or ZERO, *angular or ZERO, *variances)
    return _header(stamp, "odom", child) + numbers


def transform(stamp: int, parent: str, child: str, wxyz: Quat) -> bytes:
    """A TFMessage that holds one rotation."""
    w, x, y, z = wxyz
    seconds, nanoseconds = divmod(stamp, SECOND)
    start = _TF_STAMP.pack(_LITTLE_ENDIAN, 1, seconds & 0xFFFFFFFF, nanoseconds)
    return start + _names(12, parent, child) + _POSE.pack(x, y, z, w)


def imu(
    stamp: int, sensor: Sensor, wxyz: Quat, covariance: Covariance, gyro: Vec, accel: Vec
) -> bytes:
    w, x, y, z = wxyz
    frame, gyro_covariance, accel_covariance = sensor
    numbers = _IMU_OUT.pack(
        x, y, z, w, *covariance, *gyro, *gyro_covariance, *accel, *accel_covariance
    )
    return _header(stamp, frame) + numbers

"""What goes into the estimator and what comes out. Stamps are integer nanoseconds."""

from collections.abc import Iterator, Mapping
from itertools import repeat
from math import isnan
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from .rotation.checks import Array
from .rotation.scalar import ZERO, Quat, Vec

SECOND = 1_000_000_000
LATEST = 2 * SECOND  # how far another sensor's reading may trail the IMU
GYRO = "gyro"  # as the source of heading, while no aid holds yaw

# Makes a named tuple from all of its values, in half the time that its constructor takes.
new = tuple.__new__

Covariance = tuple[float, ...]  # nine values by rows
Stamped = tuple[int, Vec]
UNKNOWN: Covariance = (0.0,) * 9
ABSENT: Covariance = (-1.0,) + (0.0,) * 8


class Sensor(NamedTuple):
    """The parts of an Imu message that seldom change."""

    frame: str = ""
    gyro_covariance: Covariance = UNKNOWN
    accel_covariance: Covariance = UNKNOWN


class ImuSample(NamedTuple):
    """One reading, unscreened and in the sender's units."""

    stamp: int
    gyro: Vec
    accel: Vec | None = None
    sensor: Sensor = Sensor()
    orientation: Quat | None = None  # the device's own opinion; never used for the estimate
    arrival: int | None = None
    row: int = 0


class ImuBatch(NamedTuple):
    """Many samples of one sensor, which go faster so than one by one."""

    stamps: NDArray[np.int64]
    gyro: Array
    accel: Array
    sensor: Sensor
    orientation: Array  # NaN where there is none
    arrivals: NDArray[np.int64]  # zero where there is none
    rows: NDArray[np.int64]

    def sample(self, row: int) -> ImuSample:
        gyro, accel, q = (tuple(a[row].tolist()) for a in (self.gyro, self.accel, self.orientation))
        stamp, arrival, number = (a.item(row) for a in (self.stamps, self.arrivals, self.rows))
        return new(ImuSample, (stamp, gyro, accel, self.sensor, _if_known(q), arrival, number))

    def samples(self) -> Iterator[ImuSample]:
        gyro, accel, q = (
            zip(*table.T.tolist(), strict=True)
            for table in (self.gyro, self.accel, self.orientation)
        )
        stamps, arrivals, rows = (a.tolist() for a in (self.stamps, self.arrivals, self.rows))
        columns = stamps, gyro, accel, repeat(self.sensor), map(_if_known, q), arrivals, rows
        return map(new, repeat(ImuSample), zip(*columns, strict=False))


def _if_known(values: tuple[float, ...]) -> tuple[float, ...] | None:
    return None if isnan(values[0]) else values


class AidSample(Protocol):
    """One message of an aid, unscreened. Each of its topics has a named tuple of its own."""

    @property
    def stamp(self) -> int: ...

    @property
    def arrival(self) -> int | None: ...


class MagSample(NamedTuple):
    stamp: int
    field: Vec
    frame: str = ""
    arrival: int | None = None


class OdomSample(NamedTuple):
    """The twist of a nav_msgs/Odometry message, unscreened."""

    stamp: int
    linear: Vec | None  # m/s; None if the source does not tell
    angular: Vec | None = None  # rad/s, likewise; z is the rate of turn, seen from above
    frame: str | None = None  # child_frame_id; None for the IMU's own
    arrival: int | None = None


class FixSample(NamedTuple):
    stamp: int
    place: Vec  # latitude and longitude in degrees, and altitude in metres
    sigma: Vec | None = None  # m east, north and up, if the receiver states them
    frame: str = ""  # the antenna's
    arrival: int | None = None
    has_fix: bool = True


class GnssVelocitySample(NamedTuple):
    stamp: int
    velocity: Vec  # m/s east, north and up
    sigma: Vec | None = None
    arrival: int | None = None


class YawSample(NamedTuple):
    """An outside source's orientation, of which only the yaw is used."""

    stamp: int
    orientation: Quat
    variance: float = 0.0  # rad², of the yaw; zero if the source states none
    frame: str | None = None  # empty for the robot's base, and None for the IMU's own
    arrival: int | None = None


Sample = ImuSample | AidSample


class Twist(NamedTuple):
    """Odometry in the IMU's frame."""

    velocity: Vec | None
    lever: Vec  # from where that holds to the IMU, m
    turn_rate: float | None  # rad/s, counter-clockwise seen from above


class Transform(NamedTuple):
    parent: str
    child: str
    parent_q_child: Quat
    translation: Vec = ZERO


class Belief(NamedTuple):
    """What the filter holds besides the attitude; renewed about ten times a second."""

    covariance: Covariance  # rad², about the world's axes
    gyro_bias: Vec
    at_rest: bool = False
    magnetic_disturbance: bool = False
    # Each aid that gave measurements in the latest window, and whether they were accepted.
    verdicts: tuple[tuple[str, bool], ...] = ()
    heading_source: str = GYRO  # the name of the aid that holds yaw


class AidStatus(NamedTuple):
    in_use: bool  # whether it is trusted now, and has fresh readings
    used_share: float  # of the time since its first reading
    accepted_share: float  # of its measurements
    details: Any  # the aid's own NamedTuple of what it has found out about its sensor


class Findings(NamedTuple):
    """What the filter has learned about the sensors."""

    gyro_disagrees: bool  # with gravity, and lastingly
    gyro_suspicion: float  # the evidence for that, where 1 is enough
    proven_bias: Vec  # as much of the gyro's as is beyond doubt
    has_north: bool
    heading_source: str  # the name of the aid that holds yaw, or "gyro"
    aids: dict[str, AidStatus]  # those that are turned on


class Learned(NamedTuple):
    """Values that the filter has learned about a sensor, such as the gyro's bias."""

    values: tuple[float, ...]
    sigmas: tuple[float, ...]
    age: float = 0.0  # s; infinite if it is unknown


class LastAttitude(NamedTuple):
    world_q_sensor: Quat
    yaw_variance: float
    rate: float  # rad/s at which the body was turning
    age: float = 0.0  # s in which nothing was seen since


class Memory(NamedTuple):
    """What one run of the filter hands to the next."""

    learned: Mapping[str, Learned] = {}
    attitude: LastAttitude | None = None


class Output(NamedTuple):
    """The estimate for one sample, with its readings in SI units."""

    stamp: int
    world_q_sensor: Quat
    belief: Belief
    gyro: Vec
    accel: Vec | None
    after_gap: bool
    strapdown: Quat  # the attitude by the gyro alone, which smoothing corrects anew
    sample: ImuSample
    accel_scale: float = 1.0  # from the sender's unit to m/s²


class Window(NamedTuple):
    """Means over the samples between two corrections."""

    seconds: float
    gyro: Vec
    rate_squared: float  # of the bias-free rate
    gyro_noise: Vec  # the measured density of each axis' noise, rad²/s
    accel: Vec | None  # in the sensor's frame
    force: Vec  # the same readings, each rotated into the strapdown frame
    period: float  # s between the samples
    blind: bool = False  # whether rates are missing from it
    gyro_lost: Vec = ZERO  # the variance of the angle that clipping hid, about each axis
    accel_clipped: float = 0.0  # the share of recent accelerations that clipped
    gyro_wrong: bool = False  # the rates are known to be wrong

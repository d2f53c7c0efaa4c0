"""What each ROS message holds, the same for the node and for a written bag."""

from functools import lru_cache
from math import isfinite
from typing import Any

import numpy as np

from ..rotation import scalar
from ..rotation.scalar import IDENTITY, ZERO, Quat, Vec
from ..samples import (
    ABSENT,
    SECOND,
    UNKNOWN,
    Covariance,
    ImuSample,
    Sensor,
    Transform,
)
from ..settings import GRAVITY, GYRO_UNITS, Settings
from . import cdr

# For a driver that gives no covariance; robot_localization would read zero as perfect.
DEFAULT_GYRO_VARIANCE = 0.01**2
DEFAULT_ACCEL_VARIANCE = 0.1**2


def pose_message(settings: Settings, stamp: int, world_q_base: Quat) -> bytes:
    return cdr.pose(stamp, settings.fixed_frame, world_q_base)


def tf_message(settings: Settings, stamp: int, world_q_base: Quat) -> bytes:
    if settings.reverse_tf:
        return cdr.transform(
            stamp, settings.child_frame, settings.fixed_frame, scalar.conjugate(world_q_base)
        )
    return cdr.transform(stamp, settings.fixed_frame, settings.child_frame, world_q_base)


def imu_message(
    settings: Settings,
    stamp: int,
    world_q_sensor: Quat,
    covariance: Covariance,
    gyro_bias: Vec,
    gyro: Vec,
    accel: Vec | None,
    sensor: Sensor,
    accel_scale: float,
    sensor_q_base: Quat | None,
) -> bytes:
    """`imu/data`, from readings in SI units and covariances in the sender's units.

    The orientation's covariance is about the world's axes, so the mounting does not change it.
    """
    rate = (gyro[0] - gyro_bias[0], gyro[1] - gyro_bias[1], gyro[2] - gyro_bias[2])
    if accel and settings.remove_gravity_vector:
        x, y, z = gravity_in(world_q_sensor, settings)
        accel = (accel[0] - x, accel[1] - y, accel[2] - z)
    sensor = _in_si(sensor, GYRO_UNITS[settings.gyro_unit], accel_scale if accel else 0.0)
    q = world_q_sensor
    if settings.imu_in_base_frame and settings.base_frame and sensor_q_base:
        q, base_q_sensor = scalar.multiply(q, sensor_q_base), scalar.conjugate(sensor_q_base)
        rate = scalar.rotate(base_q_sensor, rate)
        accel = accel and scalar.rotate(base_q_sensor, accel)
        sensor = _moved(sensor, settings.base_frame, base_q_sensor)
    return cdr.imu(stamp, sensor, q, covariance, rate, accel or ZERO)


def gravity_in(world_q_sensor: Quat, settings: Settings) -> Vec:
    """What the sensor would read at rest."""
    g = -GRAVITY if settings.world_frame == "ned" else GRAVITY
    return scalar.rotate(scalar.conjugate(world_q_sensor), (0.0, 0.0, g))


@lru_cache(maxsize=8)
def _moved(sensor: Sensor, frame: str, frame_q_sensor: Quat) -> Sensor:
    def turned(covariance: Covariance) -> Covariance:
        if covariance == ABSENT:
            return ABSENT
        turn = np.array(scalar.matrix(frame_q_sensor))
        product = turn @ np.reshape(covariance, (3, 3)) @ turn.T
        return tuple(((product + product.T) / 2).ravel().tolist())

    return Sensor(frame, turned(sensor.gyro_covariance), turned(sensor.accel_covariance))


@lru_cache(maxsize=8)
def _in_si(sensor: Sensor, gyro_scale: float, accel_scale: float) -> Sensor:
    def usable(covariance: Covariance, scale: float, default: float) -> Covariance:
        scaled = tuple(value * scale * scale for value in covariance)
        if all(map(isfinite, scaled)) and min(scaled[::4]) > 0:
            return scaled
        return (default, 0.0, 0.0, 0.0) * 2 + (default,)

    return Sensor(
        sensor.frame.lstrip("/"),
        usable(sensor.gyro_covariance, gyro_scale, DEFAULT_GYRO_VARIANCE),
        usable(sensor.accel_covariance, accel_scale, DEFAULT_ACCEL_VARIANCE)
        if accel_scale
        else ABSENT,
    )


def raw_message(sample: ImuSample) -> bytes:
    """The sample as a driver would publish it."""
    stamp, gyro, accel, sensor, orientation, *_ = sample
    if accel is None:
        sensor = sensor._replace(accel_covariance=ABSENT)
    covariance = UNKNOWN if orientation else ABSENT
    return cdr.imu(stamp, sensor, orientation or IDENTITY, covariance, gyro, accel or ZERO)


# These take message objects from both rclpy and rosbags.


def imu_sample(message: Any, arrival: int | None = None) -> ImuSample:
    sensor = Sensor(
        message.header.frame_id,
        tuple(map(float, message.angular_velocity_covariance)),
        tuple(map(float, message.linear_acceleration_covariance)),
    )
    q = _wxyz(message.orientation)
    orientation = q if any(q) and message.orientation_covariance[0] != -1 else None
    gyro, accel = _xyz(message.angular_velocity), _xyz(message.linear_acceleration)
    return ImuSample(_stamp(message), gyro, accel, sensor, orientation, arrival)


def transforms(message: Any) -> list[Transform]:
    return [
        Transform(
            t.header.frame_id,
            t.child_frame_id,
            _wxyz(t.transform.rotation),
            _xyz(t.transform.translation),
        )
        for t in message.transforms
    ]


def _stamp(message: Any) -> int:
    return int(message.header.stamp.sec * SECOND + message.header.stamp.nanosec)


def _xyz(v: Any) -> Vec:
    return (v.x, v.y, v.z)


def _wxyz(q: Any) -> Quat:
    return (q.w, q.x, q.y, q.z)

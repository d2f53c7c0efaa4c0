"""A car on level ground, whose gentle changes of speed look like slopes to its IMU."""

import numpy as np

from quat_attitude import rotation
from quat_attitude.samples import ImuSample, OdomSample, Sensor, Transform

from .motion import G, from_degrees, tilt

START = 1_700_000_000 * 10**9
RATE = 50
T = np.arange(40 * RATE) / RATE
_MOVING = np.maximum(T - 3, 0)
SPEED = 6 * (1 - np.cos(0.2 * _MOVING)) + 0.5 * (1 - np.cos(1.3 * _MOVING))
_NOISE = np.random.default_rng(0).normal(size=(2, len(T), 3))
GYRO = 0.002 * _NOISE[0] + [0.003, -0.002, 0.001]
ACCEL = 0.03 * _NOISE[1] + np.outer(np.gradient(SPEED, T), [1, 0, 0]) + [0, 0, G]
MOUNTING = Transform("base_link", "imu_link", tuple(from_degrees(0, 0, 90)), (0.5, 0.0, 0.2))


def samples(child_frame="base_link"):
    """From an IMU at MOUNTING, with odometry at 10 Hz."""
    gyro, accel = (rotation.rotate_frame(MOUNTING.parent_q_child, v) for v in (GYRO, ACCEL))
    for row in range(len(T)):
        stamp = START + row * 10**9 // RATE
        if not row % 5:
            yield OdomSample(stamp, (float(SPEED[row]), 0.0, 0.0), (0.0, 0.0, 0.0), child_frame)
        yield ImuSample(
            stamp, tuple(gyro[row].tolist()), tuple(accel[row].tolist()), Sensor("imu_link")
        )


def tilt_error(wxyz):
    """In degrees, over the second half."""
    return np.sqrt(np.mean(tilt(wxyz[len(wxyz) // 2 :], [1, 0, 0, 0]) ** 2))

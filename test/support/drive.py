"""A car on level ground, whose gentle changes of speed look like slopes to its IMU."""

import numpy as np

from quat_attitude.samples import ImuSample, OdomSample, Sensor, Transform
from quat_attitude.simulation.motions import moving
from quat_attitude.simulation.sensors import Accelerometer, Gyro, Sensors, Wheels, record

from .motion import from_degrees, tilt

START = 1_700_000_000 * 10**9
RATE = 50
MOUNTING = Transform("base_link", "imu_link", tuple(from_degrees(0, 0, 90)), (0.5, 0.0, 0.2))


def _motion(t):
    since = np.maximum(t - 3, 0)
    return moving(t, speed=6 * (1 - np.cos(0.2 * since)) + 0.5 * (1 - np.cos(1.3 * since)))


_SENSORS = Sensors(Gyro(0.002, (0.003, -0.002, 0.001)), Accelerometer(0.03), wheels=Wheels())
_TRIAL = record(_motion, 40, RATE, _SENSORS)
T, GYRO, ACCEL, SPEED = _TRIAL.t, _TRIAL.gyro, _TRIAL.accel, _TRIAL.speed


def samples(child_frame="base_link"):
    """From an IMU at MOUNTING, with odometry at 10 Hz."""
    mounted = _TRIAL.mounted(MOUNTING.parent_q_child)
    gyro, accel = mounted.gyro, mounted.accel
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

"""Simple inputs, and errors in degrees."""

import io

import numpy as np

from evaluation.scoring import tilt_angles
from quat_attitude import rotation
from quat_attitude.simulation.motions import moving
from quat_attitude.simulation.sensors import Accelerometer, Gyro, Magnetometer, Sensors, record

G = 9.80665


def quiet(motion, seconds, bias=(0, 0, 0), rate=100.0, noise=1.0):
    """A quiet IMU, whose bias is in degrees a second, with a perfect magnetometer."""
    gyro, accel = Gyro(0.002 * noise, np.radians(bias)), Accelerometer(0.02 * noise)
    return record(motion, seconds, rate, Sensors(gyro, accel, Magnetometer()), seed=1)


def at_rest(seconds, rpy=(0, 0, 0), bias=(0, 0, 0), rate=100.0, noise=1.0):
    """t, gyro and accel of a sensor that lies still; angles in degrees."""
    roll, pitch, yaw = rpy
    return quiet(
        lambda t: moving(t, roll=roll, pitch=pitch, yaw=yaw), seconds, bias, rate, noise
    ).imu


def from_degrees(roll, pitch, yaw):
    return rotation.wxyz_from_rpy(np.radians([roll, pitch, yaw]))


def rpy_degrees(wxyz):
    return np.degrees(rotation.rpy_from_wxyz(wxyz))


def angle(p, q):
    return np.degrees(rotation.angle_between(p, q))


def tilt(p, q):
    return np.degrees(tilt_angles(rotation.multiply(p, rotation.conjugate(q))))


def sigmas(result):
    """Of tilt and of yaw, for each row."""
    return np.degrees(np.sqrt(result.covariance[:, [0, 2], [0, 2]])).T


def table(text):
    return np.genfromtxt(io.StringIO(text), delimiter=",", names=True)


def quaternions(text):
    rows = table(text)
    return np.column_stack([rows[name] for name in ("qw", "qx", "qy", "qz")])

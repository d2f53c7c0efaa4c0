"""Simple inputs, and errors in degrees."""

import io

import numpy as np

from evaluation.scoring import tilt_angles
from quat_attitude import rotation
from quat_attitude.simulation.motions import moving
from quat_attitude.simulation.sensors import Accelerometer, Gyro, Sensors, record

G = 9.80665


def at_rest(seconds, rpy=(0, 0, 0), bias=(0, 0, 0), rate=100.0, noise=1.0):
    """t, gyro and accel of a sensor that lies still; angles in degrees."""
    roll, pitch, yaw = rpy
    sensors = Sensors(Gyro(0.002 * noise, np.radians(bias)), Accelerometer(0.02 * noise))
    trial = record(lambda t: moving(t, roll=roll, pitch=pitch, yaw=yaw), seconds, rate, sensors, 1)
    return trial.imu


def from_degrees(roll, pitch, yaw):
    return rotation.wxyz_from_rpy(np.radians([roll, pitch, yaw]))


def rpy_degrees(wxyz):
    return np.degrees(rotation.rpy_from_wxyz(wxyz))


def angle(p, q):
    return np.degrees(rotation.angle_between(p, q))


def tilt(p, q):
    return np.degrees(tilt_angles(rotation.multiply(p, rotation.conjugate(q))))


def table(text):
    return np.genfromtxt(io.StringIO(text), delimiter=",", names=True)


def quaternions(text):
    rows = table(text)
    return np.column_stack([rows[name] for name in ("qw", "qx", "qy", "qz")])

"""Motions to calibrate from, and sensors whose errors are known."""

from dataclasses import dataclass, field

import numpy as np
from scipy.spatial.transform import Rotation

from quat_attitude.calibration.windows import Stretch
from quat_attitude.simulation import faults, sensors
from quat_attitude.simulation.motions import Trajectory
from quat_attitude.simulation.sensors import EARTH_FIELD, Accelerometer, Gyro, Magnetometer, Sensors

MPU_9250 = np.array([[0.0, 1, 0], [1, 0, 0], [0, 0, -1]])

# A motion gives the attitude and the position at each time.


def waved(t):
    """Turned every way by a hand that never stops."""
    angles = [3.0, 1.3, 2.6] * np.sin(np.outer(t, [0.41, 0.83, 0.59]) + np.array([0, 1, 2]))
    attitude = Rotation.from_euler("ZYX", angles + 0.3 * np.sin(np.outer(t, [2.3, 3.1, 2.7])))
    return attitude, 0.1 * np.sin(np.outer(t, [1.9, 1.3, 2.9])) + attitude.apply([0.1, 0, 0.05])


def posed(t):
    """Still for three seconds in each pose, with two seconds between them."""
    poses = 45 * np.array(
        [[0, 0, 0], [1, 0, 2], [3, 0, 4], [2, 0, 6], [0, 2, 6], [-2, -2, 4], [0, -1, 1], [2, 1, 3]]
    )
    count, phase = np.divmod(np.maximum(t, 0), 5.0)
    share = _eased((phase - 3) / 2)[:, None]
    first, second = (poses[(count.astype(int) + step) % len(poses)] for step in (0, 1))
    attitude = Rotation.from_euler("ZYX", first + share * (second - first), degrees=True)
    return attitude, 0.1 * np.sin(np.pi * share) ** 2 * [0.3, 0.2, 1]


def circled(t):
    """A ground robot that waits five seconds, then drives in circles of one metre."""
    moving = np.maximum(t - 5, 0)
    yaw = 0.5 * (moving - np.tanh(moving))
    attitude = Rotation.from_rotvec(np.outer(yaw, [0, 0, 1]))
    return attitude, attitude.apply([0, -1.0, 0])


def still(t):
    return Rotation.from_rotvec(np.outer(np.ones_like(t), [0.1, 0.2, 0.3])), np.zeros((len(t), 3))


def _eased(share):
    share = np.clip(share, 0, 1)
    return share**3 * (10 - 15 * share + 6 * share**2)


@dataclass
class Errors:
    """A sensor reads response @ truth + bias."""

    response: np.ndarray = field(default_factory=lambda: np.eye(3))
    bias: tuple = (0.0, 0.0, 0.0)

    @property
    def fault(self):
        return faults.chain(faults.mixed(self.response), faults.offset(self.bias))


GOOD = Errors()
CHEAP = {
    "gyro": Errors(
        np.array([[1.03, 0.01, -0.02], [0.015, 0.97, 0.01], [-0.01, 0.02, 1.02]]),
        (0.03, -0.05, 0.02),
    ),
    "accel": Errors(np.diag([1.02, 0.98, 1.03]), (0.3, -0.2, 0.4)),
    "mag": Errors(
        np.array([[1.08, 0.04, -0.02], [0.04, 0.94, 0.05], [-0.02, 0.05, 0.99]]),
        (60e-6, -70e-6, 410e-6),
    ),
}


def record(
    motion,
    seconds=40.0,
    rate=100.0,
    gyro=GOOD,
    accel=GOOD,
    mag=GOOD,
    mag_rate=None,
    mag_lag=0.0,
    earth=EARTH_FIELD,
    seed=0,
):
    """With the noise of a cheap sensor. `mag` may be None."""

    def path(t):
        attitude, position = motion(t)
        acceleration = (motion(t + 1e-3)[1] - 2 * position + motion(t - 1e-3)[1]) * 1e6
        return Trajectory(attitude.as_quat()[:, [3, 0, 1, 2]], acceleration, 0 * t, 0 * t)

    cheap = Sensors(Gyro(0.002), Accelerometer(0.03), Magnetometer(0.4e-6, earth))
    imu = compass = sensors.record(path, seconds, rate, cheap, seed)
    if mag_rate or mag_lag:
        compass = sensors.record(
            lambda t: path(t - mag_lag), seconds, mag_rate or rate, cheap, seed
        )
    imu = imu.spoil(gyro=gyro.fault, accel=accel.fault)
    compass = compass.spoil(mag=mag.fault) if mag else compass.select(slice(0))
    return Stretch(imu.t, imu.gyro, imu.accel, compass.t, compass.mag)


def left(correction, errors):
    """The matrix and the bias that remain when a sensor's readings are corrected."""
    matrix, bias = correction or (np.eye(3), np.zeros(3))
    return matrix @ errors.response, matrix @ (np.array(errors.bias) - bias)

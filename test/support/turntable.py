"""A body on a turntable, whose gyro's bias about the vertical only the made-up aid can show."""

import sys

import numpy as np

from quat_attitude.aids import raw_message
from quat_attitude.messages.kinds import IMU
from quat_attitude.recordings.bags.writer import bag_writer
from quat_attitude.samples import ImuSample

from . import made_up_aid

PROGRAM = [sys.executable, made_up_aid.__file__]
RATE, BIAS = 0.5, 0.02  # rad/s
T = np.arange(500) / 50
GYRO = np.tile([0.0, 0.0, RATE + BIAS], (len(T), 1))
ACCEL = np.tile([0.0, 0.0, 9.81], (len(T), 1))
TABLE_RATE = np.where(np.arange(len(T)) % 5, np.nan, RATE)
TABLE_RATE[100], TABLE_RATE[200] = np.inf, 3.0  # one for the screen to skip, one for the gate


def write_bag(path):
    with bag_writer(path) as bag:
        for t, gyro, accel, rate in zip(T, GYRO.tolist(), ACCEL.tolist(), TABLE_RATE, strict=True):
            stamp = 10**18 + round(t * 1e9)
            if not np.isnan(rate):
                data = made_up_aid.MESSAGE.write(made_up_aid.TableSample(stamp, rate))
                bag.write("/encoder", made_up_aid.MESSAGE.name, stamp, data)
            bag.write("/imu", IMU, stamp, raw_message(ImuSample(stamp, gyro, accel)))
    return path

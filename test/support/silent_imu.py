"""A robot whose IMU falls silent in a turn."""

from quat_attitude.samples import SECOND, ImuSample, OdomSample
from quat_attitude.simulation.motions import eased, moving
from quat_attitude.simulation.outside import Receiver, YawSource
from quat_attitude.simulation.sensors import (
    Accelerometer,
    Gyro,
    Magnetometer,
    Sensors,
    Wheels,
    record,
)

START = 1_700_000_000 * SECOND
RATE, SILENT_FROM, TURNING = 20, 20.0, 20.0  # Hz, s and degrees a second
_SENSORS = Sensors(
    Gyro(0.002, (0.003, -0.002, 0.004)),
    Accelerometer(0.03),
    Magnetometer(3e-7),
    Wheels(0.005),
    Receiver(),
    YawSource(),
)


def drive(silent_seconds):
    def motion(t):
        turning = eased(t, SILENT_FROM - 2, SILENT_FROM + silent_seconds + 1) - eased(t, 7, 14)
        return moving(t, speed=eased(t, 4), turning=TURNING * turning)

    return record(motion, SILENT_FROM + silent_seconds + 5, RATE, _SENSORS)


def samples(trial, silent_seconds, wheels_pause=0.0):
    """The wheels read their turns 15% high, with one spike as where a driver's yaw wraps. They may
    pause at the start of the silence."""
    rows = iter(range(len(trial.t)))
    for sample in trial.samples(START):
        if not isinstance(sample, ImuSample):
            yield sample
            continue
        row = next(rows)
        since = trial.t[row] - SILENT_FROM
        if not 0 <= since < wheels_pause:
            speed, turn_rate = trial.speed.item(row), 1.15 * trial.turn_rate.item(row)
            if row == round(SILENT_FROM * RATE) + 4:
                turn_rate = -125.0
            yield OdomSample(sample.stamp, (speed, 0.0, 0.0), (0.0, 0.0, turn_rate), "imu_link")
        if not 0 <= since < silent_seconds:
            yield sample

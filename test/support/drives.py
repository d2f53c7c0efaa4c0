"""Short drives outdoors at a low rate, for the tests of the receiver and the outside yaw."""

from functools import cache

import numpy as np

from evaluation import scoring
from quat_attitude import estimate
from quat_attitude.simulation import motions, sensors
from quat_attitude.simulation.outside import Receiver, YawSource

RATE = 20
GYRO = sensors.Gyro(noise=0.002, bias=np.radians([0.3, -0.4, 0.5]))
ACCEL = sensors.Accelerometer(noise=0.03, bias=(0.02, -0.02, 0.04))
GOOD = Receiver(rate=5, noise=0.05, wander=0.5, velocity_noise=0.05, lag=0.1)


def car(t):
    """Stands for 5 s, speeds up, and takes bends both ways."""
    speed = 10 * motions.eased(t, 5, ramp=6) + 2 * np.sin(0.4 * t) * motions.eased(t, 12, ramp=4)
    turning = 10 * np.sin(0.3 * t) * motions.eased(t, 10, ramp=3)
    return {"speed": speed, "turning": turning}


def multirotor(t):
    """Flies about, and points where it likes."""
    push = np.column_stack([np.sin(0.6 * t), np.cos(0.45 * t), 0 * t])
    air = motions.eased(t, 5, ramp=2)
    return {"push": 1.5 * air[:, None] * push, "turning": 15 * air * np.sin(0.2 * t)}


def slow_robot(t):
    """Drives straight, with no acceleration to speak of."""
    return {"speed": 0.7 * motions.eased(t, 5, ramp=10)}


def reversing_robot(t):
    return {"speed": -1.0 * motions.eased(t, 5, ramp=1.5)}


def parked(t):
    return {}


@cache
def drive(motion=car, seconds=40, yaw=130.0, receiver=GOOD, yaw_source=None, seed=0, **more):
    def path(t):
        return motions.moving(t, yaw=yaw, **motion(t))

    chosen = sensors.Sensors(GYRO, ACCEL, receiver=receiver, yaw_source=yaw_source, **more)
    return sensors.record(path, seconds, RATE, chosen, seed)


def with_yaw_source(motion=car, seconds=40, rate=1.0, noise=0.01):
    return drive(motion, seconds, receiver=None, yaw_source=YawSource(rate, noise))


class Run:
    """The estimate with all of the trial's aids. Errors and bounds are in degrees."""

    def __init__(self, trial, **settings):
        aids = {
            "mag": trial.mag,
            "velocity": trial.speed,
            "turn_rate": trial.turn_rate,
            "fix": trial.fix,
            "gnss_velocity": trial.gnss_velocity,
            "yaw_reference": trial.yaw_reference,
        }
        self.t = trial.t
        self.result = estimate(*trial.imu, **aids | settings)
        error = trial.error(self.result.wxyz)
        self.heading = np.degrees(scoring.heading_angles(error, relative=False))
        self.tilt = np.degrees(scoring.tilt_angles(error))
        self.bound = np.degrees(scoring.yaw_bound(self.result.covariance))
        self.faults = {key for key, count in self.result.faults.items() if count}

    def worst_heading(self, after):
        return self.heading[self.t > after].max()

    def outside_bound(self):
        """The share of the time in which heading is both far off and outside its 95% bound."""
        return np.mean(self.heading > np.maximum(self.bound, 5))

"""Runs the tracker and looks at its status along the way."""

import numpy as np

from quat_attitude.estimation.tracker import Tracker
from quat_attitude.samples import ImuSample, MagSample, OdomSample
from quat_attitude.screening.health import Health
from quat_attitude.settings import Settings


class Watched:
    """`twist` has rows of linear and angular velocity in the frame `odom_frame`."""

    def __init__(self, t, gyro, accel, mag=None, twist=None, odom_frame=None, tf=(), **settings):
        used = {"use_mag": mag is not None, "use_odom": twist is not None}
        self.tracker = tracker = Tracker(Settings().changed({**used, **settings}), Health())
        tracker.add_transforms(tf)
        self.t, outputs, self._statuses = t, [], []
        for row, stamp in enumerate(np.rint((t + 1) * 1e9).astype(int).tolist()):
            if mag is not None:
                tracker.feed_aid(MagSample(stamp, tuple(mag[row].tolist())))
            if twist is not None and not row % 5:
                linear, angular = np.reshape(twist[row], (2, 3)).tolist()
                tracker.feed_aid(OdomSample(stamp, tuple(linear), tuple(angular), odom_frame))
            sample = ImuSample(stamp, tuple(gyro[row].tolist()), tuple(accel[row].tolist()))
            outputs += tracker.feed(sample._replace(sensor=sample.sensor._replace(frame="imu")))
            if not row % 10:
                self._statuses.append(tracker.status())
        self.wxyz = np.array([output.world_q_sensor for output in outputs])
        variances = np.array([output.belief.covariance[::4] for output in outputs])
        self.tilt_sigma, _, self.yaw_sigma = np.degrees(np.sqrt(variances)).T
        self.rate_variance = [output.sample.sensor.gyro_covariance[0] for output in outputs]
        self.faults = tracker.health.by_name()

    def status(self, moment):
        return self._statuses[min(np.searchsorted(self.t, moment) // 10, len(self._statuses) - 1)]

    def details(self, moment, aid):
        return self.status(moment).aids[aid].details

    def mag_bias(self, moment):
        """As the diagnostics give it, once it is learned."""
        texts = self.status(moment).reports["mag"].values.values()
        return None if "unknown" in texts else list(map(float, texts))

    def standing(self, moment):
        return {fault.key for fault, holds in self.status(moment).standing.items() if holds}

    def advice(self, key):
        health = self.tracker.health
        return next(health.advice(fault) for fault in health.counts if fault.key == key)

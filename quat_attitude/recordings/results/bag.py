"""Estimates as the messages that the node would have published."""

from math import inf, isnan

from ...estimation.blocks import Block, base_attitude
from ...estimation.tracker import Tracker
from ...messages import contents, kinds
from ...samples import SECOND
from ..bags.writer import BagWriter, markers_message


class BagResult:
    def __init__(self, bag: BagWriter, tracker: Tracker) -> None:
        self._bag, self._tracker = bag, tracker
        self._markers = markers_message(tracker.settings.child_frame)
        self._marked = -inf

    def write(self, block: Block) -> None:
        write, settings = self._bag.write, self._tracker.settings
        scale = self._tracker.status().accel_scale
        mounting = self._tracker.sensor_q_base
        base = base_attitude(block.wxyz, self._tracker)
        arrays = (
            block.stamps,
            base,
            block.wxyz,
            block.covariance,
            block.gyro_bias,
            block.gyro,
            block.accel,
            block.sensors,
        )
        for stamp, pose, q, covariance, bias, gyro, accel, sensor in zip(
            *(a.tolist() for a in arrays), strict=True
        ):
            if settings.publish_tf:
                write("/tf", kinds.TF, stamp, contents.tf_message(settings, stamp, pose))
            write("/attitude/pose", kinds.POSE, stamp, contents.pose_message(settings, stamp, pose))
            force = None if isnan(accel[0]) else accel
            imu = contents.imu_message(
                settings, stamp, q, covariance, bias, gyro, force, sensor, scale, mounting
            )
            write("/imu/data", kinds.IMU, stamp, imu)
            if abs(stamp - self._marked) >= SECOND:
                self._marked = stamp
                write("/attitude/markers", kinds.MARKERS, stamp, self._markers, latched=True)

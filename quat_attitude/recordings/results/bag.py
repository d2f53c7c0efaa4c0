"""Estimates as the messages that the node would have published."""

from collections.abc import Iterable
from math import inf, isnan

from ...estimation.blocks import Block
from ...estimation.tracker import Tracker
from ...messages import contents, kinds, markers
from ...messages.status import PRESENT_SECONDS, Verdict, level_of, verdict_of
from ...messages.thinning import Row, Thinner
from ...rotation import scalar
from ...samples import GYRO, SECOND, new
from ...screening.health import Health, is_mended
from ..bags.writer import BagWriter, markers_message


class BagResult:
    def __init__(self, bag: BagWriter, tracker: Tracker) -> None:
        self._bag, self._tracker = bag, tracker
        self._thinner = Thinner(tracker.settings)
        self._mounting = tracker.sensor_q_base
        self._marked = -inf
        self._heading_source = GYRO  # of the latest row

    def write(self, block: Block) -> None:
        if self._mounting != self._tracker.sensor_q_base:
            self.flush()
            self._thinner = Thinner(self._tracker.settings)
            self._mounting = self._tracker.sensor_q_base
        scale = self._tracker.status().accel_scale
        arrays = (
            block.after_gap,
            block.heading_sources,
            block.stamps,
            block.wxyz,
            block.covariance,
            block.gyro_bias,
            block.gyro,
            block.accel,
            block.sensors,
        )
        columns = (array.tolist() for array in arrays)
        for after_gap, source, *values, accel, sensor in zip(*columns, strict=True):
            self._heading_source = source
            row = new(Row, (*values, None if isnan(accel[0]) else accel, sensor, scale))
            self._write(self._thinner.add(row, after_gap))

    def flush(self) -> None:
        self._write(self._thinner.flush())

    def _write(self, rows: Iterable[Row]) -> None:
        write, tracker = self._bag.write, self._tracker
        settings, mounting = tracker.settings, self._mounting
        for row in rows:
            stamp, q = row.stamp, row.world_q_sensor
            pose = scalar.multiply(q, mounting) if settings.base_frame and mounting else q
            if settings.publish_tf:
                write("/tf", kinds.TF, stamp, contents.tf_message(settings, stamp, pose))
            write("/attitude/pose", kinds.POSE, stamp, contents.pose_message(settings, stamp, pose))
            write("/imu/data", kinds.IMU, stamp, contents.imu_message(settings, *row, mounting))
            if abs(stamp - self._marked) >= SECOND:
                self._marked = stamp
                verdict, axes = (
                    _verdict(tracker.health, stamp),
                    markers.upright_axes(settings, pose),
                )
                scene = markers.scene(settings, verdict, row.covariance, axes, self._heading_source)
                write(
                    "/attitude/markers", kinds.MARKERS, stamp, markers_message(scene), latched=True
                )


def _verdict(health: Health, stamp: int) -> Verdict:
    """Uses the faults' time spans, since the tracker is already further ahead."""
    problems = []
    for fault, spells in health.spans.items():
        # A state is reported again every second.
        after = SECOND * (1 if fault in health.standing else PRESENT_SECONDS)
        goes_on = health.standing.get(fault) and spells[-1][0] <= stamp
        if not is_mended(fault) and (goes_on or any(a <= stamp <= b + after for a, b in spells)):
            problems.append((level_of(fault), health.advice(fault)))
    return verdict_of(problems)

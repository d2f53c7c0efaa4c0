"""A few lines on how a recording went."""

from collections.abc import Iterator

import numpy as np

from ...aids import AIDS, turned_on
from ...estimation.blocks import Block
from ...estimation.tracker import Tracker
from ...samples import SECOND
from ...screening.health import AnyFault, Fault, Health
from ...screening.timing import LONGEST_OUTAGE
from ...settings import Settings
from ..recording import Recording

_DROPPED = (Fault.GYRO_INVALID, Fault.STAMP_NOT_LATER, Fault.STAMP_OUTLIER, Fault.FRAMES_MIXED)


def warnings(health: Health) -> list[AnyFault]:
    """The faults to report, once the whole recording has been read."""
    outdated = [Fault.STAMP_JITTER] if Fault.STAMP_UNEVEN in health.counts else []
    return [fault for fault in health.counts if fault not in outdated]


class Summary:
    def __init__(self) -> None:
        self.samples = 0
        self.seconds = 0.0  # without gaps
        self._gap_seconds = 0.0
        self._steps = self._resting = self._disturbed = 0
        self._last: Block | None = None
        self._z_down = 0

    def add(self, block: Block) -> None:
        steps = np.diff(
            block.stamps, prepend=self._last.stamps[-1] if self._last else block.stamps[0]
        )
        gaps = steps[block.after_gap] / SECOND
        self._gap_seconds += float(gaps[gaps < LONGEST_OUTAGE].sum())
        steps = steps[(steps > 0) & (steps < LONGEST_OUTAGE * SECOND) & ~block.after_gap]
        self.samples += len(block)
        self.seconds += float(steps.sum(dtype=np.float64)) / SECOND
        self._steps += len(steps)
        self._resting += int(block.at_rest.sum())
        self._disturbed += int(block.disturbed.sum())
        self._z_down += int((np.hypot(block.wxyz[:, 1], block.wxyz[:, 2]) > 0.92).sum())
        self._last = block

    @property
    def z_points_down(self) -> bool:
        return self._z_down > 0.8 * self.samples

    def lines(self, recording: Recording, tracker: Tracker) -> list[str]:
        settings, counts = tracker.settings, tracker.health.counts
        rate = f" at {self._steps / self.seconds:.4g} Hz" if self.seconds else ""
        dropped = ", ".join(f"{counts[fault]} {fault.key}" for fault in _DROPPED if counts[fault])
        seconds = self.seconds + self._gap_seconds
        paused = f" ({self._gap_seconds:.1f} s)" if self._gap_seconds else ""
        lines = [
            f"{self.samples} samples, {seconds:.1f} s{rate}, from {recording.source}",
            f"gaps: {counts[Fault.GAP]}{paused}; dropped: {dropped or 'none'}",
            f"units: {_units(recording, tracker)}",
            *recording.notes,
        ]
        if self._last and settings.mode == "fused":
            bias = ", ".join(f"{value:.3f}" for value in np.degrees(self._last.gyro_bias[-1]))
            shares = f"at rest {self._resting / self.samples:.0%}"
            if settings["use_mag"]:
                shares += f"; magnetic disturbance {self._disturbed / self.samples:.0%}"
            lines.append(f"gyro bias at the end: {bias} deg/s; {shares}")
            yaw_sigma = np.degrees(np.sqrt(self._last.covariance[-1].ravel()[-1]))
            lines.append(f"yaw's standard deviation at the end: {yaw_sigma:.1f} degrees")
            lines += _aids(recording, tracker)
        lines += [
            f"warning: {tracker.health.advice(fault)} ({_extent(fault, tracker.health)})"
            for fault in warnings(tracker.health)
        ]
        if settings.mode == "fused":
            lines += _unused_aids(recording, settings)
        if (
            self.z_points_down
            and not tracker.health.standing.get(Fault.UPSIDE_DOWN)
            and settings.world_frame != "ned"
            and not settings.base_frame
        ):
            sign = "; if it was an iPhone lying face up, give --accel-sign -1"
            lines.append(
                "suggestion: the sensor's z points down; with -p world_frame:=ned, level reads "
                f"as zero roll{sign if recording.kind == 'table' else ''}"
            )
        return lines


def _aids(recording: Recording, tracker: Tracker) -> Iterator[str]:
    status = tracker.status()
    for aid in turned_on(tracker.settings):
        report = status.reports[aid.name]
        if not aid.part_of_imu:
            use = f"; {report.use}" if report.use and recording.source_of(aid) else ""
            yield recording.note_on(aid) + use
        yield from report.lines


def _unused_aids(recording: Recording, settings: Settings) -> Iterator[str]:
    for aid in AIDS:
        if not aid.is_on(settings) and (sources := recording.offers(aid)):
            yield f"suggestion: {aid.suggestion(sources)}"


def _extent(fault: AnyFault, health: Health) -> str:
    """How often or how long. A lasting fault is counted at each check, so it gets a time."""
    if fault not in health.standing:
        return f"{health.counts[fault]}x"
    if health.standing[fault]:
        return "still present at the end"
    seconds = sum(max(end - start, 0) for start, end in health.spans.get(fault, [])) / SECOND
    return f"for about {max(seconds, 0.1):.1f} s"


def _units(recording: Recording, tracker: Tracker) -> str:
    unit, settings, stated = tracker.status().accel_unit, tracker.settings, recording.units
    gyro = f"{settings.gyro_unit} (by gyro_unit)"
    if settings.accel_unit != "auto":
        accel = f"{settings.accel_unit} (by accel_unit)"
    else:
        accel = f"{unit} (detected)" if unit else "unknown"
    return f"gyro {stated.get('gyro', gyro)}, acceleration {stated.get('accel', accel)}"

"""A few lines on how a recording went."""

import numpy as np

from ..estimation.blocks import Block
from ..estimation.tracker import Tracker
from ..samples import SECOND
from ..screening.health import Fault
from .recording import Recording

_DROPPED = (Fault.GYRO_INVALID, Fault.STAMP_NOT_LATER, Fault.STAMP_OUTLIER)


class Summary:
    def __init__(self) -> None:
        self.samples = 0
        self.seconds = 0.0  # without gaps
        self._steps = self._resting = self._disturbed = 0
        self._last: Block | None = None
        self._z_down = 0

    def add(self, block: Block) -> None:
        steps = np.diff(
            block.stamps, prepend=self._last.stamps[-1] if self._last else block.stamps[0]
        )
        steps = steps[(steps > 0) & ~block.after_gap]
        self.samples += len(block)
        self.seconds += float(steps.sum(dtype=np.float64)) / SECOND
        self._steps += len(steps)
        self._resting += int(block.at_rest.sum())
        self._disturbed += int(block.disturbed.sum())
        self._z_down += int((np.hypot(block.wxyz[:, 1], block.wxyz[:, 2]) > 0.92).sum())
        self._last = block

    def lines(self, recording: Recording, tracker: Tracker) -> list[str]:
        settings, counts = tracker.settings, tracker.health.counts
        rate = f" at {self._steps / self.seconds:.4g} Hz" if self.seconds else ""
        dropped = ", ".join(f"{counts[fault]} {fault.key}" for fault in _DROPPED if counts[fault])
        lines = [
            f"{self.samples} samples, {self.seconds:.1f} s{rate}, from {recording.source}",
            f"gaps: {counts[Fault.GAP]}; dropped: {dropped or 'none'}",
            f"units: {_units(recording, tracker)}",
            *recording.notes,
        ]
        if self._last and settings.mode == "fused":
            bias = ", ".join(f"{value:.3f}" for value in np.degrees(self._last.gyro_bias[-1]))
            shares = f"at rest {self._resting / self.samples:.0%}"
            if settings.use_mag:
                shares += f"; magnetic disturbance {self._disturbed / self.samples:.0%}"
            lines.append(f"gyro bias at the end: {bias} deg/s; {shares}")
        lines += [
            f"warning: {tracker.health.advice(fault)} ({count}x)" for fault, count in counts.items()
        ]
        if recording.has_mag and not settings.use_mag and settings.mode == "fused":
            lines.append(
                "suggestion: there is a magnetometer; -p use_mag:=true takes heading from it"
            )
        if (
            self._z_down > 0.8 * self.samples
            and settings.world_frame != "ned"
            and not settings.base_frame
        ):
            lines.append(
                "suggestion: the sensor's z points down; with -p world_frame:=ned, level reads "
                "as zero roll"
            )
        return lines


def _units(recording: Recording, tracker: Tracker) -> str:
    unit, settings, stated = tracker.status().accel_unit, tracker.settings, recording.units
    gyro = f"{settings.gyro_unit} (by gyro_unit)"
    if settings.accel_unit != "auto":
        accel = f"{settings.accel_unit} (by accel_unit)"
    else:
        accel = f"{unit} (detected)" if unit else "unknown"
    return f"gyro {stated.get('gyro', gyro)}, acceleration {stated.get('accel', accel)}"

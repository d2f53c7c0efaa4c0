"""Reads a recording, estimates the attitude, and writes the result and the plot."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack
from pathlib import Path

from ..aids import turned_on
from ..estimation import smoothing
from ..estimation.batches import track
from ..estimation.blocks import Block
from ..estimation.tracker import Tracker
from ..samples import ImuBatch, Sample, Transform
from ..screening.health import Fault, Health
from ..settings import NO_MATRIX, Settings
from .recording import Recording, RecordingError, UnclearError, no_samples, with_changes
from .reports import plot
from .reports.summary import Summary
from .reports.trace import Trace
from .results import format_of, result_writer
from .results.staging import staged

# After this much, the share read so far predicts the length well enough to refuse it.
_FORECAST_AFTER = (100_000, 600.0)  # samples, seconds


def settings_for(
    recording: Recording, settings: Settings, explicit: Mapping[str, object]
) -> Settings:
    """Readings whose unit the file names arrive in SI, so the unit settings must not act again."""
    changes = {}
    for kind, si in (("gyro", "rad/s"), ("accel", "m/s^2")):
        name, stated = f"{kind}_unit", recording.units.get(kind)
        if stated:
            if explicit.get(name, "auto") not in (stated, "auto"):
                raise RecordingError(
                    f"{name} is {explicit[name]} but the file's header says {stated}; if the "
                    f"header is wrong, give --unit {kind}={explicit[name]}"
                )
            changes[name] = si
    return settings.changed(changes)


def estimate_recording(
    recording: Recording,
    settings: Settings,
    *,
    output: Path | None,
    figure: Path | None,
    title: str,
    smooth: bool,
    other_inputs: Iterable[Path],
    report_progress: Callable[[float], object],
) -> list[str]:
    """Returns the summary's lines."""
    details = format_of(output) == "bag" or smooth or figure is not None
    if figure:
        plot.check_ending(figure)
    _check_scales(recording, settings)
    health = Health(source=recording.kind)
    tracker = Tracker(settings, health, keep_records=smooth, sim_time_at=recording.sim_time())
    if _needs_transforms(settings):
        tracker.add_transforms(recording.transforms())
    inputs = [*recording.files, *other_inputs]
    summary, trace = Summary(), Trace(tracker)
    with ExitStack() as stack:
        figure_path = figure and stack.enter_context(staged(figure, inputs))
        output_path = output and stack.enter_context(staged(output, inputs))
        write = stack.enter_context(result_writer(output_path, tracker))
        blocks = _tracked(recording, tracker, details, report_progress)
        if smooth:
            blocks = smoothing.smoothed(_short_enough(blocks, recording), tracker)
        for block in blocks:
            write(block)
            summary.add(block)
            if figure_path:
                trace.add(block)
        _check_result(summary, recording, tracker.health)
        if summary.z_points_down and not _needs_transforms(settings):
            tracker.add_transforms(recording.transforms())  # they may show a wrong sign
        if figure_path:
            plot.draw(figure_path, trace.curves(), title)
    return summary.lines(recording, tracker)


def _check_scales(recording: Recording, settings: Settings) -> None:
    """Refuses raw counts, unless a calibration gives their scale or they are not needed."""
    settled = {
        "gyro": settings.gyro_matrix != NO_MATRIX,
        "accel": settings.accel_matrix != NO_MATRIX or settings.mode == "gyro",
    }
    if questions := [
        question
        for kind, (question, may_be_degrees) in recording.unscaled.items()
        if not (settled[kind] or (may_be_degrees and settings.gyro_unit == "deg/s"))
    ]:
        raise UnclearError(*questions)


def _tracked(
    recording: Recording,
    tracker: Tracker,
    details: bool,
    report_progress: Callable[[float], object],
) -> Iterator[Block]:
    for block in track(tracker, _samples(recording, tracker.settings), details):
        if Fault.MOUNTING_MISSING in tracker.health.counts:
            raise RecordingError(tracker.health.advice(Fault.MOUNTING_MISSING))
        report_progress(recording.progress())
        yield block


def _needs_transforms(settings: Settings) -> bool:
    return bool(settings.base_frame or turned_on(settings))


def _samples(recording: Recording, settings: Settings) -> Iterator[Sample | ImuBatch | Transform]:
    aids = turned_on(settings)
    if _needs_transforms(settings) and (changes := recording.transform_changes()):
        return with_changes(recording.samples(aids), changes)
    return recording.samples(aids) if aids else recording.imu_batches()


def _short_enough(blocks: Iterator[Block], recording: Recording) -> Iterator[Block]:
    length = Summary()
    for block in blocks:
        length.add(block)
        scale = 1.0
        if length.samples > _FORECAST_AFTER[0] or length.seconds > _FORECAST_AFTER[1]:
            scale = recording.expected_samples(length.samples) / length.samples
        smoothing.check_length(length.samples * scale, length.seconds * scale)
        yield block


def _check_result(summary: Summary, recording: Recording, health: Health) -> None:
    if not summary.samples or (summary.samples == 1 and health.counts[Fault.STAMP_NOT_LATER]):
        causes = " ".join(health.advice(fault) for fault in health.counts)
        raise no_samples(causes or f"the messages on {recording.source} hold no readings")

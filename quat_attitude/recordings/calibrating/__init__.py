"""The files of a calibration: reads recordings, and writes parameters, a report and a plot."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from pathlib import Path

from ...calibration.fitting import calibrate
from ...calibration.parameters import changed_settings
from ...settings import Settings
from ..parameter_file import read_parameter_file
from ..recording import Choices, RecordingError, Warn
from ..reports.plot import check_ending
from ..results.staging import staged
from .editing import write_parameters
from .figure import draw
from .readings import read
from .report import report


def calibrate_recordings(
    paths: Sequence[Path],
    choices: Choices,
    *,
    given: Path | None,
    output: Path,
    figure: Path | None,
    hemisphere: str,
    warn: Warn,
    report_progress: Callable[[float], object],
) -> tuple[list[str], bool]:
    """Returns the report's lines, and whether there was anything to write."""
    if output.suffix.lower() not in (".yaml", ".yml"):
        raise RecordingError(
            f"cannot write parameters to {output.name!r}; its name must end in .yaml"
        )
    if figure:
        check_ending(figure)
    settings = Settings().changed(read_parameter_file(given, warn) if given else {})
    readings = read(paths, choices, settings, warn, report_progress)
    found = calibrate(readings.stretches, settings.gyro_bias_limit, hemisphere)
    values = changed_settings(
        readings.settings, found.corrections, readings.stated, readings.sensor_from_mag
    )
    inputs = [*readings.files, *([given] if given else [])]
    with ExitStack() as stack:
        if figure:
            draw(stack.enter_context(staged(figure, inputs)), found)
        if values:
            write_parameters(stack.enter_context(staged(output, inputs)), given, values)
    return report(found, readings, values, hemisphere), bool(values)

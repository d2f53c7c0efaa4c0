"""`quat-attitude calibrate`."""

import argparse
from pathlib import Path

from ..recordings.calibrating import calibrate_recordings
from .console import progress_bar, say, warn
from .options import add_input_options, choices

ABOUT = "find an IMU's errors in recordings, and write a parameter file that corrects them"


def add_options(parser: argparse.ArgumentParser) -> None:
    add_input_options(parser)
    add = parser.add_argument
    add("more", type=Path, nargs="*", default=[], help="more recordings of the same sensor")
    add("-o", "--output", type=Path, required=True, metavar="YAML", help="the file to write")
    add(
        "--plot",
        type=Path,
        metavar="PNG",
        help="also plot the directions that the motion covered, and the residuals",
    )
    add(
        "--params-file",
        type=Path,
        metavar="YAML",
        help="refine the calibration in this parameter file; its other settings are copied",
    )
    add(
        "--hemisphere",
        choices=("north", "south"),
        default="",
        help="where the recording was made; this decides the sign of the magnetometer's axes",
    )


def run(arguments: argparse.Namespace) -> None:
    with progress_bar() as report:
        lines, written = calibrate_recordings(
            [arguments.recording, *arguments.more],
            choices(arguments),
            given=arguments.params_file,
            output=arguments.output,
            figure=arguments.plot,
            hemisphere=arguments.hemisphere,
            warn=warn,
            report_progress=report,
        )
    for line in lines:
        say(line)
    if not written:
        raise ValueError(
            f"{arguments.output} was not written: no correction improves the data that was not "
            "used in the fit. Either the sensor needs no calibration, or the recording needs more "
            "movement"
        )
    say(f"wrote {arguments.output}; use it with params_file:= in a launch, or with --params-file")

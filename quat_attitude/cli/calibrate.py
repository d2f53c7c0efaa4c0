"""`quat-attitude calibrate`."""

import argparse
from pathlib import Path

from ..recordings.calibrating import calibrate_recordings
from .console import progress_bar, say, warn
from .options import add_input_options, choices

ABOUT = "find a sensor's errors in recordings of it, and write a parameter file that mends them"


def add_options(parser: argparse.ArgumentParser) -> None:
    add_input_options(parser)
    add = parser.add_argument
    add("more", type=Path, nargs="*", default=[], help="further recordings of the same sensor")
    add("-o", "--output", type=Path, required=True, metavar="YAML", help="the file to write")
    add("--plot", type=Path, metavar="PNG", help="also draw coverage and residuals")
    add("--params-file", type=Path, metavar="YAML", help="start from this file, and keep the rest")
    add(
        "--hemisphere",
        choices=("north", "south"),
        default="",
        help="where it was recorded, which settles the magnetometer's sign",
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
            f"{arguments.output} was not written: no correction is better on the data held back. "
            "The sensor is good as it is, or needs more movement"
        )
    say(f"wrote {arguments.output}; give it as params_file:= or --params-file")

"""`quat-attitude estimate`."""

import argparse
import shlex
from dataclasses import replace
from pathlib import Path

from ..aids import turned_on
from ..parameters import parse_assignment
from ..recordings import offline
from ..recordings.opening import open_recording
from ..recordings.parameter_file import read_parameter_file
from ..recordings.recording import RecordingError, UnclearError
from ..settings import Settings
from .console import progress_bar, say, warn
from .options import add_input_options, choices

ABOUT = "estimate the attitude in a recording, with the same filter as the node"


def add_options(parser: argparse.ArgumentParser) -> None:
    add_input_options(parser)
    add = parser.add_argument
    add(
        "-o",
        "--output",
        type=Path,
        help="the file to write: .csv, .tum, .mcap, .db3, or a bag folder (default: CSV on "
        "standard output)",
    )
    add("--plot", type=Path, metavar="PNG", help="also plot the result (.png, .svg, .pdf)")
    add(
        "--smooth",
        action="store_true",
        help="improve each estimate with the samples that come after it (offline smoothing)",
    )
    add(
        "--params-file", type=Path, metavar="YAML", help="read the node's parameters from this file"
    )
    add(
        "-p",
        "--param",
        action="append",
        default=[],
        metavar="NAME:=VALUE",
        help="set one of the node's parameters, as in -p use_mag:=true; can be repeated",
    )


def run(arguments: argparse.Namespace) -> None:
    try:
        lines = _estimate(arguments)
    except UnclearError as error:
        command = shlex.join([*arguments.words, *error.guess])
        raise RecordingError(f"{error}. Try: {command}") from None
    for line in lines:
        say(line)


def _estimate(arguments: argparse.Namespace) -> list[str]:
    from_file = read_parameter_file(arguments.params_file, warn) if arguments.params_file else {}
    explicit = dict(map(parse_assignment, arguments.param))
    chosen = choices(arguments)
    implied = {aid.switch: True for aid in chosen.named}
    settings = Settings().changed({**from_file, **implied, **explicit})
    chosen = replace(chosen, needed=turned_on(settings))
    with (
        open_recording(arguments.recording, chosen, warn) as recording,
        progress_bar() as report,
    ):
        return offline.estimate_recording(
            recording,
            offline.settings_for(recording, settings, explicit),
            output=None if arguments.output in (None, Path("-")) else arguments.output,
            figure=arguments.plot,
            title=arguments.recording.resolve().name + (", smoothed" if arguments.smooth else ""),
            smooth=arguments.smooth,
            other_inputs=[arguments.params_file] if arguments.params_file else [],
            report_progress=report,
        )

"""Options that several commands share."""

import argparse
import re
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, NoReturn

from ..aids import AIDS, inputs_of
from ..recordings.recording import Choices
from .console import say


def choices(arguments: argparse.Namespace) -> Choices:
    return Choices(
        arguments.topic,
        dict(arguments.column),
        dict(arguments.unit),
        arguments.sample_rate,
        arguments.accel_topic,
        arguments.accel_sign,
        {source: getattr(arguments, source.option) for source in inputs_of()},
    )


class Parser(argparse.ArgumentParser):
    def __init__(self, **options: object) -> None:
        super().__init__(allow_abbrev=False, **options)  # type: ignore[arg-type]
        # argparse would take -1e-3 for an option.
        self._negative_number_matcher = re.compile(r"-(\.?\d|inf|nan)", re.IGNORECASE)

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        """Keeps the words, so that an error can offer them again with what is missing."""
        arguments, rest = super().parse_known_args(args, namespace)
        arguments.words = [*self.prog.split(), *(args or ())]
        return arguments, rest

    def error(self, message: str) -> NoReturn:
        say(f"error: {message}; see {self.prog} --help")
        sys.exit(2)


def number(low: float, high: float) -> Callable[[str], float]:
    def checked(text: str) -> float:
        if not low <= float(text) <= high:
            raise argparse.ArgumentTypeError(
                f"expected a number from {low:g} to {high:g}, got {text!r}"
            )
        return float(text)

    return checked


def _pair(*keys: str) -> Callable[[str], tuple[str, str]]:
    def pair(text: str) -> tuple[str, str]:
        key, _, value = text.partition("=")
        if key not in keys or not value:
            raise argparse.ArgumentTypeError(
                f"expected one of {'=, '.join(keys)}= and a value, got {text!r}"
            )
        return key, value

    return pair


def add_input_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "recording",
        type=Path,
        help="a ROS 2 or ROS 1 bag, a CSV or .xlsx file, or a folder or archive of them",
    )
    add("--topic", default="", help="the Imu topic to read, if the recording has several")
    add(
        "--accel-topic",
        default="",
        metavar="TOPIC",
        help="bag: the topic of the acceleration, if it is separate from the gyro's",
    )
    for aid in AIDS:
        for source in aid.inputs:
            use = (f"used with {aid.switch}") if aid.part_of_imu else f"turns {aid.switch} on"
            add(
                source.flag,
                default="",
                metavar="TOPIC",
                help=f"bag: the topic of {source.about}; {use}",
            )
    add(
        "--accel-sign",
        type=int,
        choices=(1, -1),
        default=0,
        help="-1 negates the acceleration; use it if the acceleration at rest points down, as on "
        "iOS",
    )
    of_aids = [quantity for aid in AIDS for quantity in aid.quantities]
    column = _pair("time", "gyro", "accel", "gravity", "orientation", *of_aids)
    unit = _pair("time", "gyro", "accel", *of_aids)
    single = ", ".join(column.name for aid in AIDS for column in aid.columns)
    add(
        "--column",
        type=column,
        action="append",
        default=[],
        metavar="WHAT=NAMES",
        help="CSV: choose columns by name or by number, as in gyro=gx,gy,gz or time=1; can be "
        f"repeated. Three columns: gyro, accel, gravity, mag. One column: time, {single}. In a "
        "folder, use WHAT=FILE or WHAT=FILE:NAMES",
    )
    add(
        "--unit",
        type=unit,
        action="append",
        default=[],
        metavar="WHAT=UNIT",
        help="CSV: set a unit, such as time=ms, time=dmy, gyro=deg/s, speed=km/h, turn_rate=deg/s, "
        "accel=g or, for raw counts, accel=2048/g; can be repeated",
    )
    add(
        "--sample-rate",
        type=number(0.1, 1e6),
        default=0.0,
        metavar="HZ",
        help="CSV: the sample rate; time is then computed from a counter column, or from the row "
        "number",
    )

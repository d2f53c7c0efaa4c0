"""The list of commands, and the parser that chooses among them."""

import argparse
from collections.abc import Sequence

from .. import __version__
from . import calibrate, convert, estimate, play, simulate
from .options import Parser

_COMMANDS = (estimate, calibrate, convert, simulate, play)


def parse(words: Sequence[str]) -> argparse.Namespace:
    parser = Parser(
        prog="quat-attitude",
        description="Estimate attitude from IMU recordings, and "
        "calibrate IMUs. For the options of a command, run: quat-attitude COMMAND --help",
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for command in _COMMANDS:
        name = command.__name__.rpartition(".")[2]
        sub = commands.add_parser(name, help=command.ABOUT, description=command.ABOUT)
        sub.set_defaults(command=name, run=command.run)
        command.add_options(sub)
    split = words.index("--ros-args") if "--ros-args" in words else len(words)
    arguments = parser.parse_args(words[:split])
    arguments.ros_args = list(words[split:])
    return arguments

"""The `quat-attitude` command. Each of its commands has a file."""

import argparse
import gc
import os
import signal
import sys
from collections.abc import Sequence
from typing import NoReturn

from . import convert, estimate, play, simulate
from .console import say
from .options import Parser

_COMMANDS = (estimate, convert, simulate, play)


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    split = words.index("--ros-args") if "--ros-args" in words else len(words)
    arguments = _parser().parse_args(words[:split])
    arguments.ros_args = words[split:]
    try:
        if arguments.ros_args and arguments.run is not play.run:
            raise ValueError("--ros-args is for play; give settings with -p and --params-file")
        arguments.run(arguments)
        sys.stdout.flush()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except KeyboardInterrupt:
        say("interrupted")
        return 130
    except ModuleNotFoundError as error:
        say(f"error: this needs the Python package {error.name}; install it with pip")
        return 1
    except (ValueError, OSError) as error:
        say(f"error: {error}")
        return 1
    return 0


def run() -> NoReturn:
    """The installed command: being terminated cleans up as Ctrl-C does."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    # Blocks of samples are many small tuples, which the collector would scan again and again.
    gc.set_threshold(100_000)
    sys.exit(main())


def _parser() -> argparse.ArgumentParser:
    parser = Parser(prog="quat-attitude", description="Attitude from IMU recordings.")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for command in _COMMANDS:
        name = command.__name__.rpartition(".")[2]
        sub = commands.add_parser(name, help=command.ABOUT, description=command.ABOUT)
        sub.set_defaults(run=command.run)
        command.add_options(sub)
    return parser

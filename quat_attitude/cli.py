"""The `quat-attitude` command."""

import argparse
import gc
import math
import os
import re
import signal
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import NoReturn

from .estimation.samples import SECOND
from .estimation.settings import Settings
from .recordings import offline, simulator
from .recordings.opening import open_recording
from .recordings.parameter_file import parse_assignment, read_parameter_file
from .recordings.recording import Choices
from .recordings.results import write_simulation
from .recordings.staging import staged
from .rotation import conventions

_SIMULATION_START = 1_700_000_000 * SECOND


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    split = words.index("--ros-args") if "--ros-args" in words else len(words)
    arguments = _parser().parse_args(words[:split])
    arguments.ros_args = words[split:]
    try:
        if arguments.ros_args and arguments.run is not _play:
            raise ValueError("--ros-args is for play; give settings with -p and --params-file")
        arguments.run(arguments)
        sys.stdout.flush()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except KeyboardInterrupt:
        _say("interrupted")
        return 130
    except ModuleNotFoundError as error:
        _say(f"error: this needs the Python package {error.name}; install it with pip")
        return 1
    except (ValueError, OSError) as error:
        _say(f"error: {error}")
        return 1
    return 0


def run() -> NoReturn:
    """The installed command: being terminated cleans up as Ctrl-C does."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    # Blocks of samples are many small tuples, which the collector would scan again and again.
    gc.set_threshold(100_000)
    sys.exit(main())


def _say(text: str) -> None:
    """One line on standard error, whatever the names and cells quoted in it hold."""
    print("".join(c if c.isprintable() else repr(c)[1:-1] for c in text), file=sys.stderr)


def _warn(text: str) -> None:
    _say(f"warning: {text}")


def _estimate(arguments: argparse.Namespace) -> None:
    from_file = read_parameter_file(arguments.params_file, _warn) if arguments.params_file else {}
    explicit = dict(map(parse_assignment, arguments.param))
    settings = Settings().changed({**from_file, **explicit})
    with (
        open_recording(arguments.recording, _choices(arguments), _warn) as recording,
        _progress_bar() as report,
    ):
        lines = offline.estimate_recording(
            recording,
            offline.settings_for(recording, settings, explicit),
            output=None if arguments.output in (None, Path("-")) else arguments.output,
            figure=arguments.plot,
            title=arguments.recording.resolve().name + (", smoothed" if arguments.smooth else ""),
            smooth=arguments.smooth,
            other_inputs=[arguments.params_file] if arguments.params_file else [],
            report_progress=report,
        )
    for line in lines:
        _say(line)


def _convert(arguments: argparse.Namespace) -> None:
    texts = re.findall(r"[^\s,;\[\]()]+", " ".join(arguments.values).replace("−", "-"))
    try:
        values = [float(text) for text in texts]
    except ValueError as error:
        raise ValueError(f"expected numbers; {error}") from None
    result = conventions.convert_labelled(
        values, arguments.source, arguments.target, arguments.degrees
    )
    print(" ".join(f"{round(value, 12) + 0.0:.12g}" for value in result.values.tolist()))
    if result.gimbal_lock:
        _warn("gimbal lock: the first and last angle turn about the same axis")


def _simulate(arguments: argparse.Namespace) -> None:
    if arguments.duration * arguments.rate < 2:
        raise ValueError("that is under two samples; raise --duration or --rate")
    scenario = replace(
        simulator.Scenario() if arguments.ideal else simulator.TYPICAL,
        duration=arguments.duration,
        rate=arguments.rate,
        seed=arguments.seed,
        vibration=arguments.vibration,
        magnet=tuple(arguments.magnet),
        acceleration=arguments.accelerate[2],
        accelerating=tuple(arguments.accelerate[:2]),
    )
    with staged(arguments.output) as path:
        write_simulation(path, simulator.simulated_samples(scenario, _SIMULATION_START))


def _play(arguments: argparse.Namespace) -> None:
    with open_recording(arguments.recording, _choices(arguments), _warn) as recording:
        try:
            from .ros.player import play_recording
        except ImportError as error:
            raise ValueError(
                f"play needs ROS 2 ({error}); source it, or use ./dev exec quat-attitude play"
            ) from None
        for note in recording.notes:
            _say(note)
        play_recording(
            recording, arguments.rate, arguments.loop, arguments.clock, arguments.ros_args
        )


@contextmanager
def _progress_bar() -> Iterator[Callable[[float], object]]:
    if not sys.stderr.isatty():
        yield lambda share: None
        return
    from tqdm import tqdm

    with tqdm(
        total=1.0, delay=1.0, leave=False, bar_format="{l_bar}{bar}| {elapsed}<{remaining}"
    ) as bar:
        yield lambda share: bar.update(min(share, 1.0) - bar.n)


def _choices(arguments: argparse.Namespace) -> Choices:
    return Choices(
        arguments.topic,
        arguments.mag_topic,
        dict(arguments.column),
        dict(arguments.unit),
        arguments.sample_rate,
    )


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: object) -> None:
        super().__init__(allow_abbrev=False, **options)  # type: ignore[arg-type]
        # argparse would take -1e-3 for an option.
        self._negative_number_matcher = re.compile(r"-(\.?\d|inf|nan)", re.IGNORECASE)

    def error(self, message: str) -> NoReturn:
        _say(f"error: {message}; see {self.prog} --help")
        sys.exit(2)


def _number(low: float, high: float) -> Callable[[str], float]:
    def number(text: str) -> float:
        if not low <= float(text) <= high:
            raise argparse.ArgumentTypeError(
                f"expected a number from {low:g} to {high:g}, got {text!r}"
            )
        return float(text)

    return number


def _pair(*keys: str) -> Callable[[str], tuple[str, str]]:
    def pair(text: str) -> tuple[str, str]:
        key, _, value = text.partition("=")
        if key not in keys or not value:
            raise argparse.ArgumentTypeError(
                f"expected one of {'=, '.join(keys)}= and a value, got {text!r}"
            )
        return key, value

    return pair


def _add_input_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("recording", type=Path, help="a ROS 2 or ROS 1 bag, a CSV file, or a folder of them")
    add("--topic", default="", help="the Imu topic, where there are several")
    add("--mag-topic", default="", metavar="TOPIC", help="the magnetometer's topic, likewise")
    column, unit = (
        _pair("time", "gyro", "accel", "mag", "orientation"),
        _pair("time", "gyro", "accel", "mag"),
    )
    add(
        "--column",
        type=column,
        action="append",
        default=[],
        metavar="WHAT=NAMES",
        help="CSV: time=NAME, or gyro, accel or mag=X,Y,Z, by name or number",
    )
    add(
        "--unit",
        type=unit,
        action="append",
        default=[],
        metavar="WHAT=UNIT",
        help="CSV: such as time=ms, time=dmy, gyro=deg/s or accel=g",
    )
    add(
        "--sample-rate",
        type=_number(0.1, 1e6),
        default=0.0,
        metavar="HZ",
        help="CSV: take time from a counter, or the row number",
    )


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="quat-attitude", description="Attitude from IMU recordings.")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(
        function: Callable[[argparse.Namespace], None], about: str
    ) -> argparse.ArgumentParser:
        sub = commands.add_parser(function.__name__[1:], help=about, description=about)
        sub.set_defaults(run=function)
        return sub

    sub = command(_estimate, "do the node's job on a recording")
    _add_input_options(sub)
    add = sub.add_argument
    add(
        "-o",
        "--output",
        type=Path,
        help=".csv, .tum, .mcap, .db3 or a bag folder (default: CSV on standard output)",
    )
    add("--plot", type=Path, metavar="PNG", help="also draw a figure (.png, .svg, .pdf)")
    add("--smooth", action="store_true", help="also use later samples")
    add("--params-file", type=Path, metavar="YAML", help="the node's parameter file")
    add(
        "-p",
        "--param",
        action="append",
        default=[],
        metavar="NAME:=VALUE",
        help="one of the node's parameters",
    )

    add = command(_convert, "write an attitude in another convention").add_argument
    add("--from", dest="source", required=True, help=conventions.CHOICES)
    add("--to", dest="target", required=True, help="likewise")
    add("--degrees", action="store_true", help="angles in and out are in degrees")
    add("values", nargs="+", metavar="VALUE")

    add = command(_simulate, "write an IMU recording with known truth").add_argument
    any_number = _number(-1e6, 1e6)
    add("-o", "--output", type=Path, required=True, help=".csv, .mcap, .db3 or a bag folder")
    add("--duration", type=_number(0.0, 86400.0), default=60.0, metavar="S", help="default 60")
    add("--rate", type=_number(1.0, 1e4), default=100.0, metavar="HZ", help="default 100")
    add("--seed", type=int, default=0, help="of the noise")
    add("--ideal", action="store_true", help="no bias and no noise")
    add(
        "--vibration", type=any_number, default=0.0, metavar="M/S^2", help="shake the accelerometer"
    )
    add(
        "--magnet",
        type=any_number,
        nargs=2,
        default=(0.0, 0.0),
        metavar=("FROM", "TO"),
        help="seconds during which a magnet is near",
    )
    add(
        "--accelerate",
        type=any_number,
        nargs=3,
        default=(0.0, 0.0, 0.0),
        metavar=("FROM", "TO", "M/S^2"),
        help="a sustained acceleration",
    )

    sub = command(_play, "publish a recording for the node and RViz (needs ROS 2)")
    _add_input_options(sub)
    sub.add_argument("--rate", type=_number(1e-3, math.inf), default=1.0, help="times real time")
    sub.add_argument("--loop", action="store_true", help="start again at the end")
    sub.add_argument("--clock", action="store_true", help="publish /clock, for use_sim_time")
    return parser


if __name__ == "__main__":
    run()

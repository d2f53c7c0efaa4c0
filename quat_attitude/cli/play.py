"""`quat-attitude play`."""

import argparse
import math
from dataclasses import replace

from ..aids import AIDS
from ..recordings.opening import open_recording
from .console import say, warn
from .options import add_input_options, choices, number

ABOUT = "publish a recording for the node and RViz (needs ROS 2)"


def add_options(parser: argparse.ArgumentParser) -> None:
    add_input_options(parser)
    parser.add_argument(
        "--rate",
        type=number(1e-3, math.inf),
        default=1.0,
        help="playback speed; 2 is twice as fast as real time (default 1)",
    )
    parser.add_argument("--loop", action="store_true", help="start again at the end")
    parser.add_argument("--clock", action="store_true", help="publish /clock, for use_sim_time")


def run(arguments: argparse.Namespace) -> None:
    chosen = replace(choices(arguments), needed=[aid for aid in AIDS if not aid.part_of_imu])
    with open_recording(arguments.recording, chosen, warn) as recording:
        try:
            from ..ros.player import play_recording
        except ImportError as error:
            raise ValueError(
                f"play needs ROS 2 ({error}); source it, or use ./dev exec quat-attitude play"
            ) from None
        for note in recording.notes:
            say(note)
        play_recording(
            recording, arguments.rate, arguments.loop, arguments.clock, arguments.ros_args
        )

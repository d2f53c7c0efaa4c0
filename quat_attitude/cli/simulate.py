"""`quat-attitude simulate`."""

import argparse
from dataclasses import replace
from pathlib import Path

from ..recordings.results.simulation import write_simulation
from ..recordings.results.staging import staged
from ..samples import SECOND
from ..simulation import simulator
from .options import number

ABOUT = "write a simulated IMU recording that includes the true attitude"
_SIMULATION_START = 1_700_000_000 * SECOND


def add_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    any_number = number(-1e6, 1e6)
    add(
        "-o",
        "--output",
        type=Path,
        required=True,
        help="the file to write: .csv, .mcap, .db3, or a bag folder",
    )
    add(
        "--duration",
        type=number(0.0, 86400.0),
        default=60.0,
        metavar="S",
        help="length in seconds (default 60)",
    )
    add(
        "--rate",
        type=number(1.0, 1e4),
        default=100.0,
        metavar="HZ",
        help="the IMU's sample rate (default 100)",
    )
    add(
        "--seed",
        type=int,
        default=0,
        help="random seed for the noise, and for the first heading of a drive",
    )
    add(
        "--scene",
        choices=simulator.SCENES,
        default=simulator.SWAY,
        help="an IMU that sways (default), or a ground robot with a GNSS receiver",
    )
    add(
        "--yaw-reference",
        type=number(1e-5, 1e4),
        default=0.0,
        metavar="HZ",
        help="also write a yaw reference (a yaw from another sensor), at this rate",
    )
    add("--ideal", action="store_true", help="no bias and no noise")
    add(
        "--vibration",
        type=any_number,
        default=0.0,
        metavar="M/S^2",
        help="add vibration of this size to the acceleration",
    )
    add(
        "--magnet",
        type=any_number,
        nargs=2,
        default=(0.0, 0.0),
        metavar=("FROM", "TO"),
        help="disturb the magnetic field between these two times, in seconds",
    )
    add(
        "--accelerate",
        type=any_number,
        nargs=3,
        default=(0.0, 0.0, 0.0),
        metavar=("FROM", "TO", "M/S^2"),
        help="add a constant acceleration between these two times, in seconds",
    )


def run(arguments: argparse.Namespace) -> None:
    if arguments.duration * arguments.rate < 2:
        raise ValueError("that gives fewer than two samples; raise --duration or --rate")
    if arguments.scene == simulator.DRIVE and arguments.accelerate[2]:
        raise ValueError("a drive has accelerations of its own; leave out --accelerate or --scene")
    scenario = replace(
        simulator.Scenario() if arguments.ideal else simulator.TYPICAL,
        duration=arguments.duration,
        rate=arguments.rate,
        seed=arguments.seed,
        scene=arguments.scene,
        yaw_reference_rate=arguments.yaw_reference,
        vibration=arguments.vibration,
        magnet=tuple(arguments.magnet),
        acceleration=arguments.accelerate[2],
        accelerating=tuple(arguments.accelerate[:2]),
    )
    with staged(arguments.output) as path:
        write_simulation(path, simulator.simulated_blocks(scenario), _SIMULATION_START)

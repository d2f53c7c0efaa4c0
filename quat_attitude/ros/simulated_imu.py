"""The simulated IMU of demo.launch.py: an hour of swaying, stamped from now on."""

import sys
import time
from dataclasses import replace
from itertools import groupby

from rclpy.node import Node

from ..aids.magnetometer import MAGNETOMETER
from ..parameters.sections import NODE_NAME
from ..samples import SECOND
from ..simulation import simulator
from .demo_faults import DEMO_SECONDS, FAULTS, SPELL_SECONDS, STOPPED
from .player import Player
from .process import ros_process


def main() -> None:
    fault = sys.argv[1].removeprefix("fault=")
    with ros_process() as stop:
        node = Node("simulated_imu")
        player = Player(node, stop, MAGNETOMETER.inputs)
        player.prepare([], listener=NODE_NAME)
        scenario = replace(simulator.TYPICAL, duration=DEMO_SECONDS, rest=2.0)
        start, spell = node.get_clock().now().nanoseconds, SPELL_SECONDS * SECOND
        samples = simulator.simulated_samples(scenario, start, **FAULTS.get(fault, {}))
        for silent, some in groupby(
            samples, lambda s: fault == STOPPED and (s.stamp - start) // spell % 2
        ):
            if silent:
                player.sleep_until(time.monotonic() + SPELL_SECONDS)
            else:
                player.play(some)
            if stop.requested:
                break
        node.destroy_node()

"""The simulated IMU of demo.launch.py: an hour of swaying or driving, stamped from now on."""

import random
import sys
import time
from dataclasses import replace
from itertools import groupby

from rclpy.node import Node

from ..aids import inputs_of
from ..aids.gnss import GNSS
from ..aids.magnetometer import MAGNETOMETER
from ..parameters.sections import NODE_NAME
from ..samples import SECOND
from ..simulation import simulator
from .demo_faults import DEMO_SECONDS, FAULTS, SPELL_SECONDS, STOPPED
from .player import Player
from .process import ros_process


def main() -> None:
    given = dict(word.split("=") for word in sys.argv[1:3])
    fault, scene = given["fault"], given["scene"]
    scenario = replace(simulator.TYPICAL, duration=DEMO_SECONDS, rest=2.0, scene=scene)
    aids = [MAGNETOMETER]
    if scene == simulator.DRIVE:
        # It starts at another heading each time, and waits for long enough to show the open fan.
        scenario = replace(scenario, seed=random.randrange(1 << 32), rest=6.0)
        aids.append(GNSS)
    with ros_process() as stop:
        node = Node("simulated_imu")
        player = Player(node, stop, inputs_of(aids))
        player.prepare([], listener=NODE_NAME)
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

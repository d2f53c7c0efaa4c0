"""The simulated IMU of demo.launch.py: an hour of swaying, stamped from now on."""

from dataclasses import replace

from rclpy.node import Node

from ..parameters.sections import NODE_NAME
from ..simulation import simulator
from .player import Player
from .process import ros_process


def main() -> None:
    with ros_process() as stop:
        node = Node("simulated_imu")
        player = Player(node, stop)
        player.prepare([], listener=NODE_NAME)
        scenario = replace(simulator.TYPICAL, duration=3600.0, rest=2.0)
        player.play(simulator.simulated_samples(scenario, node.get_clock().now().nanoseconds))
        node.destroy_node()

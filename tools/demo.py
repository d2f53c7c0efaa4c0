"""`./dev demo`: the node on a simulated IMU, and a plot of its estimate against the truth."""

import importlib.util
import math
import sys
from dataclasses import replace
from pathlib import Path

from quat_attitude import convert, rotation
from quat_attitude.estimation.batches import track
from quat_attitude.estimation.blocks import Block
from quat_attitude.estimation.tracker import Tracker
from quat_attitude.recordings.reports import plot
from quat_attitude.recordings.reports.trace import Trace
from quat_attitude.samples import SECOND
from quat_attitude.screening.health import Health
from quat_attitude.settings import Settings
from quat_attitude.simulation import simulator

SCENARIO = replace(simulator.TYPICAL, duration=20.0, rest=3.0)
FIGURE = Path("demo.png")


def main() -> None:
    tracker = Tracker(Settings(), Health(print))
    if importlib.util.find_spec("rclpy"):
        from .demo_ros import run_node

        block, title = run_node(SCENARIO), "The node on a simulated IMU"
    else:
        print(
            "No ROS here: the node, its services, DDS and RViz are left out. Running the "
            "estimator alone."
        )
        block = Block.join(list(track(tracker, simulator.simulated_samples(SCENARIO, SECOND))))
        title = "The estimator on a simulated IMU"
        print(
            "The last attitude as PX4 writes it:", convert(block.wxyz[-1], "wxyz", "px4").round(4)
        )
    errors = rotation.angle_between(block.wxyz, block.device_wxyz)
    trace = Trace(tracker)
    trace.add(block)
    plot.draw(FIGURE, trace.curves(), title, recorded="truth")
    print(f"{len(block)} estimates; the last is {math.degrees(errors[-1]):.2f}° from the truth.")
    print(f"Plot: {FIGURE.resolve()}")


if __name__ == "__main__":
    try:
        main()
    except KeyboardInterrupt:
        sys.exit(130)

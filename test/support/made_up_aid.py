"""An aid that the package does not know: a turntable's encoder, which tells the gyro's bias.

usage: python made_up_aid.py node|command|python ARGUMENT...

Registers it, and then runs the node, the command line or some Python code.
"""

import sys
from math import isfinite
from typing import NamedTuple

import numpy as np

from quat_attitude import aids
from quat_attitude.aids.declaration import Argument, Column, Declaration, Input, flat_type
from quat_attitude.aids.screen import Screen
from quat_attitude.filtering.aid import Aid
from quat_attitude.filtering.kalman import Measurement
from quat_attitude.filtering.model import GYRO_BIAS
from quat_attitude.messages.flat import Flat, xyz
from quat_attitude.screening.health import AidFault
from quat_attitude.settings import Setting

DEFECT = 13.0  # the rate on which the aid fails


class TableSample(NamedTuple):
    stamp: int
    rate: float  # rad/s about the IMU's z
    frame: None = None
    arrival: int | None = None


class Turntable(Aid):
    def prepare(self, step, kalman, readings):
        self._rates = [rate for _, rate in readings]
        if DEFECT in self._rates:
            raise ZeroDivisionError("made-up defect")

    def measurements(self, step, kalman):
        variance, z = self.settings["table_sigma"] ** 2, GYRO_BIAS.start + 2
        for rate in self._rates:
            bias = np.array([step.window.gyro[2] - rate])
            yield Measurement("table", np.ones((1, 1)), bias, variance, 25.0, first_state=z)


INVALID = AidFault("table_invalid", "Skipped a turntable's rate of {}.")
OUT_OF_STEP = AidFault("table_out_of_step", "Skipped a turntable's rate stamped {} off.")
ABSENT = AidFault("table_absent", "The turntable is silent. Check its {channel}.")


class TableScreen(Screen):
    def __init__(self, settings, health):
        super().__init__(settings, health)
        self._queue = self.new_queue(OUT_OF_STEP, ABSENT)

    def add(self, sample, now):
        if isfinite(sample.rate):
            self._queue.add(sample.stamp, sample.rate, now)
        else:
            self.health.report(INVALID, sample.rate)

    def take(self, now, window, strapdown):
        return self._queue.take(now, window.seconds)


MESSAGE = flat_type(
    "geometry_msgs/msg/PointStamped",
    xyz("point"),
    lambda flat, arrival: TableSample(flat.stamp, flat.numbers[2], None, arrival),
    lambda sample: Flat(sample.stamp, "", (0.0, 0.0, sample.rate)),
)
TURNTABLE = Declaration(
    name="table",
    noun="turntable",
    switch="use_table",
    settings={
        "use_table": Setting(False, "Take the rate of turn from the turntable."),
        "table_sigma": Setting(0.002, "Of that rate, rad/s.", limits=(1e-4, 1.0)),
    },
    filter=Turntable,
    screen=TableScreen,
    faults=(INVALID, OUT_OF_STEP, ABSENT),
    inputs=(Input("table/rate", "table_topic", "the turntable", TableSample, (MESSAGE,)),),
    arguments=(Argument("table_rate", (1,)),),
    from_arguments=lambda stamp, values, _: [TableSample(stamp, *values["table_rate"])],
    columns=(Column("table_rate", "gyro", "table rate", telling=True),),
    suggestion=lambda sources: f"there is a turntable in {sources[0]}",
)

if __name__ == "__main__":
    aids.register(TURNTABLE)
    program = sys.argv.pop(1)
    if program == "python":
        exec(sys.argv[1])
    elif program == "node":
        from quat_attitude.ros.node import main

        sys.exit(main())
    else:
        from quat_attitude.cli import main

        sys.exit(main(sys.argv[1:]))

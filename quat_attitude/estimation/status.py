"""How the estimate stands, in one value: all that diagnostics and summaries get to see."""

from typing import NamedTuple

from ..rotation.scalar import Vec
from ..samples import Belief
from ..screening.health import Fault


class Status(NamedTuple):
    belief: Belief
    has_north: bool
    wants_turn: bool  # to learn the magnetometer's offset, without which north may be wrong
    mag_bias: Vec | None  # once learned: the values for mag_bias_x, _y and _z
    odom_in_use: bool  # whether its speed or its rate of turn is trusted now
    odom_share: float  # of the time, in which odometry was trusted and used
    sensor_frame: str | None  # None before the first sample
    samples_used: int
    samples_lost: int
    period: float  # s, the mean step of the stamps
    jitter: float  # s, a step's mean deviation
    accel_unit: str | None  # None while the acceleration shows no gravity
    accel_scale: float  # from that unit to m/s²
    suspected_gyro_unit: str  # empty unless the rates look like another unit
    # Faults that are a state rather than an event, and whether each holds now.
    standing: dict[Fault, bool]

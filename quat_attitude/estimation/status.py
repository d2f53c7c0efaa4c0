"""How the estimate stands, in one value: all that diagnostics and summaries get to see."""

from typing import NamedTuple

from ..aids.screen import Report
from ..samples import AidStatus, Belief
from ..screening.health import AnyFault


class Status(NamedTuple):
    belief: Belief
    has_north: bool
    heading_source: str  # the name of the aid that holds yaw now, or "gyro"
    aids: dict[str, AidStatus]  # of those that are on
    reports: dict[str, Report]  # of all aids, in words
    sensor_frame: str | None  # None before the first sample
    samples_used: int
    samples_lost: int
    period: float  # s, the mean step of the stamps
    jitter: float  # s, a step's mean deviation
    accel_unit: str | None  # None while the acceleration shows no gravity
    accel_scale: float  # from that unit to m/s²
    suspected_gyro_unit: str  # empty unless the rates look like another unit
    # Faults that are a state rather than an event, and whether each holds now.
    standing: dict[AnyFault, bool]

"""The state of the estimate as one value. Diagnostics and summaries use only this."""

from typing import NamedTuple

from ..aids.screen import Report
from ..samples import AidStatus, Belief
from ..screening.health import AnyFault


class Status(NamedTuple):
    belief: Belief
    has_north: bool
    heading_source: str  # the name of the aid that corrects yaw now, or "gyro"
    aids: dict[str, AidStatus]  # for the aids that are on
    reports: dict[str, Report]  # for all aids, as text
    sensor_frame: str | None  # None before the first sample
    samples_used: int
    samples_lost: int
    period: float  # s, the mean step of the stamps
    jitter: float  # s, a step's mean deviation
    accel_unit: str | None  # None while the acceleration shows no gravity
    accel_scale: float  # from that unit to m/s²
    suspected_gyro_unit: str  # empty unless the rates look like another unit
    # Lasting faults, as opposed to single events, and whether each is active now.
    standing: dict[AnyFault, bool]

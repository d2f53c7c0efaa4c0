"""Puts what the filter has found wrong with a sensor into words."""

from cmath import phase
from collections.abc import Callable
from math import degrees, hypot

from ..samples import Findings
from ..settings import ABOUT
from .health import Fault, Health

# A bias is reported beyond this many times gyro_bias_limit; nearer to it, it does no harm.
_LARGE_BIAS = 1.5
_BIAS_ROOM = 1.3  # the advised limit over the bias, which moves as the sensor warms
_REVERSED, _ASKEW = 150, 30  # degrees between odometry and the motion, beyond which each is said
_LARGE_OFFSET = 0.2  # share of the field: it turns north by 15 degrees or more


def report(findings: Findings, bias_limit: float, cause: Callable[[], str], health: Health) -> None:
    """`cause` names what is likely wrong with a gyro that disagrees."""
    explained = health.standing.get(Fault.GYRO_UNIT_WRONG, False)
    disagrees = findings.gyro_disagrees and not explained
    health.hold(Fault.GYRO_DISAGREES, disagrees, cause() if disagrees else "")
    largest = max(map(abs, findings.proven_bias))
    large = largest > bias_limit and hypot(*findings.proven_bias) > _LARGE_BIAS * bias_limit
    remedy = _bias_remedy(largest, bias_limit) if large else ""
    health.hold(Fault.GYRO_BIAS_LARGE, large and not findings.gyro_disagrees, largest, remedy)
    health.hold(Fault.MAG_AXES, findings.mag_axes_differ)
    if findings.mag_offset_share > _LARGE_OFFSET and not health.counts[Fault.MAG_UNCALIBRATED]:
        health.report(Fault.MAG_UNCALIBRATED)
    misfit = findings.wheel_misfit
    health.hold(Fault.ODOM_DISAGREES, misfit is not None, _odometry_cause(misfit or 1))


def _bias_remedy(bias: float, limit: float) -> str:
    wider = min(_BIAS_ROOM * bias, ABOUT["gyro_bias_limit"]["limits"][1])
    return f"Raise gyro_bias_limit to {wider:.2g}, or run" if wider > limit else "Run"


def _odometry_cause(misfit: complex) -> str:
    angle = abs(degrees(phase(misfit)))
    if angle > _REVERSED:
        return "its sign seems to be reversed"
    if angle > _ASKEW:
        return f"it points about {round(angle, -1):.0f} degrees off the way that the IMU moves"
    return f"it reads about {abs(misfit):.2g} times the true speed"

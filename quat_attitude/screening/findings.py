"""Puts what the filter has found wrong with the gyro into words."""

from math import hypot

from ..samples import Findings
from ..settings import ABOUT
from .health import Fault, Health

_LARGE_BIAS = 1.5  # times gyro_bias_limit; nearer to the limit, a bias does no harm
_BIAS_ROOM = 1.3  # the advised limit over the bias, which moves as the sensor warms

# Each of these faults makes the gyro seem wrong, and is reported instead.
_KNOWN_CAUSES = (Fault.GYRO_UNIT_WRONG, Fault.IMU_COPIED, Fault.ACCEL_CONSTANT, Fault.STAMP_PACE)
_ANY_CAUSE = (
    "its axes may be mirrored or swapped, its range or unit may be wrong, or its bias may be "
    "unstable"
)
_GRAVITY = (
    "gravity, so the attitude is wrong: {}. Turn the sensor by hand while recording, and run "
    "quat-attitude calibrate"
)


def report(
    findings: Findings, bias_limit: float, cause: str, objection: str, health: Health
) -> None:
    """`cause` is what was found wrong with the gyro's axes or scale, if anything, and `objection`
    is an aid's evidence against the gyro."""
    disagrees = findings.gyro_disagrees or bool(cause)
    against = _GRAVITY.format(cause or _ANY_CAUSE) if disagrees else objection
    blamed = bool(against) and not any(map(health.standing.get, _KNOWN_CAUSES))
    health.hold(Fault.GYRO_DISAGREES, blamed, against)
    largest = max(map(abs, findings.proven_bias))
    large = largest > bias_limit and hypot(*findings.proven_bias) > _LARGE_BIAS * bias_limit
    remedy = _bias_remedy(largest, bias_limit) if large else ""
    health.hold(Fault.GYRO_BIAS_LARGE, large and not disagrees, largest, remedy)


def _bias_remedy(bias: float, limit: float) -> str:
    wider = min(_BIAS_ROOM * bias, ABOUT["gyro_bias_limit"]["limits"][1])
    return f"Raise gyro_bias_limit to {wider:.2g}, or run" if wider > limit else "Run"

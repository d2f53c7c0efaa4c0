"""Puts what the filter has found wrong with a sensor into words."""

from cmath import phase
from math import degrees, hypot, pi

from ..samples import Findings
from ..settings import ABOUT
from .health import Fault, Health

_LARGE_BIAS = 1.5  # times gyro_bias_limit; nearer to the limit, a bias does no harm
_BIAS_ROOM = 1.3  # the advised limit over the bias, which moves as the sensor warms
_ASKEW = pi / 6  # rad between odometry and the motion, or its reverse, beyond which that is said
_STUCK = 0.1  # a gyro that turns less than this share of the wheels' rate may be on a stuck robot

_ANY_CAUSE = "its axes may be mirrored or exchanged, its range or unit wrong, or its bias unsteady"
_GRAVITY = (
    "gravity, so the attitude is wrong: {}. Turn the sensor by hand while recording, and run "
    "quat-attitude calibrate"
)
_SPEED = (
    "the acceleration, so its speed is left unused: {}. Check its sign, its unit (m/s) and the "
    "IMU's mounting"
)
_TURNS = (
    "the gyro turns {:.2g} times as fast as odometry says. Either the gyro's axis about the "
    "vertical has a wrong sign or range, and yaw is wrong, or odometry's rate of turn has, or the "
    "wheels slip. Drive one full turn to the left: both should give +360 degrees"
)


def report(findings: Findings, bias_limit: float, cause: str, health: Health) -> None:
    """`cause` is what was found wrong with the gyro's axes or scale, if anything."""
    wheels, compass = findings.aids.get("odom"), findings.aids.get("mag")
    factor, ratio = wheels.details if wheels else (None, None)
    turns = "" if ratio is None else _TURNS.format(ratio)
    disagrees = findings.gyro_disagrees or bool(cause)
    blamed = disagrees or abs(ratio or 0.0) > _STUCK
    against = _GRAVITY.format(cause or _ANY_CAUSE) if disagrees else f"the wheels: {turns}"
    health.hold(
        Fault.GYRO_DISAGREES, blamed and not health.standing.get(Fault.GYRO_UNIT_WRONG), against
    )
    against = _SPEED.format(_speed_cause(factor)) if factor else f"the gyro: {turns}"
    health.hold(Fault.ODOM_DISAGREES, bool(factor or turns), against)
    largest = max(map(abs, findings.proven_bias))
    large = largest > bias_limit and hypot(*findings.proven_bias) > _LARGE_BIAS * bias_limit
    remedy = _bias_remedy(largest, bias_limit) if large else ""
    health.hold(Fault.GYRO_BIAS_LARGE, large and not disagrees, largest, remedy)
    health.hold(Fault.MAG_AXES, bool(compass and compass.details.axes_differ))
    if compass and compass.details.offset_is_large and not health.counts[Fault.MAG_UNCALIBRATED]:
        health.report(Fault.MAG_UNCALIBRATED)


def _bias_remedy(bias: float, limit: float) -> str:
    wider = min(_BIAS_ROOM * bias, ABOUT["gyro_bias_limit"]["limits"][1])
    return f"Raise gyro_bias_limit to {wider:.2g}, or run" if wider > limit else "Run"


def _speed_cause(factor: complex) -> str:
    if (angle := abs(phase(factor))) > pi - _ASKEW:
        return "its sign seems to be reversed"
    if angle > _ASKEW:
        return f"it points about {round(degrees(angle), -1):.0f} degrees off the way the IMU moves"
    return f"it reads about {abs(factor):.2g} times the true speed"

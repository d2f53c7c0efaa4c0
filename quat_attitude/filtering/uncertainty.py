"""The covariance that is published: the filters' own, plus the errors that they do not model."""

from math import cos, pi, radians, sin

from ..rotation.scalar import Vec
from ..samples import Covariance
from .world import World

UNKNOWN_VARIANCE = pi**2 / 3  # of an angle that could be anything
TILT_FLOOR = radians(0.18)  # how truly the axes are aligned
TIMING = 0.0015  # s by which a reading may trail its stamp
# Tilt error for each m/s of a vehicle's surge: slow manoeuvres last longer than the filter assumes.
DRIVING_TILT = radians(1.2)
NORTH_SIGMA = radians(2.0)  # of the local field's bearing
START_YAW_SIGMA = radians(0.1)
YAW_CREEP = radians(0.02)  # rad/s that yaw's sigma grows by at least, without a magnetometer


def published_covariance(
    tilt: tuple[float, float, float],
    yaw_variance: float,
    rate_squared: float,
    world: World,
    yaw: float,
    pending: Vec = (0.0, 0.0, 0.0),
) -> Covariance:
    """`tilt` is (xx, xy, yy) in the level frame, which `yaw` turns to ENU.

    `pending` is a correction, about the world's axes, that has not been published yet.
    """
    xx, xy, yy = tilt
    xy, world_yaw = world.z_up * xy, world.yaw_of_level(yaw)
    shrink = min(1.0, 2 * UNKNOWN_VARIANCE / (xx + yy))
    mean, half, xy = shrink * (xx + yy) / 2, shrink * (xx - yy) / 2, shrink * xy
    c, s = cos(2 * world_yaw), sin(2 * world_yaw)
    half, xy = c * half - s * xy, s * half + c * xy
    timing = TIMING**2 * rate_squared / 3
    mean += TILT_FLOOR**2 + timing
    x, y, z = pending
    xy += x * y
    zz = min(yaw_variance + timing + z * z, UNKNOWN_VARIANCE)
    return (mean + half + x * x, xy, 0.0, xy, mean - half + y * y, 0.0, 0.0, 0.0, zz)

"""One window's odometry, brought to the IMU."""

from typing import NamedTuple

from ...rotation import scalar
from ...rotation.scalar import ZERO, Quat, Vec
from ..aid import Readings
from ..history import History

WHEEL_LAG = 0.1  # s by which odometry may trail its stamps


class Odometry(NamedTuple):
    """The mean of a window's twists. Vectors are in the strapdown frame."""

    age: float  # s before the window's end
    velocity: Vec | None  # of the IMU
    rate: Vec  # of the body, by the gyro
    strapdown: Quat
    turn_rate: float | None  # rad/s
    # Of odometry's own point, and in the IMU's frame. Rocking moves the IMU, but not the wheels.
    own_velocity: Vec = ZERO


def mean_odometry(twists: Readings, history: History) -> Odometry:
    stamp = sum(stamp for stamp, _ in twists) // len(twists)
    _, latest = twists[-1]
    strapdown = history.attitude_at(stamp)
    rate = history.rate_at(stamp)
    turn_rates = [twist.turn_rate for _, twist in twists if twist.turn_rate is not None]
    turn_rate = sum(turn_rates) / len(turn_rates) if turn_rates else None
    velocities = [
        scalar.rotate(history.attitude_at(then), twist.velocity)
        for then, twist in twists
        if twist.velocity
    ]
    velocity, own_velocity = None, ZERO
    if velocities:
        x, y, z = (sum(part) / len(part) for part in zip(*velocities, strict=True))
        own_velocity = scalar.rotate(scalar.conjugate(strapdown), (x, y, z))
        dx, dy, dz = scalar.cross(rate, scalar.rotate(strapdown, latest.lever))
        velocity = (x + dx, y + dy, z + dz)
    return Odometry(history.age(stamp), velocity, rate, strapdown, turn_rate, own_velocity)

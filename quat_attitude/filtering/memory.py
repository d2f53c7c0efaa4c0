"""What one run of the filter hands to the next, and how far the next may trust it.

A remembered offset of the gyro or the magnetometer is never put into a Kalman filter's state. It
becomes one more grade in that sensor's mixture prior (mixture.py). So a wrong value loses its
weight as soon as the readings contradict it. The wheels' scales are only start values.
"""

from collections.abc import Mapping, Sequence
from math import atan2, hypot, radians, sqrt

from ..rotation import scalar
from ..rotation.scalar import Quat
from ..samples import LastAttitude, Learned
from .kalman import Gaussian, Kalman
from .mixture import Grade
from .model import GYRO_BIAS, LARGEST_BIAS
from .scales import UNKNOWN_VARIANCE

UNSEEN_RATE = radians(10.0)  # rad/s that the body may have turned at during a gap, at least

KNOWN_BIAS = radians(0.3)  # rad/s; a bias with a larger sigma on any axis is not kept
# How a gyro's bias changes while the node is not running, in rad/s: at once, per √s, and at most.
# The last holds after a power cycle.
BIAS_CHANGE = (radians(0.02), radians(0.005), radians(0.1))
REMEMBERED_WEIGHT = 30.0  # of that grade; those of an unknown gyro add up to about 4
LEARNED_SHARE = 0.7  # of a state's first sigma, below which it counts as learned
START_SIGMAS = 2.0  # a start value further out could keep the right one outside a gate


def restored_yaw_variance(attitude: LastAttitude) -> float:
    """As after a gap in the samples of the same length."""
    unseen = (attitude.rate**2 + UNSEEN_RATE**2) * attitude.age**2
    return min(attitude.yaw_variance + unseen, UNKNOWN_VARIANCE)


def with_heading_of(q: Quat, other: Quat) -> Quat:
    """`q`, turned about the world's z to be as near as possible to `other`."""
    w, _, _, z = scalar.multiply(other, scalar.conjugate(q))
    return scalar.multiply(scalar.exp(0.0, 0.0, 2 * atan2(z, w)), q)


def learned_bias(estimate: Gaussian) -> dict[str, Learned]:
    bias = learned_states(estimate, GYRO_BIAS)
    return {"gyro_bias": bias} if max(bias.sigmas) < KNOWN_BIAS else {}


def remembered_bias(learned: Mapping[str, Learned]) -> list[Grade]:
    bias = group(learned, "gyro_bias", 3)
    if not bias or max(map(abs, bias.values)) > LARGEST_BIAS:
        return []
    x, y, z = bias.values
    sigma = widened(max(bias.sigmas), bias.age, *BIAS_CHANGE)
    return [Grade(sigma, REMEMBERED_WEIGHT, (x, y, z))]


def learned_states(estimate: Gaussian, states: slice) -> Learned:
    sigmas = abs(estimate.P.diagonal()[states]) ** 0.5
    return Learned(tuple(estimate.x[states].tolist()), tuple(sigmas.tolist()))


def is_learned(kalman: Kalman, state: int) -> bool:
    return bool(kalman.P[state, state] < (LEARNED_SHARE * kalman.sigmas[state]) ** 2)


def start_from(kalman: Kalman, first_state: int, values: Sequence[float]) -> None:
    """Give states that have just joined these values, and leave their sigmas as they are."""
    for state, value in enumerate(values, first_state):
        sigma = kalman.sigmas.item(state)
        limit = START_SIGMAS * sigma
        kalman.reset(slice(state, state + 1), sigma**2, min(max(value, -limit), limit))


def group(learned: Mapping[str, Learned], name: str, size: int) -> Learned | None:
    """None if it is missing, or has another size, as it may in a file that was edited."""
    found = learned.get(name)
    return found if found and len(found.values) == size else None


def widened(sigma: float, age: float, least: float, walk: float, most: float) -> float:
    """The sigma of a remembered value. It is assumed to have changed by `least` at once, and then
    by a random walk of `walk` per √s, up to `most`."""
    return hypot(sigma, min(hypot(least, walk * sqrt(age)), most))

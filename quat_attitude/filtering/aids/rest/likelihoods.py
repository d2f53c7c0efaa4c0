"""How likely a steady rate is if the body rests, and how likely if it turns.

Turns are everyday events, at any rate. A bias that jumps is rare. These priors say so in numbers.
"""

from math import exp, log, pi, radians, sqrt
from typing import NamedTuple

# A new turn has any rate between these two, evenly in the logarithm.
SLOWEST_TURN, FASTEST_TURN = radians(0.3), radians(100.0)  # rad/s
UNKNOWN_BIAS_BLUR = radians(1.0)  # rad/s; the most by which an unknown bias blurs that density
TURN_SECONDS = 80.0  # for which a steady turn lasts, on average
# A turn that goes on keeps its rate, or else it is on a ramp. Like the chances below, these weights
# were tuned one by one, so their sum is only near 1.
SAME_RATE_WEIGHT, SAME_RATE_SIGMA = 0.75, radians(0.03)
RAMP_WEIGHT, RAMP_SIGMA = 0.3, radians(0.4)
RAMP_SLOPE = radians(0.02)  # rad/s², over the gap between two spells

# Besides its usual slow walk, the bias about the vertical may have changed in three ways.
NO_CHANGE_CHANCE = 0.5
WITH_OTHER_AXES_CHANCE = 0.5  # by as much as the bias on the other two axes has changed
FAST_WALK_CHANCE, FAST_WALK = 0.003, radians(0.03)  # rad/s/√s, as in a sudden draught of warm air
FAST_WALK_SECONDS = 300.0  # for which that may go on
JUMP_CHANCE_PER_SECOND, JUMP_SIGMA = 1e-5, radians(2.0)  # rad/s, as after a knock
LEAST_JUMP_SECONDS = 10.0  # that count for that chance, even directly after a rest

# The chance that the body still does what it did in the spell before, whether rest or turn.
STAYS_IN_SAME_SPELL = 0.8
STAYS_IF_RATE_CREPT = 0.93  # the rate changed only smoothly between the two
STAYS_AFTER_LONG_GAP, STAYS_MORE_AFTER_SHORT_GAP, SHORT_GAP_SECONDS = 0.1, 0.8, 5.0


class Reading(NamedTuple):
    """The gyro's steady rate about the vertical, with its bias."""

    rate: float
    variance: float


class BiasFit(NamedTuple):
    likelihood: float
    change_variance: float  # of the kind of change in the bias that fits best


def normal(deviation: float, variance: float) -> float:
    return exp(-deviation * deviation / (2 * variance)) / sqrt(2 * pi * variance)


def as_bias(deviation: float, variance: float, age: float, horizontal_change: float) -> BiasFit:
    """The reading deviates from a bias that was last measured `age` seconds ago.

    `variance` is that of the deviation if the bias has only walked as usual.
    """
    changes = (
        (NO_CHANGE_CHANCE, 0.0),
        (WITH_OTHER_AXES_CHANCE, horizontal_change**2),
        (FAST_WALK_CHANCE, FAST_WALK**2 * min(age, FAST_WALK_SECONDS)),
        (JUMP_CHANCE_PER_SECOND * (age + LEAST_JUMP_SECONDS), JUMP_SIGMA**2),
    )
    fits = [(chance * normal(deviation, variance + change), change) for chance, change in changes]
    return BiasFit(sum(likelihood for likelihood, _ in fits), max(fits)[1])


def as_new_turn(deviation: float, variance: float) -> float:
    """The deviation from the bias is the rate of a turn, to either side."""
    rate = sqrt(deviation**2 + min(variance, UNKNOWN_BIAS_BLUR**2))
    return 1 / (2 * log(FASTEST_TURN / SLOWEST_TURN) * (rate + SLOWEST_TURN))


def as_same_turn(reading: Reading, before: Reading, gap: float) -> float:
    """The turn of the spell `before` goes on, `gap` seconds later."""
    change = reading.rate - before.rate
    variance = max(reading.variance, before.variance) + SAME_RATE_SIGMA**2
    ramp = RAMP_SIGMA**2 + (RAMP_SLOPE * gap) ** 2
    same_rate = SAME_RATE_WEIGHT * normal(change, variance)
    return same_rate + RAMP_WEIGHT * normal(change, variance + ramp)


def turn_lasts(seconds: float) -> float:
    return exp(-seconds / TURN_SECONDS)


def stays_after(gap: float) -> float:
    return STAYS_AFTER_LONG_GAP + STAYS_MORE_AFTER_SHORT_GAP * exp(-gap / SHORT_GAP_SECONDS)

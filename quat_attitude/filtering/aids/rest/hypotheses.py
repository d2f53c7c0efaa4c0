"""Rest or turn? The gyro cannot tell a steady turn about the vertical from its own bias.

So a few hypotheses are kept, as in a Gaussian-sum filter. Each is one way to label the spells so
far as "rest" or "turn", and has the bias and the yaw that follow from its labels. During a spell,
each hypothesis has two children: in one the body rests, and in the other it turns. When the spell
is closed, the most likely children replace their parents.

The Kalman filter follows the *leader*, which is the most likely hypothesis. The others are its
*rivals*. While a rival is likely too, the difference between the two adds to yaw's variance.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from math import dist, inf, radians
from typing import NamedTuple

from ....rotation.scalar import ZERO, Vec, cross
from ...model import BIAS_WALK
from . import likelihoods
from .likelihoods import Reading

MOST_HYPOTHESES = 5
TAKEOVER_RATIO = 1.5  # times as likely as the leader that a rival must be to replace it
SAME_YAW = radians(1.0)  # hypotheses are merged if their yaw is this close, and their bias alike
LEAST_WEIGHT = 1e-30  # keeps a reading that fits no hypothesis from dividing by zero

RIVAL_SHARE = 0.05  # the probability from which a rival counts for yaw's variance
RIVAL_GAIN = 0.55  # on the square of its difference from the leader
RIVAL_BIAS_SIGMA = radians(0.7)  # rad/s; the most that counts of a rival's own uncertainty
NORTH_LAG_SECONDS = 10.0  # in which a source of north takes away the drift from a wrong bias

# How much more likely a bias, with its variance, is over all grades of gyro than for a raw one.
Prior = Callable[[float, float], float]


@dataclass
class Hypothesis:
    """A Kalman filter with two states: yaw, and the gyro's bias about the vertical."""

    bias: float
    variance: float  # of the bias
    weight: float = 1.0  # its likelihood, for a raw gyro
    share: float = 1.0  # its probability, over all grades of gyro
    yaw: float = 0.0  # only differences between hypotheses mean anything
    covariance: float = 0.0  # of -yaw and the bias: a larger bias means that it turned less
    age: float = 0.0  # seconds since its latest rest
    rests: bool = False  # the label of the latest spell
    bias_at_rest: Vec = ZERO  # on all three axes, at its latest rest

    @property
    def drift_seconds(self) -> float:
        """The seconds for which an error of the bias has been turning yaw."""
        return self.covariance / self.variance


class Evidence(NamedTuple):
    """What the present spell says."""

    reading: Reading
    seconds: float  # since the spell began
    smooth_seconds: float  # since the rate last changed abruptly
    rest_chance: float  # before the rate is looked at
    could_be_bias: bool  # whether a gyro can have so large a bias at all
    up: Vec
    bias: Vec  # on all three axes, as it is now; only its horizontal part is used
    bias_error: float  # of that horizontal part, rad/s
    leak: float  # the share of a true turn that may show on the horizontal axes


class Takeover(NamedTuple):
    """A rival has become the leader, so what the Kalman filter was told before is wrong."""

    yaw_change: float
    former_drift_seconds: float  # of the leader before, and so of the Kalman filter


class Doubt(NamedTuple):
    """The variance that the rivals add."""

    gyro_yaw: float = 0.0  # to a yaw that the gyro holds alone
    north: float = 0.0  # to a yaw that a source of north holds


NO_DOUBT = Doubt()


class Hypotheses:
    def __init__(self, bias_variance: float) -> None:
        self._parents = [Hypothesis(0.0, bias_variance)]
        self._children: list[Hypothesis] = []  # for each parent: its rest, then its turn
        self._leading_parent = 0
        self._leader_rests = False  # in the present spell
        self._reading: Reading | None = None  # of the present spell
        self._last_reading: Reading | None = None  # of the spell before it
        self._same_spell = False  # whether those are two pieces of one spell
        self._seconds_since_close = 0.0
        self._gap = inf  # seconds between those two spells
        # The integral of the gyro's reading over the present spell, or since yaw was given anew.
        self._turned = 0.0
        self._turned_seconds = 0.0
        self._unheld = 0.0  # what the filter's yaw turned in that spell before its rest began

    @property
    def leader(self) -> Hypothesis:
        if self._children:
            return self._children[self._child_index(self._leading_parent, self._leader_rests)]
        return self._parents[self._leading_parent]

    @property
    def says_no_turn(self) -> bool:
        """Whether there is a spell, and the leader takes it for rest."""
        return bool(self._children) and self._leader_rests

    @property
    def has_rivals(self) -> bool:
        return len(self._children or self._parents) > 1

    @property
    def open_seconds(self) -> float:
        """Of the present spell, since it began or was last closed."""
        return self._seconds_since_close - self._gap if self._children else 0.0

    def restart(self, bias: float, variance: float) -> None:
        """Drop the rivals, and give the leader this bias."""
        self._parents = [Hypothesis(bias, variance, bias_at_rest=self.leader.bias_at_rest)]
        self._children = []
        self._leading_parent = 0
        self._leader_rests = False
        self._last_reading = None
        self._unheld = 0.0

    def predict(self, rate: float, dt: float) -> None:
        """One window. `rate` is the gyro's reading about the vertical."""
        self._seconds_since_close += dt
        self._turned += rate * dt
        self._turned_seconds += dt
        for parent in self._parents:
            parent.yaw -= parent.bias * dt
            parent.covariance += parent.variance * dt
            parent.variance += BIAS_WALK**2 * dt
            parent.age += dt

    def follow(self, bias_change: float, variance_ratio: float) -> None:
        """Another aid has taught the Kalman filter about the bias. The leader learns the same."""
        leader = self._parents[self._leading_parent]
        leader.yaw -= leader.drift_seconds * bias_change
        leader.bias += bias_change
        leader.variance *= variance_ratio
        leader.covariance *= min(variance_ratio, 1.0)

    def tilt_axis(self, bias_change: float, added_variance: float) -> None:
        """The vertical has moved in the body, so the bias about it is a slightly different one."""
        for parent in self._parents:
            parent.bias += bias_change
            parent.variance += added_variance
        if self._last_reading:
            rate, variance = self._last_reading
            self._last_reading = Reading(rate + bias_change, variance + added_variance)

    def forget_yaw(self) -> None:
        """Yaw has been given anew, so the past no longer changes it."""
        for hypothesis in self._parents + self._children:
            hypothesis.yaw = hypothesis.covariance = 0.0
        self._turned = self._turned_seconds = self._unheld = 0.0

    def end_spell(self) -> None:
        """Call in each window that belongs to no spell."""
        if self._children:
            self.close()
        self._same_spell = False
        self._leader_rests = False

    def weigh(self, evidence: Evidence, prior: Prior) -> Takeover | None:
        """In a spell: renew the children, and choose the leader among them."""
        if not self._children:
            self._open(evidence)
        self._reading = evidence.reading
        stays = self._chance_to_stay(evidence)
        children = []
        for parent in self._parents:
            children.append(self._resting_child(parent, evidence, stays))
            children.append(self._turning_child(parent, evidence, stays))
        self._children = children

        former, former_parent = self.leader, self._leading_parent
        best = _rank(children, prior)
        if children[best].share <= TAKEOVER_RATIO * former.share:
            return None
        self._leading_parent = best // 2
        self._leader_rests = children[best].rests
        if self._leading_parent == former_parent and self._leader_rests:
            # A rest begins, which undoes nothing. The filter holds yaw only from now on.
            self._unheld = self._turned - former.bias * self._turned_seconds
            return None
        yaw_change = self.leader.yaw - (former.yaw + self._unheld)
        self._unheld = 0.0
        return Takeover(yaw_change, former.drift_seconds)

    def reconsider(self, prior: Prior) -> Takeover | None:
        """Between spells: gravity goes on teaching the horizontal bias, and with it the gyro's
        grade. A good gyro makes a large vertical bias unlikely."""
        former = self.leader
        best = _rank(self._parents, prior)
        if self._parents[best].share <= TAKEOVER_RATIO * former.share:
            return None
        self._leading_parent = best
        return Takeover(self.leader.yaw - former.yaw, former.drift_seconds)

    def close(self) -> None:
        """Let the children replace their parents. The spell may go on, as a new piece."""
        leader = self.leader
        leader.yaw += self._unheld
        self._unheld = 0.0
        kept = [leader]
        for child in sorted(self._children, key=lambda child: -child.share):
            if child is leader:
                continue
            twin = next((other for other in kept if _alike(child, other)), None)
            if twin:
                twin.weight += child.weight
                twin.share += child.share
            elif len(kept) < MOST_HYPOTHESES:
                kept.append(child)
        total = sum(each.weight for each in kept) + LEAST_WEIGHT
        for each in kept:
            each.weight = each.weight / total + LEAST_WEIGHT
        self._parents = kept
        self._children = []
        self._leading_parent = 0
        self._last_reading = self._reading
        self._same_spell = True
        self._seconds_since_close = 0.0

    def doubt(self) -> Doubt:
        leader = self.leader
        gyro_yaw = north = 0.0
        for rival in self._children or self._parents:
            odds = (rival.share / RIVAL_SHARE) ** 3
            if rival is leader or odds < 1e-9:
                continue
            gain = RIVAL_GAIN * odds / (1 + odds)
            apart = (rival.yaw - leader.yaw) ** 2
            own = min(rival.variance, RIVAL_BIAS_SIGMA**2) * rival.drift_seconds**2
            drift = ((rival.bias - leader.bias) * NORTH_LAG_SECONDS) ** 2
            gyro_yaw = max(gyro_yaw, gain * (apart + own))
            north = max(north, gain * min(apart, drift))
        return Doubt(gyro_yaw, north)

    def _open(self, evidence: Evidence) -> None:
        """A spell, or its next piece, begins."""
        seconds = min(evidence.seconds, self._seconds_since_close)
        self._gap = self._seconds_since_close - seconds
        self._turned = evidence.reading.rate * seconds
        self._turned_seconds = seconds

    def _chance_to_stay(self, evidence: Evidence) -> float:
        """That the body still does what it did in the last spell, whether rest or turn."""
        if self._last_reading is None:
            return 0.0
        if self._same_spell:
            return likelihoods.STAYS_IN_SAME_SPELL
        if evidence.smooth_seconds > self._seconds_since_close:
            return likelihoods.STAYS_IF_RATE_CREPT
        return likelihoods.stays_after(self._gap)

    def _resting_child(self, parent: Hypothesis, evidence: Evidence, stays: float) -> Hypothesis:
        reading, seconds = evidence.reading, self._turned_seconds
        deviation = reading.rate - parent.bias
        fit = likelihoods.as_bias(
            deviation,
            parent.variance + reading.variance,
            parent.age,
            _horizontal_change(parent, evidence, deviation),
        )
        chance = stays * parent.rests + (1 - stays) * evidence.rest_chance

        # The Kalman update of the bias, and through their covariance, of yaw before the spell.
        variance = parent.variance + fit.change_variance
        innovation_variance = variance + reading.variance
        covariance = max(parent.covariance - parent.variance * seconds, 0.0)
        yaw_before_spell = parent.yaw - (self._turned - parent.bias * seconds)
        return Hypothesis(
            bias=parent.bias + deviation * variance / innovation_variance,
            variance=variance * reading.variance / innovation_variance,
            weight=parent.weight * chance * fit.likelihood * evidence.could_be_bias,
            yaw=yaw_before_spell - deviation * covariance / innovation_variance,
            covariance=covariance * reading.variance / innovation_variance,
            rests=True,
            bias_at_rest=evidence.bias,
        )

    def _turning_child(self, parent: Hypothesis, evidence: Evidence, stays: float) -> Hypothesis:
        reading = evidence.reading
        new_turn = likelihoods.as_new_turn(
            reading.rate - parent.bias, parent.variance + reading.variance
        )
        likelihood = (1 - stays) * (1 - evidence.rest_chance) * new_turn
        if self._last_reading and not parent.rests:
            likelihood += stays * likelihoods.as_same_turn(reading, self._last_reading, self._gap)
        likelihood *= likelihoods.turn_lasts(self._seconds_since_close - self._gap)
        return replace(parent, weight=parent.weight * likelihood, rests=False)

    @staticmethod
    def _child_index(parent: int, rests: bool) -> int:
        return 2 * parent + (0 if rests else 1)


def _rank(hypotheses: list[Hypothesis], prior: Prior) -> int:
    """Renew their shares. Returns the index of the most likely."""
    odds = [each.weight * prior(each.bias, each.variance) + LEAST_WEIGHT for each in hypotheses]
    total = sum(odds)
    for hypothesis, own in zip(hypotheses, odds, strict=True):
        hypothesis.share = own / total
    return odds.index(max(odds))


def _horizontal_change(parent: Hypothesis, evidence: Evidence, deviation: float) -> float:
    """How far the horizontal bias has surely moved since the parent's latest rest."""
    change = dist(cross(evidence.bias, evidence.up), cross(parent.bias_at_rest, evidence.up))
    return max(change - evidence.leak * abs(deviation) - evidence.bias_error, 0.0)


def _alike(one: Hypothesis, other: Hypothesis) -> bool:
    same_bias = (one.bias - other.bias) ** 2 < min(one.variance, other.variance)
    same_variance = 0.25 < one.variance / other.variance < 4
    same_yaw = abs(one.yaw - other.yaw) < SAME_YAW
    return one.rests == other.rests and same_bias and same_variance and same_yaw

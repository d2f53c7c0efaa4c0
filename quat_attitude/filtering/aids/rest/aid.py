"""Rest in the Kalman filter: its measurements, and the correction when the decision changes.

At rest the body does not turn about the vertical, which measures the gyro's bias about that axis.
Without vibration it does not tilt either, which measures the bias about the other two.
"""

from collections import deque
from collections.abc import Iterable
from math import dist, hypot, radians, sqrt
from typing import NamedTuple

import numpy as np

from ....rotation.checks import Array
from ....rotation.scalar import ZERO, Vec, cross
from ....samples import Window
from ....settings import GRAVITY, Settings
from ...aid import Aid, Step, Support
from ...gyro_prior import GyroPrior
from ...kalman import Gaussian, Kalman, Layout, Measurement, Prediction
from ...model import (
    BIAS_WALK,
    GYRO_BIAS,
    GYRO_MATRIX,
    LARGEST_BIAS,
    STILL_ANGLE_NOISE,
    YAW,
    YAW_STEP,
)
from ...motion import Motion
from .hypotheses import NO_DOUBT, Doubt, Evidence, Hypotheses, Takeover
from .likelihoods import Reading
from .spells import MEAN_SECONDS, RATE_RESOLUTION, Spell, SpellFinder

# The names of the measurements.
NO_TURN = "rest_no_turn"
NO_TILTING = "rest_no_tilting"
WAS_A_TURN = "rest_was_a_turn"  # gives back the bias from before a rest that was none

DELAY_WINDOWS = 5  # Readings are used this late, so that none holds the start of a turn.
WEIGH_SECONDS = 0.35  # between two decisions early in a spell
RECONSIDER_SECONDS = 1.0  # the same later in it, and between spells
FIRST_CLOSE_SECONDS, CLOSE_SECONDS = 5.0, 30.0  # a long spell is closed in pieces of this length
AXIS_RANGE = 0.5  # rad that the vertical may move in the body before the hypotheses start anew

# The errors of a spell's mean rate.
BIAS_NOISE = radians(0.05)  # rad/√s; a gyro's flicker keeps a short rest from telling more
LEAST_READING_SIGMA = radians(0.04)  # rad/s
LULL_RATE = radians(0.3)  # rad/s that a slow motion may keep up through a short spell
# A shaken body may be driving nearly straight. The state `veer` is its slow true turn.
VEER_SIGMA, VEER_WALK = radians(0.15), radians(0.005)  # rad/s, and per √s
VEER_SECONDS = 40.0  # a spell that lasts longer is no drive
HOLD_SHAKEN_SECONDS = 20.0  # after which yaw is held even under vibration

# The odds of rest against a steady turn, before the rate is looked at.
QUIET_ODDS, SHAKEN_ODDS = 3.0, 2.0
SWAYING_ODDS = 0.7  # a boat or an aircraft is about as likely to turn as to hold its course
PARKED_FACTOR, STRAIGHT_FACTOR = 10.0, 3.0  # wheels are no proof: the floor may turn
FIRST_SPELL_FACTOR = 15.0  # most machines are switched on at rest

MISALIGNMENT = 0.15  # share of a true turn that a raw gyro shows on the horizontal axes
LENGTH_ERROR = 0.02  # of the force's squared length, as a share; more is the pull of a bend
VERTICAL_OVER_HORIZONTAL = 4.0  # a large horizontal bias raises the limit by so many times itself
HORIZONTAL_ERROR_SIGMAS = 2.0  # that come off a change of the horizontal bias, to leave a sure one
JUMP_SIGMAS = 4.0  # beyond which the horizontal bias has jumped
JUMP_SECONDS = 2.5  # for which that must last; a shorter one may be a slow tilt
OVERRULE_SIGMAS = 3.0  # beyond which the Kalman filter would not reach the leader's bias by itself
OVERRULE_GAIN = 100.0  # on the variance that frees the bias to take the leader's value

_ROWS = np.eye(GYRO_BIAS.stop)


class AxisBias(NamedTuple):
    """The Kalman filter's bias about one axis."""

    value: float
    variance: float

    @staticmethod
    def of(kalman: Kalman, axis: Array) -> "AxisBias":
        variance = axis.dot(kalman.P[GYRO_BIAS, GYRO_BIAS]).dot(axis)
        return AxisBias(float(axis.dot(kalman.x[GYRO_BIAS])), float(variance))


class Rest(Aid):
    """The zero-rate update. Unlike a sensor's aid, it is driven by `detect` and not by `prepare`.

    `detect` comes first in a window, so it sees the other aids' support of the window before.
    """

    def __init__(self, settings: Settings, prior: GyroPrior) -> None:
        super().__init__(settings)
        self.spell: Spell | None = None  # the present one, if it is taken for "no turn"
        self.doubt = NO_DOUBT
        self._prior = prior
        self._finder = SpellFinder()
        self._hypotheses = Hypotheses(prior.variance)
        self._axis: Vec = ZERO  # in the body: the vertical that the hypotheses are about
        self._followed: AxisBias | None = None  # as the leader last saw it
        # Of yaw: from rivals that were dropped, and from noise in spells that did not hold it.
        self._lasting_variance = 0.0
        self._seconds = 0.0
        self._seconds_since_weighing = 0.0
        self._recent_rates: deque[Vec] = deque(maxlen=DELAY_WINDOWS + 1)
        self._measurements: list[Measurement] = []
        self._yaw_change = 0.0  # for the next prediction

    @property
    def at_rest(self) -> bool:
        """Whether the body rests. One that drives straight does not turn, but is not at rest."""
        return self.spell is not None and not self.spell.straight

    @property
    def holds_yaw(self) -> bool:
        """Whether yaw has been held still for some time, so its corrections are only of noise."""
        spell = self.spell
        return spell is not None and _surely_stands(spell) and spell.seconds > MEAN_SECONDS

    def add_states(self, layout: Layout) -> None:
        self._veer = layout.scalar(VEER_SIGMA, VEER_WALK)

    def interrupt(self) -> None:
        self._finder.interrupt()

    def forget_yaw(self) -> None:
        self._hypotheses.forget_yaw()
        self._lasting_variance = 0.0
        self.doubt = NO_DOUBT

    def detect(
        self, window: Window, motion: Motion, support: Support, kalman: Kalman, best: Gaussian
    ) -> None:
        """`best` is the estimate over all grades of gyro."""
        dt, hypotheses = window.seconds, self._hypotheses
        self._seconds += dt
        self._recent_rates.append(window.gyro)
        self._measurements = []
        was_no_turn = self.spell is not None
        spell = self._finder.update(window, motion.driving, support)

        if spell is None:
            hypotheses.end_spell()
        elif _is_due(spell, hypotheses.open_seconds):
            hypotheses.close()
        self._follow_filter(kalman, motion, was_no_turn, dt)
        hypotheses.predict(_along(window.gyro, self._axis), dt)
        self._seconds_since_weighing += dt
        if spell:
            self._decide(spell, kalman, best, was_no_turn, dt)
        elif hypotheses.has_rivals and self._seconds_since_weighing > RECONSIDER_SECONDS:
            self._reconsider(kalman)

        self.spell = spell if hypotheses.says_no_turn else None
        if self.spell and not self._measurements:
            if was_no_turn:
                self._measure_window(self.spell, kalman, best.x, dt)
            else:
                self._measure_mean_rate(self.spell, dt)

    def predict(self, step: Step, prediction: Prediction) -> None:
        if self._yaw_change:
            prediction.u[YAW] += self._yaw_change
            self._yaw_change = 0.0

    def measurements(self, step: Step, kalman: Kalman) -> Iterable[Measurement]:
        return self._measurements

    # The decision between rest and a turn

    def _follow_filter(self, kalman: Kalman, motion: Motion, was_no_turn: bool, dt: float) -> None:
        """Outside a rest, the leader learns whatever the other aids teach the Kalman filter."""
        # An aircraft's bank does not count as a tilt: gravity learns nothing from it.
        tilted = motion.tilts > 0.5 and dist(motion.up, self._axis) > AXIS_RANGE
        if tilted or self._axis is ZERO or dist(motion.mean_up, self._axis) > AXIS_RANGE:
            self._start_anew(kalman, motion.up)
        elif was_no_turn:
            self._followed = None
        else:
            before, now = self._followed, AxisBias.of(kalman, np.array(self._axis))
            if before:
                variance_ratio = now.variance / (before.variance + BIAS_WALK**2 * dt)
                self._hypotheses.follow(now.value - before.value, variance_ratio)
            self._followed = now

    def _start_anew(self, kalman: Kalman, up: Vec) -> None:
        """About a new vertical. The difference from the old rivals stays in yaw's variance."""
        self._lasting_variance = self.doubt.gyro_yaw
        self._axis = up
        self._followed = AxisBias.of(kalman, np.array(up))
        self._hypotheses.restart(*self._followed)
        self._renew_doubt()

    def _decide(
        self, spell: Spell, kalman: Kalman, best: Gaussian, was_no_turn: bool, dt: float
    ) -> None:
        hypotheses = self._hypotheses
        if not hypotheses.open_seconds:
            if dist(spell.up, self._axis) > AXIS_RANGE:
                self._start_anew(kalman, spell.up)
            self._move_axis(spell.up, best)
        elif self._seconds_since_weighing < _weighing_interval(spell):
            return
        self._seconds_since_weighing = 0.0
        prior = self._prior.about_axis(kalman, np.array(spell.up))
        takeover = hypotheses.weigh(self._evidence(spell, best, dt), prior)
        if takeover or (hypotheses.says_no_turn and not was_no_turn):
            self._bring_filter_to_leader(kalman, takeover)
        self._renew_doubt()

    def _reconsider(self, kalman: Kalman) -> None:
        self._seconds_since_weighing = 0.0
        prior = self._prior.about_axis(kalman, np.array(self._axis))
        if takeover := self._hypotheses.reconsider(prior):
            self._bring_filter_to_leader(kalman, takeover)
        self._renew_doubt()

    def _move_axis(self, up: Vec, best: Gaussian) -> None:
        shift = np.subtract(up, self._axis)
        variance = shift.dot(best.P[GYRO_BIAS, GYRO_BIAS]).dot(shift)
        self._hypotheses.tilt_axis(float(shift.dot(best.x[GYRO_BIAS])), abs(float(variance)))
        self._axis = up
        self._followed = None

    def _evidence(self, spell: Spell, best: Gaussian, dt: float) -> Evidence:
        variance = self._mean_variance(spell, dt) + (self._veer_gain(spell) * VEER_SIGMA) ** 2
        odds = self._rest_odds(spell)
        x, y, z = spell.rates.mean if spell.quiet else best.x[GYRO_BIAS].tolist()
        return Evidence(
            reading=Reading(spell.rate, max(variance, LEAST_READING_SIGMA**2)),
            seconds=spell.seconds,
            smooth_seconds=spell.smooth_seconds,
            rest_chance=odds / (1 + odds),
            could_be_bias=self._could_be_bias(spell),
            up=spell.up,
            bias=(x, y, z),
            bias_error=HORIZONTAL_ERROR_SIGMAS * _horizontal_sigma(spell, best, dt),
            leak=_leak(spell),
        )

    def _rest_odds(self, spell: Spell) -> float:
        odds = QUIET_ODDS if spell.quiet else SHAKEN_ODDS
        if self._covers_most_of_run(spell):
            odds *= FIRST_SPELL_FACTOR
        odds = 1 / ((1 - spell.swaying) / odds + spell.swaying / SWAYING_ODDS)
        if spell.parked:
            return odds * PARKED_FACTOR
        return odds * STRAIGHT_FACTOR if spell.straight else odds

    def _covers_most_of_run(self, spell: Spell) -> bool:
        """Whether the spell has lasted for most of the time since the start."""
        return spell.seconds > self._seconds / 2

    def _could_be_bias(self, spell: Spell) -> bool:
        # `gyro_bias_limit` is for each axis, and the vertical may lie between the axes.
        limit = self.settings.gyro_bias_limit * sum(map(abs, spell.up)) + RATE_RESOLUTION
        horizontal = _across(spell.rates.mean, spell.up) if spell.quiet else 0.0
        limit += VERTICAL_OVER_HORIZONTAL * max(horizontal - _leak(spell) * abs(spell.rate), 0.0)
        return abs(spell.rate) <= limit and hypot(spell.rate, horizontal) <= LARGEST_BIAS

    def _renew_doubt(self) -> None:
        doubt = self._hypotheses.doubt()
        self.doubt = Doubt(doubt.gyro_yaw + self._lasting_variance, doubt.north)

    def _bring_filter_to_leader(self, kalman: Kalman, takeover: Takeover | None) -> None:
        """A rest begins, or a rival has taken over. Give the Kalman filter the leader's yaw and
        bias, unless the ordinary measurements will take it there."""
        leader, up = self._hypotheses.leader, np.array(self._axis)
        bias = AxisBias.of(kalman, up)
        change = leader.bias - bias.value
        allowed = OVERRULE_SIGMAS**2 * bias.variance
        has_another_bias = change**2 > allowed
        is_too_sure = leader.variance > allowed
        overrules = has_another_bias or is_too_sure
        if takeover:
            self._yaw_change = takeover.yaw_change
            # A measurement of the bias in this window will by itself turn yaw back by so much.
            if overrules:
                self._yaw_change += leader.drift_seconds * change
            elif self._hypotheses.says_no_turn:
                self._yaw_change += takeover.former_drift_seconds * change
        if overrules:
            self._overrule(kalman, change)

    def _overrule(self, kalman: Kalman, change: float) -> None:
        """Free the bias with a large process noise, and then measure it as the leader's. The noise
        is shared with yaw, so the two keep the covariance that the leader has."""
        leader, up = self._hypotheses.leader, np.array(self._axis)
        name = NO_TURN if self._hypotheses.says_no_turn else WAS_A_TURN
        direction = np.append(-leader.drift_seconds, up)
        variance = OVERRULE_GAIN * (change**2 + leader.variance)
        yaw_and_bias = slice(YAW.start, GYRO_BIAS.stop)
        kalman.inflate(yaw_and_bias, variance * np.outer(direction, direction), name)
        observed = np.array([leader.bias])
        self._measurements.append(
            Measurement(name, up[None], observed, leader.variance, first_state=GYRO_BIAS.start)
        )
        self._followed = None

    # The measurements of a rest

    def _measure_mean_rate(self, spell: Spell, dt: float) -> None:
        """In a rest's first window: the mean rate of the spell so far is bias + veer."""
        H = np.zeros((1, self._veer.stop))
        H[0, GYRO_BIAS] = spell.up
        H[0, self._veer] = self._veer_gain(spell)
        variance = self._mean_variance(spell, dt)
        self._measurements.append(Measurement(NO_TURN, H, np.array([spell.rate]), variance))

    def _measure_window(self, spell: Spell, kalman: Kalman, x: Array, dt: float) -> None:
        """In each later window: the body did not turn, and if it is quiet, did not tilt."""
        up = np.array(spell.up)
        rate = np.array(self._recent_rates[0])
        rate -= x[GYRO_MATRIX].reshape(3, 3).dot(rate)
        noise_density = _noise_density(spell, dt)
        # The lull's information grows as t⁴, so each second adds 4 / t of it.
        lull_density = _lull_variance(spell) * spell.seconds / 4

        # If the body surely stands, the gyro's noise is counted as process noise, so the
        # measurement takes it out of yaw. Otherwise it is measurement noise, and mostly stays in.
        variance = (noise_density + lull_density) * dt
        if _surely_stands(spell):
            kalman.inflate(YAW_STEP, noise_density * dt, NO_TURN)
            variance = (STILL_ANGLE_NOISE**2 + lull_density) * dt
        else:
            self._lasting_variance += spell.rate_scatter * dt**2
        # The gyro's turn plus its error, YAW_STEP, is the true turn, which is only the veer. The
        # delayed reading stands in for this window's, since the rate is steady.
        H = np.zeros((1, self._veer.stop))
        H[0, YAW_STEP] = 1.0
        H[0, self._veer] = -self._veer_gain(spell) * dt
        gyro_turn = up.dot(rate - x[GYRO_BIAS]) * dt
        self._measurements.append(Measurement(NO_TURN, H, np.array([-gyro_turn]), variance))

        if spell.quiet and self._admit_horizontal_bias(spell, kalman, x, dt):
            H = _ROWS[GYRO_BIAS] - up[:, None] * up.dot(_ROWS[GYRO_BIAS])
            variance = (BIAS_NOISE**2 + lull_density) / dt + spell.rates.scatter
            self._measurements.append(
                Measurement(NO_TILTING, H, rate - up * up.dot(rate), variance)
            )

    def _admit_horizontal_bias(self, spell: Spell, kalman: Kalman, x: Array, dt: float) -> bool:
        """Whether the horizontal rates are bias. If that has jumped, make room for the new one."""
        bx, by, bz = x[GYRO_BIAS].tolist()
        rx, ry, rz = spell.rates.mean
        jump = _across((rx - bx, ry - by, rz - bz), spell.up)
        if jump < LULL_RATE:
            return True
        up = np.array(spell.up)
        variance = kalman.P[GYRO_BIAS, GYRO_BIAS].trace() - AxisBias.of(kalman, up).variance
        variance += spell.rates.scatter * dt / min(spell.seconds, MEAN_SECONDS)
        if jump < LULL_RATE + JUMP_SIGMAS * sqrt(abs(variance)):
            return True
        if spell.rates.seconds < JUMP_SECONDS:
            return False
        kalman.inflate(GYRO_BIAS, (JUMP_SIGMAS * jump) ** 2 * (np.eye(3) - np.outer(up, up)))
        return True

    def _veer_gain(self, spell: Spell) -> float:
        """1 if the body may be driving nearly straight, and 0 if it surely stands."""
        if spell.straight:
            return 1.0
        if spell.parked or spell.quiet or self._covers_most_of_run(spell):
            return 0.0
        return 1 / (1 + (spell.seconds / VEER_SECONDS) ** 4)

    def _mean_variance(self, spell: Spell, dt: float) -> float:
        return _noise_density(spell, dt) / min(spell.seconds, MEAN_SECONDS) + _lull_variance(spell)


def _weighing_interval(spell: Spell) -> float:
    return WEIGH_SECONDS if spell.seconds < FIRST_CLOSE_SECONDS else RECONSIDER_SECONDS


def _is_due(spell: Spell, open_seconds: float) -> bool:
    """Whether to close a piece of a spell that goes on."""
    first_piece = spell.seconds < open_seconds + FIRST_CLOSE_SECONDS / 2
    return open_seconds > (FIRST_CLOSE_SECONDS if first_piece else CLOSE_SECONDS)


def _surely_stands(spell: Spell) -> bool:
    """Under vibration the body may be driving, until the spell has lasted too long for that."""
    if spell.straight:
        return False
    return spell.parked or spell.quiet or spell.seconds > HOLD_SHAKEN_SECONDS


def _noise_density(spell: Spell, dt: float) -> float:
    return BIAS_NOISE**2 + spell.rate_scatter * dt


def _lull_variance(spell: Spell) -> float:
    """A short spell may be a lull in a slow motion. That soon becomes unlikely."""
    return 0.0 if spell.parked else LULL_RATE**2 / spell.waits**4


def _leak(spell: Spell) -> float:
    """In a bend the force leans away from the axis of the turn, and is longer than gravity."""
    lean_squared = (hypot(*spell.force) / GRAVITY) ** 2 - 1 - LENGTH_ERROR
    return MISALIGNMENT + sqrt(max(lean_squared, 0.0))


def _horizontal_sigma(spell: Spell, best: Gaussian, dt: float) -> float:
    if spell.quiet:
        noise = spell.rates.scatter * dt + BIAS_NOISE**2
        return sqrt(noise / min(spell.seconds, MEAN_SECONDS) + _lull_variance(spell))
    up, covariance = np.array(spell.up), best.P[GYRO_BIAS, GYRO_BIAS]
    return sqrt(abs(covariance.trace() - up.dot(covariance).dot(up)))


def _along(rate: Vec, up: Vec) -> float:
    return rate[0] * up[0] + rate[1] * up[1] + rate[2] * up[2]


def _across(rate: Vec, up: Vec) -> float:
    return hypot(*cross(rate, up))

"""The magnetometer as a source of north.

The compass holds one hypothesis about the field and the sensor's offset (field.py). While the
readings do not fit it, a second hypothesis, the challenger, starts afresh and may take over.
"""

from collections.abc import Iterable, Mapping, Sequence
from math import atan2, inf
from typing import Any, NamedTuple

import numpy as np

from ...rotation import scalar
from ...rotation.checks import Array
from ...rotation.scalar import Quat, Vec
from ...samples import LATEST, SECOND, Learned
from ...settings import Settings
from ..aid import Readings, Step
from ..history import History
from ..kalman import Innovation, Kalman, Measurement
from ..model import MOVING_BIAS, TILT
from ..north import BackwardPass, North, NorthSource, Situation
from ..scales import UNKNOWN_VARIANCE
from ..steadiness import Steadiness
from .compass_smoothing import CompassPass, CompassRecord
from .field import TOLERANCE, Hypothesis
from .field_axes import FieldAxes
from .field_memory import FieldMemory, learned_field
from .field_reading import FieldReading, mean_reading

# A reading's mismatch is 1 where it counts as disturbed. From this much on, a challenger runs.
CHALLENGE_MISMATCH = 0.3
CLEAR_SECONDS = 1.0  # for which the readings must fit again, to end a disturbance or a challenge
ABSENT_SECONDS = 4.0  # without a reading, after which the last one says nothing
# The field must hold steady for so long to confirm a rest. A turn of 0.5°/s shows in that time.
STEADY_SECONDS = 6.0
AGREED_STEADY_SECONDS = 2.5  # enough, if the field has shown nothing against the rest's bias
STEADY_MEAN_SECONDS = 10.0  # of the mean that it is compared with

# Evidence is in seconds of motion. At rest even a magnet's field is steady, and counts for less.
MOVING_RATE = 0.1  # rad/s
RESTING_EVIDENCE = 0.2  # for each second
LEAST_EVIDENCE = 2.5  # that any challenger needs
# A challenger with another field needs as much evidence as the old field has, within these limits.
LEAST_FIELD_EVIDENCE, MOST_FIELD_EVIDENCE = 4.0, 20.0

RECOVERY_SECONDS = 1.0  # in which good readings take away what the gyro drifted without them
TILT_GAIN = 0.7  # a tilt error leans the steep field sideways, which turns north
NEW_OFFSET = 0.1  # share of the field by which a changed offset differs
LARGE_OFFSET = 0.2  # share of the field; it turns north by 15 degrees or more


class CompassDetails(NamedTuple):
    needs_rotation: bool = False  # to learn the offset, without which north may be wrong
    offset: Vec | None = None  # once it is learned
    offset_is_large: bool = False
    axes_differ: bool = False  # from the gyro's


class Compass(NorthSource):
    isolated = True

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._axes = FieldAxes()
        self._reading: FieldReading | None = None  # of this window
        self._unmodelled_tilt = 0.0  # a variance, from the window before
        self._recorded: list[Hypothesis] = []  # all that were held, when smoothing
        self._memory = FieldMemory({})
        self.restart()

    def restart(self) -> None:
        self._held: Hypothesis | None = None
        self._challenger: Hypothesis | None = None
        self._first_bearing: float | None = None  # from one reading, until there is a hypothesis
        self._steadiness = Steadiness(0.0, inf, STEADY_MEAN_SECONDS)
        self._seconds_since_reading = 0.0
        self._reading_seconds = 0.0  # for which this window's reading stands
        self._seconds_undisturbed = inf
        self._seconds_unchallenged = inf
        self._disturbed = False
        # Errors of the gyro that the hypotheses do not model, until readings take them away.
        self._gap_variance = 0.0
        self._seconds_coasting = 0.0  # in motion, without a reading that was used

    def initialize_north(
        self, reading: tuple[int, Any], history: History, level_q_strapdown: Quat
    ) -> None:
        level = np.array(scalar.matrix(level_q_strapdown))
        first = mean_reading([reading], history, 0.0).turned(level)
        remembered = self._memory.offset_that_fits(first)
        field = first.field - first.axes.dot(remembered.offset) if remembered else first.field
        east, north, _ = field.tolist()
        self._first_bearing = atan2(east, north)

    def learned(self, kalman: Kalman) -> dict[str, Learned]:
        held = self._held
        if not (held and held.settled and self.in_use and self.settings.learn_mag_bias):
            return {}
        return learned_field(held.offset_estimate, held.field)

    def remember(self, learned: Mapping[str, Learned]) -> None:
        self._memory = FieldMemory(learned if self.settings.learn_mag_bias else {})

    def prepare(self, step: Step, kalman: Kalman, readings: Readings) -> None:
        lag = self._held.lag if self._held else 0.0
        self._reading = mean_reading(readings, step.history, lag) if readings else None

    def measurements(self, step: Step, kalman: Kalman) -> Iterable[Measurement]:
        if self._reading and not step.gyro_wrong:
            self._axes.observe(self._reading)
        if step.gyro_wrong or self._axes.wrong:
            self._reading = None
            self.restart()
        if not (self._reading or self._held):
            return ()
        self._follow(kalman, step.window.seconds)
        if not self._reading:
            return ()
        self._reading = self._reading.turned(np.array(scalar.matrix(step.level_q_strapdown)))
        return (self._measure(self._reading, step, kalman),)

    def target(self, kalman: Kalman) -> Kalman:
        return self._held.kalman if self._held else kalman

    def review(self, step: Step, kalman: Kalman, innovations: Sequence[Innovation]) -> None:
        if self._reading:
            self._feed_challenger(self._reading, step, kalman)
        for hypothesis in self._hypotheses():
            hypothesis.conclude()
        self._coast(step, used=any(innovation.accepted for innovation in innovations))
        if self._reading and self._held and self._challenger:
            self._decide(self._held, self._challenger)

    def corrected(self, correction: Array) -> None:
        for hypothesis in self._hypotheses():
            hypothesis.shift_tilt(correction[TILT])

    def conclude(self, situation: Situation) -> None:
        self._unmodelled_tilt = situation.unmodelled_tilt

    def skip(self, variance: float) -> None:
        self._gap_variance += variance

    def north(self) -> North | None:
        declination = self.settings.declination
        if held := self._held:
            turn = held.north - declination
            return North(
                turn,
                held.variance + self._gap_variance + (MOVING_BIAS * self._seconds_coasting) ** 2,
                held.gyro_bias,
                provisional=not held.settled,
                magnetic_disturbance=self._disturbed,
                tilt_gain=TILT_GAIN,
            )
        if self._first_bearing is None:
            return None
        return North(self._first_bearing - declination, UNKNOWN_VARIANCE, provisional=True)

    @property
    def discredited(self) -> bool:
        return self._axes.wrong

    @property
    def in_use(self) -> bool:
        fresh = self._seconds_since_reading < ABSENT_SECONDS
        return self._held is not None and fresh and not self._disturbed

    def details(self) -> CompassDetails:
        held = self._held
        if not (held and held.settled):
            return CompassDetails(needs_rotation=held is not None, axes_differ=self._axes.wrong)
        x, y, z = held.offset.tolist()
        return CompassDetails(
            offset=(x, y, z) if self.settings.learn_mag_bias else None,
            offset_is_large=held.stands_out(held.offset, LARGE_OFFSET),
        )

    def record(self) -> CompassRecord | None:
        held = self._held
        if not held:
            return None
        if held not in self._recorded[-1:]:
            self._recorded.append(held)
        return CompassRecord.of(held, len(self._recorded) - 1, self._disturbed)

    def backward_pass(self) -> BackwardPass | None:
        # Readings from before the axes were found wrong are no better than those after.
        if self.discredited or not self._recorded:
            return None
        return CompassPass(self._recorded, self.settings.declination)

    def _coast(self, step: Step, used: bool) -> None:
        if used:
            kept = 1 / (1 + self._reading_seconds / RECOVERY_SECONDS)
            self._gap_variance *= kept**2
            self._seconds_coasting *= kept
        elif not step.motion.still:
            self._seconds_coasting += step.window.seconds

    def _hypotheses(self) -> list[Hypothesis]:
        return [each for each in (self._held, self._challenger) if each]

    def _follow(self, inertial: Kalman, dt: float) -> None:
        """Let the hypotheses repeat the inertial filter's step."""
        self._seconds_since_reading += dt
        if self._reading:
            self._reading_seconds = min(self._seconds_since_reading, LATEST / SECOND)
            self._seconds_since_reading = 0.0
            self._steadiness.update(tuple(self._reading.raw.tolist()), self._reading_seconds)
        absent = self._seconds_since_reading > ABSENT_SECONDS
        if absent:
            self._disturbed = False
        steady = self._steadiness.seconds
        for hypothesis in self._hypotheses():
            confirms_rest = absent or steady > STEADY_SECONDS
            if not confirms_rest and steady > AGREED_STEADY_SECONDS:
                confirms_rest = hypothesis.agrees_on_gyro_bias(inertial)
            hypothesis.follow(inertial, dt, confirms_rest)

    def _measure(self, reading: FieldReading, step: Step, inertial: Kalman) -> Measurement:
        """For the held hypothesis. It is rejected while the field is disturbed."""
        if not self._held:
            remembered = self._memory.offset_that_fits(reading)
            self._held = Hypothesis(inertial, reading, self.settings, None, remembered)
            self._memory = FieldMemory({})  # after a restart of the compass it no longer holds
        held = self._held
        seconds = self._reading_seconds
        comparison = held.compare(reading, step.window.rate_squared)
        if _moves(step):
            held.note_roughness(comparison, seconds)
        mismatch = comparison.mismatch
        self._seconds_undisturbed = self._seconds_undisturbed + seconds if mismatch < 1 else 0.0
        self._seconds_unchallenged += seconds
        if mismatch >= CHALLENGE_MISMATCH:
            self._seconds_unchallenged = 0.0
        self._disturbed = self._seconds_undisturbed < CLEAR_SECONDS
        if not self._disturbed:
            held.evidence += self._evidence(step)
        return held.measurement(
            comparison, seconds, self._unmodelled_tilt, usable=not self._disturbed
        )

    def _feed_challenger(self, reading: FieldReading, step: Step, inertial: Kalman) -> None:
        if self._seconds_unchallenged >= CLEAR_SECONDS:
            self._challenger = None
            return
        rate_squared = step.window.rate_squared
        challenger = self._challenger
        comparison = challenger.compare(reading, rate_squared) if challenger else None
        if challenger is None or comparison is None or comparison.mismatch >= 1:
            challenger = Hypothesis(inertial, reading, self.settings, self._held)
            comparison = challenger.compare(reading, rate_squared)
        seconds = self._reading_seconds
        challenger.kalman.fuse(challenger.measurement(comparison, seconds, self._unmodelled_tilt))
        challenger.evidence += self._evidence(step)
        self._challenger = challenger

    def _evidence(self, step: Step) -> float:
        return self._reading_seconds * (1.0 if _moves(step) else RESTING_EVIDENCE)

    def _decide(self, held: Hypothesis, challenger: Hypothesis) -> None:
        """The challenger takes over at once if it sees the same field through another offset. For
        another field it needs more evidence than the old one has."""
        # Motors that start while the robot stands look like a new field, and are not one.
        if challenger.evidence < LEAST_EVIDENCE or (held.settled and not challenger.settled):
            return
        needed = min(max(held.evidence, LEAST_FIELD_EVIDENCE), MOST_FIELD_EVIDENCE)
        if _only_offset_differs(held, challenger):
            challenger.inherit_field(held)
        elif not self._disturbed or challenger.evidence < needed:
            return
        self._held = challenger
        self._challenger = None
        self._seconds_undisturbed = self._seconds_unchallenged = inf
        self._disturbed = False


def _moves(step: Step) -> bool:
    return step.window.rate_squared > MOVING_RATE**2


def _only_offset_differs(held: Hypothesis, challenger: Hypothesis) -> bool:
    difference = challenger.field.x - held.field.x
    tolerance = np.eye(3) * (TOLERANCE * held.strength) ** 2
    covariance = challenger.field.P + held.field.P + tolerance
    same_field = held.settled and difference.dot(np.linalg.solve(covariance, difference)) < 1
    return bool(same_field) and held.stands_out(challenger.offset - held.offset, NEW_OFFSET)

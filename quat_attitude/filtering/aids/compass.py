"""Finds north: holds one hypothesis about the magnetometer's readings, and runs a challenger while
they are disturbed."""

from math import inf

import numpy as np

from ...samples import LATEST, SECOND, Window
from ...settings import Settings
from ..history import FieldReading
from ..inertial import InertialFilter
from ..scales import MANOEUVRE_SECONDS, SITUATION_SECONDS
from ..steadiness import MEMORY_SECONDS, WAIT, Steadiness
from .field import TOLERANCE, Hypothesis

CHALLENGE = 0.3  # squared innovation from which a challenger runs, where 1 is a disturbance
# Evidence is in seconds of motion. At rest even a magnet's field is steady, and counts for less.
MOVING_RATE, RESTING_EVIDENCE = 0.1, 0.2  # rad/s; a share
NEW_OFFSET = 0.1  # share of the field by which a changed offset differs
LARGE_OFFSET = 0.2  # share of the field; it turns north by 15 degrees or more


class Compass:
    def __init__(self, settings: Settings) -> None:
        self.held: Hypothesis | None = None
        self.disturbed = False
        self._settings, self._steadiness = settings, Steadiness(0.0, inf)
        self._challenger: Hypothesis | None = None
        self._unseen, self._clear, self._calm = 0.0, inf, inf  # s

    @property
    def offset_is_large(self) -> bool:
        held = self.held
        return bool(held and held.settled and held.stands_out(held.offset, LARGE_OFFSET))

    def hypotheses(self) -> list[Hypothesis]:
        return [each for each in (self.held, self._challenger) if each]

    def update(
        self, inertial: InertialFilter, window: Window, reading: FieldReading | None
    ) -> None:
        """After the inertial filter's `update`; the reading is in its level frame."""
        self._unseen += window.seconds
        dt = min(self._unseen, LATEST / SECOND)
        if reading:
            self._unseen = 0.0
            self._steadiness.update(tuple(reading.raw.tolist()), dt)
        absent = self._unseen > MEMORY_SECONDS
        self.disturbed &= not absent
        steady = absent or self._steadiness.seconds > MANOEUVRE_SECONDS
        for each in self.hypotheses():
            each.follow(inertial, window.seconds, steady)
        if reading:
            self._take(inertial, reading, dt, window.rate_squared)
        for each in self.hypotheses():
            each.conclude()
        if reading and self.held and self._challenger:
            self._decide(self.held, self._challenger)

    def _take(
        self, inertial: InertialFilter, reading: FieldReading, dt: float, rate_squared: float
    ) -> None:
        self.held = held = self.held or Hypothesis(inertial.kalman, reading, self._settings, None)
        ratio, evidence = held.compare(reading, rate_squared), dt * RESTING_EVIDENCE
        if rate_squared > MOVING_RATE**2:
            held.note_roughness(evidence := dt)
        self._clear = self._clear + dt if ratio < 1 else 0.0
        self._calm = self._calm + dt if ratio < CHALLENGE else 0.0
        self.disturbed = self._clear < WAIT
        if not self.disturbed:
            held.fuse(ratio, dt)
            held.evidence += evidence
        challenger, self._challenger = self._challenger, None
        if self._calm < WAIT:
            if not challenger or (ratio := challenger.compare(reading, rate_squared)) >= 1:
                challenger = Hypothesis(inertial.kalman, reading, self._settings, held)
                ratio = challenger.compare(reading, rate_squared)
            challenger.fuse(ratio, dt)
            challenger.evidence += evidence
            self._challenger = challenger

    def _decide(self, held: Hypothesis, challenger: Hypothesis) -> None:
        """The challenger takes over at once if it sees the same field through another offset. For
        another field it needs more evidence than the old one has."""
        # Motors that start while the robot stands look like a new field, and are not one.
        if challenger.evidence < MANOEUVRE_SECONDS or held.settled > challenger.settled:
            return
        off, spread = challenger.field.x - held.field.x, challenger.field.P + held.field.P
        spread += np.eye(3) * (TOLERANCE * held.strength) ** 2
        same_field = held.settled and off.dot(np.linalg.solve(spread, off)) < 1
        needed = min(max(held.evidence, MEMORY_SECONDS), SITUATION_SECONDS)
        if same_field and held.stands_out(challenger.offset - held.offset, NEW_OFFSET):
            challenger.inherit_field(held)
        elif not self.disturbed or challenger.evidence < needed:
            return
        self.held, self._challenger = challenger, None
        self._clear, self._calm, self.disturbed = inf, inf, False

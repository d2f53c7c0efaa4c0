"""Finds north: keeps one account of the magnetometer's readings, and a rival while they are
disturbed. It sees the level frame only, so it cannot disturb tilt."""

from math import hypot, radians

from .field import TOLERANCE, Conditions, FieldFilter, Sighting
from .kalman import inverse
from .uncertainty import UNKNOWN_VARIANCE

CLEAR_SECONDS = 0.5  # for which a disturbance must have gone
# A rival runs from this misfit on, where 1 is a disturbance, until there has been less for so long.
RIVAL = (0.3, 0.8)
# A rival takes over once it has more evidence, in seconds of motion, within this range;
EVIDENCE_RANGE = (4.0, 20.0)
# sooner if it differs only in its bearing, by which the gyro may have drifted;
BEARING_EVIDENCE = 8.0
_DRIFTING = radians(0.15)  # rad/s
# and at once if it sees the same field through another offset.
OFFSET_EVIDENCE = 2.0
NEW_OFFSET = 0.1  # share of the field's strength

NORTH_SIGMA = radians(1.0)  # of the local field's bearing
# A field that is rough from place to place is also bent: this share of the readings' scatter.
ROUGH_SHARE = 0.3
_ROUGH_SECONDS, _ROUGHEST = 20.0, 0.2
_LONGEST_SIGHTING = 2.0  # s that one may stand for
_PATIENCE = 5.0  # s without one, after which a disturbance is no longer claimed


class Compass:
    def __init__(self, learns_offset: bool) -> None:
        self.account: FieldFilter | None = None
        self.disturbed = False
        self._learns = learns_offset
        self._rival: FieldFilter | None = None
        self._unseen, self._clear, self._calm = 0.0, CLEAR_SECONDS, RIVAL[1]
        self._rough = self._seconds = 0.0

    @property
    def variance(self) -> float:
        """Of north."""
        if not (self.account and self.account.settled):
            return UNKNOWN_VARIANCE
        return self.account.variance + NORTH_SIGMA**2 + ROUGH_SHARE * self._rough

    def update(self, conditions: Conditions, sighting: Sighting | None, bias_change: float) -> None:
        """`bias_change` is that of the gyro bias in use, about the vertical."""
        if sighting and not self.account:
            self.account = FieldFilter(sighting, conditions, self._learns, None)
        account = self.account
        if not account:
            return
        for each in self._accounts():
            each.predict(conditions)
            each.follow_bias(bias_change, conditions.drift_variance)
        self._unseen += conditions.seconds
        if not sighting:
            self.disturbed &= self._unseen < _PATIENCE
            account.conclude()
            return
        dt, self._unseen = min(self._unseen, _LONGEST_SIGHTING), 0.0
        misfit, squared_angle = account.compare(sighting, conditions)
        self._seconds += dt
        if account.settled:
            weight = dt / min(self._seconds, _ROUGH_SECONDS)
            self._rough += (min(squared_angle, _ROUGHEST) - self._rough) * weight
        self._clear = self._clear + dt if misfit < 1 else 0.0
        self.disturbed = self._clear < CLEAR_SECONDS
        if not self.disturbed:
            account.correct(misfit, dt, conditions.rate_squared)
        account.conclude()
        self._calm = self._calm + dt if misfit < RIVAL[0] else 0.0
        if self._calm < RIVAL[1]:
            self._challenge(account, conditions, sighting, dt)
        else:
            self._rival = None

    def reverse(self) -> None:
        self._rival = None
        if self.account:
            self.account.reverse()

    def _accounts(self) -> list[FieldFilter]:
        return [each for each in (self.account, self._rival) if each]

    def _challenge(
        self, account: FieldFilter, conditions: Conditions, sighting: Sighting, dt: float
    ) -> None:
        rival = self._rival
        misfit = rival.compare(sighting, conditions)[0] if rival else 1.0
        if not rival or misfit >= 1:
            self._rival = rival = FieldFilter(sighting, conditions, self._learns, account)
            rival.predict(conditions)
            misfit, _ = rival.compare(sighting, conditions)
        rival.correct(misfit, dt, conditions.rate_squared)
        rival.conclude()
        # Motors that start while the robot stands look like a new field, and are not one.
        if rival.evidence < OFFSET_EVIDENCE or account.settled > rival.settled:
            return
        new, old, tolerance = rival.field, account.field, TOLERANCE * account.strength
        spread = (rival.covariance + account.covariance) / tolerance**2
        off = (new - old) / tolerance
        moved = hypot(*(rival.offset - account.offset)) > NEW_OFFSET * account.strength
        alike = hypot(hypot(*new[:2]) - hypot(*old[:2]), new[2] - old[2]) < 0.4 * tolerance
        drifted = alike and conditions.drift_variance > _DRIFTING**2
        least, most = EVIDENCE_RANGE
        if account.settled and moved and off.dot(inverse(spread, 1.0)).dot(off) < 1:
            rival.inherit_field(account)
        elif not self.disturbed or rival.evidence < min(
            max(account.evidence, least), BEARING_EVIDENCE if drifted else most
        ):
            return
        self.account, self._rival = rival, None
        self._clear, self._calm, self.disturbed = CLEAR_SECONDS, RIVAL[1], False

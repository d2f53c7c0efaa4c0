"""Heading from the magnetometer: one angle about the vertical, so it cannot disturb tilt."""

from dataclasses import dataclass
from math import atan2, hypot, log, pi, radians, sqrt
from typing import NamedTuple

from ..rotation.scalar import Vec, wrap

FIELD_SIGMA = radians(4.0)  # how far an undisturbed field points off north
FIELD_SECONDS = 2.0  # and for how long it stays so
LAG = 0.01  # s that a magnetometer may trail its stamp
YAW_NOISE = radians(0.05)  # rad/√s
TURN_NOISE = 0.002  # rad/√s for each rad/s of rate
DRIFT_SECONDS = 100.0  # over which the gyro's leftover bias about the vertical changes
LEAST_DRIFT = radians(0.005)  # rad/s

# A field is disturbed when it differs from the reference by more than these.
STRENGTH_TOLERANCE = 0.1
DIP_TOLERANCE = radians(8.0)
BEARING_TOLERANCE = radians(15.0)
CLEAR_SECONDS = 0.5

# A steady new field replaces the reference once it has more evidence. Evidence is seconds in
# motion; at rest even a magnet's field is steady, so a second counts for less.
EVIDENCE_RANGE = (4.0, 20.0)
RESTING_EVIDENCE = 0.2
MOVING_RATE = 0.1  # rad/s


class Reading(NamedTuple):
    """What one window gives the heading filter."""

    seconds: float
    field: Vec | None  # in the level frame
    rate_squared: float
    tilt_variance: float
    drift_variance: float  # of the gyro bias about the vertical
    skipped_variance: float  # of a turn that went unseen


@dataclass
class Field:
    """A running mean of a field's properties."""

    log_strength: float
    dip: float
    bearing: float
    evidence: float = 0.0
    seconds: float = 0.0

    def misfit(self, other: "Field", slack: float) -> float:
        """Above 1 if strength or dip differ by more than their tolerance."""
        return max(
            abs(other.log_strength - self.log_strength) / STRENGTH_TOLERANCE,
            abs(other.dip - self.dip) / (DIP_TOLERANCE + slack),
        )

    def absorb(self, other: "Field", dt: float, moving: bool) -> None:
        self.seconds += dt
        self.evidence += dt if moving else dt * RESTING_EVIDENCE
        weight = dt / (dt + min(self.seconds / 3, 30.0))
        self.log_strength += weight * (other.log_strength - self.log_strength)
        self.dip += weight * (other.dip - self.dip)
        self.bearing += dt / (dt + 1.0) * wrap(other.bearing - self.bearing)


class Compass:
    """A Kalman filter over the turn that points the level frame's y north, and its drift."""

    def __init__(self, reference: Field | None = None) -> None:
        self.aligned = False
        self.disturbed = False
        self.angle = 0.0
        self.drift = 0.0
        self.variance = pi**2
        self.reference = reference
        self._cross = 0.0
        self._drift_variance = 1.0
        self._rival: Field | None = None
        self._unseen = 0.0
        self._clear = CLEAR_SECONDS

    def shift_drift(self, change: float, drift_variance: float) -> None:
        """The gyro bias was changed: what the magnetometer had shown of it is now in there."""
        self.drift += change * max(
            1 - self._drift_variance / (drift_variance + LEAST_DRIFT**2), 0.0
        )

    def update(self, reading: Reading) -> None:
        self._predict(reading)
        self._unseen += reading.seconds
        if reading.field is None:
            self.disturbed &= self._unseen < 5.0
            return
        x, y, z = reading.field
        dt, self._unseen = min(self._unseen, FIELD_SECONDS), 0.0
        level, strength = hypot(x, y), hypot(x, y, z)
        if level <= 0.02 * strength:
            return
        field = Field(log(strength), atan2(z, level), atan2(x, y))
        # Errors of tilt and timing move the bearing more where the field is steep.
        blur = reading.tilt_variance + LAG**2 * reading.rate_squared
        variance = FIELD_SIGMA**2 + blur * (strength / level) ** 2
        misfit = self._screen(field, dt, reading.rate_squared, blur, variance)
        if not self.disturbed:
            self._correct(field.bearing, variance * (1 + 4 * misfit**2) * FIELD_SECONDS / dt)

    def _predict(self, reading: Reading) -> None:
        dt, limit = reading.seconds, reading.drift_variance + LEAST_DRIFT**2
        if self._drift_variance > limit:
            # The tilt filter knows the bias better, as after a rest.
            share = limit / self._drift_variance
            self.drift, self._cross = self.drift * share, self._cross * share
            self._drift_variance = limit
        noise = YAW_NOISE**2 + TURN_NOISE**2 * reading.rate_squared
        self.angle += self.drift * dt
        self.variance += dt * (2 * self._cross + dt * self._drift_variance + noise)
        self.variance += reading.skipped_variance
        self._cross += dt * self._drift_variance
        wander = min(limit, radians(0.1) ** 2) * 2 * dt / DRIFT_SECONDS
        self._drift_variance = min(self._drift_variance + wander, limit)

    def _screen(
        self, field: Field, dt: float, rate_squared: float, blur: float, variance: float
    ) -> float:
        """Decide whether the field is disturbed, and return its misfit."""
        moving, slack = rate_squared > MOVING_RATE**2, 2 * sqrt(blur)
        if self.reference is None:
            self.reference = field
        misfit = self.reference.misfit(field, slack)
        gate = BEARING_TOLERANCE + 2 * sqrt(self.variance + variance - FIELD_SIGMA**2)
        if misfit < 1 and not (self.aligned and abs(wrap(field.bearing - self.angle)) > gate):
            self._clear += dt
            self.disturbed = self._clear < CLEAR_SECONDS
            if not self.disturbed:
                self.reference.absorb(field, dt, moving)
                self._rival = None
            return misfit
        self._clear, self.disturbed = 0.0, True
        rival = self._rival
        if (
            rival is None
            or rival.misfit(field, slack) > 1
            or abs(wrap(field.bearing - rival.bearing)) > gate
        ):
            self._rival = rival = field
        rival.absorb(field, dt, moving)
        least, most = EVIDENCE_RANGE
        if rival.evidence > min(max(self.reference.evidence, least), most):
            self.reference, self._rival = rival, None
            self._clear, self.disturbed = CLEAR_SECONDS, False
            self.variance += pi**2
        return 0.0

    def _correct(self, bearing: float, variance: float) -> None:
        if not self.aligned:
            self.aligned, self.angle, self.variance, self._cross = True, bearing, variance, 0.0
            return
        total = self.variance + variance
        step = wrap(bearing - self.angle) / total
        self.angle += self.variance * step
        self.drift += self._cross * step
        self._drift_variance -= self._cross**2 / total
        self._cross *= variance / total
        self.variance *= variance / total

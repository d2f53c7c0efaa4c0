"""One account of the magnetometer's readings: a Kalman filter over the world's field, the sensor's
offset, the level frame's drift about the vertical, and the readings' lag.

A reading, turned into the level frame by R, is `h + R b`. That is linear in the field h and the
offset b, so ordinary motion reveals both.
"""

from math import atan2, cos, hypot, radians, sin, sqrt
from typing import NamedTuple

import numpy as np

from ..rotation.checks import Array
from .classes import shrinkage
from .kalman import Kalman, Layout, inverse

# Fields are in units of the first reading. Each with its size, and its sigma at the start.
STATES = Layout()
FIELD = STATES.add(3, 3.0)  # in the level frame
OFFSET = STATES.add(3, 1.0)  # beyond the one expected
DRIFT = STATES.add(1, 0.0)  # rad/s; the tilt filter gives the sigma
LAG = STATES.add(1, 0.035)  # s

# These are shares of the field's strength.
FIELD_NOISE = 0.07  # of an undisturbed field,
FIELD_SECONDS = 2.0  # and for how long it stays so
TOLERANCE = 0.25  # beyond which it is disturbed
FIELD_WANDER = 0.012  # 1/√s, of strength and dip
OFFSET_WANDER = 0.0005  # 1/√s
# Offset and prior weight of: a calibrated magnetometer, a fair one, a raw one.
CLASSES = ((0.005, 1.0), (0.09, 0.15), (1e3, 0.2))
SETTLED = 0.24  # sigma of the level field, below which the offset counts as known

JITTER = 0.005  # s, of a reading's lag
LAG_RANGE = (-0.05, 0.2)  # s
DRIFT_WANDER = radians(0.15)  # rad/s at most,
DRIFT_SECONDS = 300.0  # over this time

# At rest even a magnet's field is steady, so a second counts for less evidence.
RESTING_EVIDENCE = 0.2
MOVING_RATE = 0.1  # rad/s

_NO_NOISE = np.zeros(STATES.size)


class Sighting(NamedTuple):
    """The mean of a window's readings."""

    columns: Array  # 3x5, in one frame: the reading, the body's three axes, and its rate
    reading: Array  # in the body
    lag: float  # s that have been allowed for

    def turned(self, matrix: Array) -> "Sighting":
        return Sighting(matrix.dot(self.columns), self.reading, self.lag)


class Conditions(NamedTuple):
    """What the tilt filter says of a window."""

    seconds: float
    rate_squared: float
    tilt_variance: float
    drift_variance: float  # of the gyro bias about the vertical
    yaw_noise: float  # variance that the level frame's turn has gained


class FieldFilter:
    """`field`, `offset`, `drift` and `lag` are the best guesses over the classes of sensor."""

    def __init__(
        self, sighting: Sighting, conditions: Conditions, learns: bool, after: "FieldFilter | None"
    ) -> None:
        """A filter that comes `after` another expects that one's offset."""
        self.offset: Array = after.offset if after else np.zeros(3)
        self.drift: float = after.drift if after else 0.0
        self.lag: float = after.lag if after else 0.0
        self.settled, self.evidence = not learns, 0.0
        self.variance = 0.0  # of the bearing
        reading, axes = sighting.columns[:, 0], sighting.columns[:, 1:4]
        field = reading - axes.dot(self.offset)
        self._unit = max(hypot(*field), 0.3 * hypot(*reading), 1e-100)
        self._expected, self._learns, self._seconds = self.offset, learns, 0.0
        sigmas = STATES.sigmas.copy()
        sigmas[OFFSET] *= 1.0 if learns else 1e-6
        self._drift_variance = conditions.drift_variance
        sigmas[DRIFT] = sqrt(conditions.drift_variance)
        self._kalman = kalman = Kalman(sigmas)
        kalman.x[FIELD], kalman.x[DRIFT], kalman.x[LAG] = field / self._unit, self.drift, self.lag
        self._F, self._H = np.eye(STATES.size), np.eye(3, STATES.size)
        self._covariance = kalman.P[FIELD, FIELD]
        self._set_field(*kalman.x[FIELD].tolist())

    @property
    def field(self) -> Array:
        return np.asarray(np.multiply(self._h, self._unit))

    @property
    def covariance(self) -> Array:
        return self._covariance * self._unit**2

    @property
    def strength(self) -> float:
        """Between the level field's and the whole one's; tolerances are shares of it."""
        return self._strength * self._unit

    @property
    def bearing(self) -> float:
        """The turn that points the level frame's y north."""
        return atan2(self._h[0], self._h[1])

    def predict(self, conditions: Conditions) -> None:
        """Call `conclude` after this, and after any `correct`."""
        kalman, F, (x, y, _) = self._kalman, self._F, self._h
        dt, limit, drift = conditions.seconds, conditions.drift_variance, DRIFT.start
        variance = float(kalman.P[drift, drift])
        wander = min(limit, DRIFT_WANDER**2) * 2 * dt / DRIFT_SECONDS
        kalman.widen(DRIFT, min(wander, max(limit - variance, 0.0)))
        c, s = cos(self.drift * dt), sin(self.drift * dt)
        F[FIELD, FIELD] = (c, s, 0.0), (-s, c, 0.0), (0.0, 0.0, 1.0)
        F[FIELD, drift] = by_drift = np.array((y * dt, -x * dt, 0.0))
        moved = F.dot(kalman.x)
        moved[FIELD] -= by_drift * self.drift
        turn, wander = conditions.yaw_noise, (FIELD_WANDER * self._strength) ** 2 * dt
        grow = wander / self._level**2 + turn * turn / 4
        xx, xy, yy = turn * y * y + grow * x * x, (grow - turn) * x * y, turn * x * x + grow * y * y
        kalman.widen(FIELD, np.array((xx, xy, 0.0, xy, yy, 0.0, 0.0, 0.0, wander)).reshape(3, 3))
        kalman.widen(OFFSET, (OFFSET_WANDER * self._strength) ** 2 * dt)
        kalman.predict(F, moved, _NO_NOISE)
        self._seconds += dt

    def compare(self, sighting: Sighting, conditions: Conditions) -> tuple[float, float]:
        """The misfit, which is above 1 for a disturbed field, and the squared angle of it."""
        H, kalman, (x, y, z) = self._H, self._kalman, self._h
        # After turns about the vertical alone, the vertical field may still hold much offset.
        z = min(max(z, -4 * self._level), 4 * self._level)
        axes, (p, q, r) = sighting.columns[:, 1:4], sighting.columns[:, 4].tolist()
        H[:, OFFSET] = axes
        H[:, LAG.start] = by_lag = np.array((q * z - r * y, r * x - p * z, p * y - q * x))
        reading = (sighting.columns[:, 0] - axes.dot(self._expected)) / self._unit
        self._error = error = reading + by_lag * sighting.lag - H.dot(kalman.x)
        # Errors of tilt and timing move the reading too.
        self._blur = conditions.tilt_variance + JITTER**2 * conditions.rate_squared
        self._blur *= x * x + y * y + z * z
        slack = ((TOLERANCE * self._strength) ** 2 + 4 * self._blur) / 9
        misfit = error.dot(inverse(H.dot(kalman.P).dot(H.T), slack)).dot(error) / 9
        return float(misfit), float(error.dot(error)) / self._level**2

    def correct(self, misfit: float, seconds: float, rate_squared: float) -> None:
        """By the sighting last compared, which stands for so many seconds."""
        variance = ((FIELD_NOISE * self._strength) ** 2 + self._blur) * (1 + 2 * misfit)
        self._kalman.measure(self._H, self._error, variance * FIELD_SECONDS / seconds)
        self.evidence += seconds * (1.0 if rate_squared > MOVING_RATE**2 else RESTING_EVIDENCE)

    def inherit_field(self, other: "FieldFilter") -> None:
        """Only the offset has changed, so what the other knew of the field still holds."""
        covariance = other.covariance / self._unit**2
        innovation = other.field / self._unit - self._kalman.x[FIELD]
        self._kalman.measure(np.eye(3, STATES.size), innovation, covariance)
        self.evidence = other.evidence
        self.conclude()

    def follow_bias(self, change: float, drift_variance: float) -> None:
        """The tilt filter has changed the gyro's bias about the vertical, and is now so unsure."""
        kalman, drift = self._kalman, DRIFT.start
        column, old = kalman.P[drift].copy(), self._drift_variance
        variance = float(column[drift])
        # The drift moves with the bias, but its prior stays at zero; a narrower one is news.
        kalman.x[drift] += change
        self.drift += change
        news = max(1 / drift_variance - 1 / max(variance, drift_variance), 0.0)
        weight = 1 / (1 + news * variance)
        kalman.x -= column * (weight * (change / max(old, variance) + news * kalman.x[drift]))
        if news:
            kalman.P = kalman.P - np.outer(column, column) * (news * weight)
        kalman.widen(DRIFT, max(drift_variance - 2 * old, 0.0))  # the bias was reopened
        self._drift_variance = drift_variance

    def reverse(self) -> None:
        """From now on, time runs the other way."""
        signs = np.ones(STATES.size)
        signs[DRIFT], self.drift = -1.0, -self.drift
        self._kalman.x, self._kalman.P = (
            self._kalman.x * signs,
            self._kalman.P * np.outer(signs, signs),
        )

    def conclude(self) -> None:
        best, P, strength = self._kalman.x, self._kalman.P, self._strength
        self._covariance = P[FIELD, FIELD]
        if self._learns:
            classes = [(size * strength, weight) for size, weight in CLASSES]
            wander = (OFFSET_WANDER * strength) ** 2 * self._seconds
            pull, narrowing, _ = shrinkage(best[OFFSET], P[OFFSET, OFFSET], classes, 1.0, wander)
            best, with_field = best + P[:, OFFSET].dot(pull), P[FIELD, OFFSET]
            self._covariance = self._covariance - with_field.dot(narrowing).dot(with_field.T)
            self.offset = self._expected + best[OFFSET] * self._unit
        x, y, z, *_, self.drift, lag = best.tolist()
        self.lag = min(max(lag, LAG_RANGE[0]), LAG_RANGE[1])
        self._set_field(x, y, z)
        (xx, xy, _), (_, yy, _), _ = self._covariance.tolist()
        self.variance = max(xx * y * y - 2 * xy * x * y + yy * x * x, 0.0) / self._level**4
        self.settled |= xx + yy < 2 * (SETTLED * self._level) ** 2

    def _set_field(self, x: float, y: float, z: float) -> None:
        whole = max(hypot(x, y, z), 1e-3)
        self._h, self._level = (x, y, z), max(hypot(x, y), 0.03 * whole)
        self._strength = sqrt(self._level * min(max(whole, 1.5 * self._level), 3 * self._level))

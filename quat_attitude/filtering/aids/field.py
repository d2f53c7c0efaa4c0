"""One hypothesis about the magnetometer: the inertial filter, with the field's states added.

It takes the same steps and measurements, and the magnetometer's besides. So north, yaw and the
gyro's bias have one covariance, while the tilt that is published never hears of the field.

A reading, turned into the level frame by R, is `h + d + R b`. That is linear in the world's field
h, its local anomaly d and the sensor's offset b, and only b turns with the body.
"""

from copy import copy
from math import atan2, cos, exp, hypot, radians, sin, sqrt

import numpy as np

from ...rotation.checks import Array
from ...rotation.scalar import wrap
from ...settings import Settings
from .. import model
from ..history import FieldReading
from ..inertial import InertialFilter
from ..kalman import Gaussian, Kalman, Measurement, Prediction
from ..mixture import Grade, mixture
from ..model import TILT, YAW_STEP
from ..scales import CONFIDENT, GATE, MANOEUVRE_SECONDS, SITUATION_SECONDS, UNKNOWN_VARIANCE

# These are shares of the field's strength.
NOISE = 0.03  # ·√s, of a reading in a smooth field
# Roughness is the sigma of the field's local anomalies: in a clean room at most, and at first.
SMOOTH, FIRST_ROUGHNESS = 0.045, 0.06
TOLERANCE = 0.25  # beyond which the field is disturbed
FIELD_WALK, OFFSET_WALK = 0.003, 0.0005  # 1/√s; the first of strength and dip
# Calibrated, fair and raw: the offset, and how common that is. Given one, raw is rare.
_SMALL = (Grade(0.005), Grade(0.09, 0.15))
GRADES, GIVEN_GRADES = (*_SMALL, Grade(weight=0.3)), (*_SMALL, Grade(weight=1e-4))

ANOMALY_SECONDS = 6.0  # in which a walker or a robot leaves one behind
BEND_GAIN = 3.0  # on the variance beyond SMOOTH: such steel also bends north over whole rooms

# Fields are in units of the first reading.
STATES = copy(model.STATES)
FIELD = STATES.vector(3.0)  # in the level frame
ANOMALY = STATES.vector(NOISE)  # likewise
OFFSET = STATES.vector(1.0)  # beyond the one expected
LAG = STATES.scalar(LAG_SIGMA := 0.035)  # s

LONGEST_LAG = 0.3  # s
STEEPEST = 3.0  # the whole field over its level part; any more is an offset still unknown
SOFT_IRON = radians(3.0)  # of north, in a magnetometer whose offset shows iron nearby
MODELLED_SHARE = 0.11  # of the bearing's variance: the model allows for a worse gyro than most
SETTLED = radians(15.0)  # north's sigma, below which it counts as known


class Hypothesis:
    """`north`, `offset` and `lag` are the best guesses over the grades of magnetometer."""

    def __init__(
        self,
        inertial: Kalman,
        reading: FieldReading,
        settings: Settings,
        after: "Hypothesis | None",
    ) -> None:
        """One that comes `after` another expects that one's offset."""
        self.offset: Array = after.offset if after else np.zeros(3)
        self.lag: float = after.lag if after else 0.0
        self.roughness: float = after.roughness if after else FIRST_ROUGHNESS
        self.evidence = self.north = self._seconds = 0.0
        self.variance = UNKNOWN_VARIANCE  # of north
        self.settled = False  # whether the motion has shown the offset well enough to know north
        self.continues = False  # whether it took over with the field that the one before had
        self._expected, self._learns = self.offset, settings.learn_mag_bias
        self._given = any(settings.mag_bias)
        field = reading.field - reading.axes.dot(self.offset)
        self._unit = max(hypot(*field), TOLERANCE * hypot(*reading.field)) or 1.0
        self.kalman = kalman = Kalman(STATES.sigmas)
        size = len(inertial.x)
        kalman.x[:size], kalman.P[:size, :size] = inertial.x, inertial.P
        kalman.x[FIELD], kalman.x[LAG] = field / self._unit, self.lag
        kalman.P[OFFSET] *= self._learns
        self._F, self._H = np.eye(STATES.size), np.eye(3, STATES.size, FIELD.start)
        self._H[:, ANOMALY] = np.eye(3)
        self._adopt(Gaussian(kalman.x, kalman.P))

    @property
    def field(self) -> Gaussian:
        x, P = self.posterior
        return Gaussian(x[FIELD] * self._unit, P[FIELD, FIELD] * self._unit**2)

    def stands_out(self, offset: Array, share: float) -> bool:
        """Whether this is more than a share of the field, and than its roughness could fake."""
        spread = self.posterior.P[OFFSET, OFFSET] * (self._unit * GATE) ** 2
        spread += np.eye(3) * (hypot(share, CONFIDENT * self.roughness) * self.strength) ** 2
        return bool(offset.dot(np.linalg.solve(spread, offset)) > 1)

    def follow(self, inertial: InertialFilter, dt: float, steady: bool) -> None:
        """Take the inertial filter's step. Its rest counts only if the field was `steady` too."""
        kalman, F, taken = self.kalman, self._F, inertial.kalman.prediction
        size, u, noise = len(taken.u), np.zeros(STATES.size), np.zeros(STATES.size)
        F[:size, :size], u[:size], noise[:size] = taken
        for part, variance in inertial.kalman.inflated:
            kalman.inflate(part, variance)
        # Each window's error of yaw moves on into the field, which turns with the level frame.
        (x, y, _), turned = kalman.x[FIELD].tolist(), kalman.P.item(YAW_STEP.start, YAW_STEP.start)
        c, s = cos(step := kalman.x.item(YAW_STEP.start)), sin(step)
        x, y = c * x + s * y, c * y - s * x
        F[FIELD, FIELD] = (c, s, 0.0), (-s, c, 0.0), (0.0, 0.0, 1.0)
        F[FIELD, YAW_STEP.start], u[FIELD] = (y, -x, 0.0), (-step * y, step * x, 0.0)
        walk, level = (FIELD_WALK * self._strength) ** 2 * dt, np.array((x, y, 0.0))
        growth = walk / max(x * x + y * y, self._level**2) + (turned / 2) ** 2
        kalman.inflate(FIELD, (level * growth)[:, None] * level)
        F[ANOMALY, ANOMALY] = F[FIELD, FIELD] * (kept := exp(-dt / ANOMALY_SECONDS))
        noise[ANOMALY] = (1 - kept**2) * (max(NOISE, self.roughness) * self._strength) ** 2
        noise[FIELD.stop - 1], noise[OFFSET] = walk, (OFFSET_WALK * self._strength) ** 2 * dt
        noise[OFFSET] *= 1.0 if self._learns else OFFSET_WALK
        kalman.predict(Prediction(F, u, noise))
        for measurement in inertial.kalman.fused:
            if steady or measurement is not inertial.rest.vertical:
                kalman.fuse(measurement, gated=False)
        self._seconds += dt

    def compare(self, reading: FieldReading, rate_squared: float) -> float:
        """The squared innovation, where 1 is a disturbed field."""
        H, kalman, (x, y, z) = self._H, self.kalman, self._field
        p, q, r = reading.rate.tolist()
        H[:, OFFSET], H[:, TILT] = reading.axes, ((0.0, -z), (z, 0.0), (-y, x))
        H[:, LAG.start] = by_lag = np.array((q * z - r * y, r * x - p * z, p * y - q * x))
        observed = (reading.field - reading.axes.dot(self._expected)) / self._unit
        self._observed = observed + by_lag * reading.lag
        # Errors of tilt and timing move the reading too.
        blur = float(kalman.P[TILT, TILT].trace()) + (LAG_SIGMA / GATE) ** 2 * rate_squared
        self._blur = blur * (x * x + y * y + z * z)
        slack = (TOLERANCE * self._strength / GATE) ** 2 + self._blur / GATE
        _, innovation, weight = kalman.innovation(Measurement(H, self._observed, slack))
        self._anomaly = kalman.x[ANOMALY] + slack * weight.dot(innovation)
        return float(innovation.dot(weight).dot(innovation)) / GATE**2

    def fuse(self, ratio: float, seconds: float) -> None:
        """The reading last compared, which stands for so many seconds."""
        variance = (hypot(NOISE, self.roughness) * self._strength) ** 2 + self._blur
        self.kalman.fuse(Measurement(self._H, self._observed, variance * (1 + ratio) / seconds))

    def note_roughness(self, seconds: float) -> None:
        """From the reading last compared, while the body moves."""
        squared = min(self._anomaly.dot(self._anomaly) / 3 / self._strength**2, TOLERANCE**2)
        weight = seconds / min(self.evidence + MANOEUVRE_SECONDS, SITUATION_SECONDS)
        growth, (x, y, _) = (squared - self.roughness**2) * weight, self._field
        if growth > 0:  # the readings so far were trusted too much, and with them their bearing
            column = np.dot(across := (y, -x, 0.0), self.kalman.P[FIELD])
            share = growth / (FIRST_ROUGHNESS**2 + self.roughness**2) / column[FIELD].dot(across)
            self.kalman.inflate(slice(None), (column * share)[:, None] * column)
        self.roughness = sqrt(self.roughness**2 + growth)

    def inherit_field(self, other: "Hypothesis") -> None:
        """Only the offset has changed, so what the other knew of the field still holds."""
        (field, covariance), H = other.field, np.eye(3, FIELD.stop, FIELD.start)
        self.kalman.fuse(Measurement(H, field / self._unit, covariance / self._unit**2))
        self.evidence, self.continues = other.evidence, True
        self.conclude()

    def conclude(self) -> None:
        best = raw = Gaussian(self.kalman.x, self.kalman.P)
        if self._learns:
            walked = (OFFSET_WALK * self._strength) ** 2 * self._seconds
            grades = GIVEN_GRADES if self._given else GRADES
            best = mixture(raw, OFFSET, grades, self._strength, walked, 1.0).apply(raw)
        self._adopt(best)
        self.north, self.pull = north(best.x), best.x - raw.x
        # That no offset was seen does not show that there is none, unless it was taken off before.
        shown = best if self._given else raw
        iron = SOFT_IRON * min(hypot(*self.offset) / self.strength / TOLERANCE, 1.0)
        variance = _bearing_variance(shown) + wrap(north(shown.x) - self.north) ** 2
        variance += self.roughness**2 / 2 + iron**2
        self.settled = variance < SETTLED**2
        bent = max(self.roughness**2 - SMOOTH**2, 0.0)  # which no turn would mend
        self.variance = min(variance + BEND_GAIN * bent, UNKNOWN_VARIANCE)

    def _adopt(self, best: Gaussian) -> None:
        x, y, z = best.x[FIELD].tolist()
        self.posterior, self.offset = best, self._expected + best.x[OFFSET] * self._unit
        self.lag = min(max(best.x.item(LAG.start), -LAG_SIGMA), LONGEST_LAG)
        self._level = level = max(hypot(x, y), NOISE * hypot(z, NOISE))
        self._field = x, y, min(max(z, -STEEPEST * level), STEEPEST * level)
        # Between the level field's and the whole one's.
        self._strength = sqrt(level * hypot(level, max(abs(self._field[2]), level)))
        self.strength = self._strength * self._unit


def north(x: Array) -> float:
    """The turn that points the level frame's y north."""
    return atan2(*x[FIELD][:2].tolist()) + float(x[YAW_STEP.start])


def _bearing_variance(estimate: Gaussian) -> float:
    (x, y, _), P = estimate.x[FIELD].tolist(), estimate.P
    (xx, xy, _), (_, yy, _), _ = (P[FIELD, FIELD] / (level := x * x + y * y or 1.0)).tolist()
    across = abs(xx * y * y - 2 * xy * x * y + yy * x * x) / level
    # Where the field's own size is uncertain, its bearing could be anything.
    return float(
        MODELLED_SHARE * across + (CONFIDENT * (xx + yy)) ** 2 + P[YAW_STEP, YAW_STEP].item()
    )

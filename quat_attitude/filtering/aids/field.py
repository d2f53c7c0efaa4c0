"""One hypothesis about the magnetometer: the inertial filter, with the field's states in front.

It repeats the inertial filter's steps and measurements, and takes the magnetometer's besides. So
north, yaw and the gyro's bias have one covariance, while the published tilt never depends on the
field.

A reading m, turned into the level frame by R, is

    R m = h + d + R b

That is linear in the world's field h, its local anomaly d and the sensor's offset b, and only b
turns with the body.
"""

from math import atan2, cos, exp, hypot, inf, radians, sin, sqrt
from typing import NamedTuple

import numpy as np

from ...rotation.checks import Array
from ...rotation.scalar import Vec, wrap
from ...settings import Settings
from .. import model
from ..kalman import Gaussian, Kalman, Layout, Measurement, Prediction, Tempering
from ..mixture import Grade, mixture
from ..scales import UNKNOWN_VARIANCE
from .field_memory import RememberedOffset
from .field_reading import FieldReading
from .rest import NO_TURN

# These are shares of the field's strength.
NOISE = 0.03  # ·√s, of a reading in a smooth field
TOLERANCE = 0.25  # beyond which the field is disturbed
FIELD_WALK = 0.003  # per √s, of the field's strength and dip
OFFSET_WALK = 0.0005  # per √s
FIXED_OFFSET = 1e-5  # the sigma of an offset that is not learned; a smoother cannot invert zero
LEAST_LEVEL_FIELD = 0.03  # the horizontal part is taken to be at least this share of the vertical
IRON_OFFSET = 0.25  # an offset this large shows iron near the sensor
# Roughness is the sigma of the field's local anomalies.
SMOOTH_ROUGHNESS = 0.045  # the most that a clean room has
FIRST_ROUGHNESS = 0.06  # until it has been measured
# Calibrated, fair and raw: the offset, and how common that is. Given an offset, raw is rare.
_SMALL_OFFSETS = (Grade(0.005), Grade(0.09, 0.15))
GRADES = (*_SMALL_OFFSETS, Grade(weight=0.3))
GRADES_WITH_GIVEN_OFFSET = (*_SMALL_OFFSETS, Grade(weight=1e-4))

ANOMALY_SECONDS = 6.0  # in which a walker or a robot leaves an anomaly behind
# The measured roughness is a mean over at least and at most so many seconds.
LEAST_ROUGHNESS_SECONDS, MOST_ROUGHNESS_SECONDS = 2.5, 20.0
BEND_GAIN = 3.0  # on the variance beyond a clean room's: such steel also bends north over rooms
DISTURBED_SIGMAS = 4.0  # of an innovation, where TOLERANCE counts as that many
BLUR_SHARE = 0.25  # of the variance from errors of tilt and timing, which widens that test
LEAN_SECONDS, LARGEST_LEAN = 1.0, radians(15.0)  # how long a wrong tilt lasts, and its most
AGREED_SIGMAS = 2.0  # within which its gyro bias agrees with the inertial filter's
OFFSET_SIGMAS = 4.0  # of its estimate, by which an offset must differ to stand out
FAKED_OFFSET = 2.0  # times the roughness: the offset that anomalies can fake
LAG_SIGMA = 0.035  # s
TIMING_NOISE = 0.00875  # s, of a single reading
EARLIEST_LAG, LONGEST_LAG = -0.035, 0.3  # s
STEEPEST = 3.0  # the vertical field over the horizontal one; any more is an offset still unknown
SOFT_IRON = radians(3.0)  # of north, in a magnetometer whose offset shows iron nearby
MODELLED_SHARE = 0.11  # of the bearing's variance: the model allows for a worse gyro than most
SIZE_GAIN = 2.0  # from the horizontal field's relative variance to the sigma of its bearing
SETTLED = radians(15.0)  # north's sigma, below which it counts as known

# Fields are in units of the first reading.
STATES = Layout()
FIELD = STATES.vector(3.0)  # in the level frame
ANOMALY = STATES.vector(NOISE)  # likewise
OFFSET = STATES.vector(1.0)  # beyond the one expected
LAG = STATES.scalar(LAG_SIGMA)  # s
INERTIAL = slice(STATES.size, None)


def _in_copy(states: slice) -> slice:
    """Where the inertial filter's states are in a hypothesis."""
    return slice(INERTIAL.start + (states.start or 0), INERTIAL.start + states.stop)


TILT = _in_copy(model.TILT)
GYRO_BIAS = _in_copy(model.GYRO_BIAS)
YAW_STEP = _in_copy(model.YAW_STEP).start


class Comparison(NamedTuple):
    """A reading held against a hypothesis."""

    H: Array
    observed: Array
    blur: float  # the variance that errors of tilt and timing add to the reading
    mismatch: float  # the squared innovation, scaled so that 1 is a disturbed field
    anomaly: Array  # the local anomaly that this reading suggests


class Hypothesis:
    """`north`, `offset` and `lag` are the best guesses over the grades of magnetometer."""

    def __init__(
        self,
        inertial: Kalman,
        reading: FieldReading,
        settings: Settings,
        after: "Hypothesis | None",
        remembered: RememberedOffset | None = None,
    ) -> None:
        """One that comes `after` another expects that one's offset, and the first one may expect
        a `remembered` offset."""
        expected = after or remembered
        self.offset: Array = expected.offset if expected else np.zeros(3)
        self.lag: float = after.lag if after else 0.0
        self.roughness: float = after.roughness if after else FIRST_ROUGHNESS
        self.evidence = 0.0  # seconds of motion in which the readings fitted
        self.north = 0.0  # the turn that points the level frame's y to magnetic north
        self.variance = UNKNOWN_VARIANCE  # of north
        self.settled = False  # whether the motion has shown the offset well enough to know north
        self.continues = False  # whether it took over with the field that the one before had
        self._seconds = 0.0
        self._expected_offset = self.offset
        self._learns_offset = settings.learn_mag_bias
        self._offset_was_given = any(settings.mag_bias) or remembered is not None
        self._grades: tuple[Grade, ...] = GRADES
        if self._offset_was_given:
            self._grades = remembered.grades if remembered else GRADES_WITH_GIVEN_OFFSET

        field = reading.field - reading.axes.dot(self.offset)
        self._unit = max(hypot(*field), TOLERANCE * hypot(*reading.field)) or 1.0
        self.kalman = kalman = Kalman(np.append(STATES.sigmas, inertial.sigmas))
        kalman.x[INERTIAL] = inertial.x
        kalman.P[INERTIAL, INERTIAL] = inertial.P
        kalman.x[FIELD] = field / self._unit
        kalman.x[LAG] = self.lag
        if not self._learns_offset:
            kalman.P[OFFSET, OFFSET] *= FIXED_OFFSET**2
        self._F: Array = np.eye(len(kalman.x))
        self.to_posterior: Array = np.zeros(len(kalman.x))  # from the filter's state
        self._adopt(Gaussian(kalman.x, kalman.P))

    @property
    def field(self) -> Gaussian:
        x, P = self._posterior
        return Gaussian(x[FIELD] * self._unit, P[FIELD, FIELD] * self._unit**2)

    @property
    def gyro_bias(self) -> Vec:
        x, y, z = self._posterior.x[GYRO_BIAS].tolist()
        return (x, y, z)

    @property
    def offset_estimate(self) -> Gaussian:
        return Gaussian(self.offset, self._posterior.P[OFFSET, OFFSET] * self._unit**2)

    def stands_out(self, offset: Array, share: float) -> bool:
        """Whether this is more than a share of the field, and than its roughness could fake."""
        least = hypot(share, FAKED_OFFSET * self.roughness) * self.strength
        covariance = self._posterior.P[OFFSET, OFFSET] * (self._unit * OFFSET_SIGMAS) ** 2
        covariance += np.eye(3) * least**2
        return bool(offset.dot(np.linalg.solve(covariance, offset)) > 1)

    def agrees_on_gyro_bias(self, inertial: Kalman) -> bool:
        own, bias = self.kalman, model.GYRO_BIAS
        difference = own.x[GYRO_BIAS] - inertial.x[bias]
        covariance = own.P[GYRO_BIAS, GYRO_BIAS] + inertial.P[bias, bias]
        return bool(difference.dot(np.linalg.solve(covariance, difference)) < AGREED_SIGMAS**2)

    def follow(self, inertial: Kalman, dt: float, confirms_rest: bool) -> None:
        """Repeat the inertial filter's step. Its rest counts only if the field confirms it."""
        kalman = self.kalman
        shared = len(kalman.x) - STATES.size
        if shared < len(inertial.x):  # an aid has joined
            kalman.extend(inertial.sigmas[shared:])
            self._F = np.eye(len(kalman.x))
        prediction = Prediction(self._F, np.zeros(len(kalman.x)), np.zeros(len(kalman.x)))
        prediction.F[INERTIAL, INERTIAL] = inertial.prediction.F
        prediction.u[INERTIAL] = inertial.prediction.u
        prediction.noise[INERTIAL] = inertial.prediction.noise
        for states, variance, name in inertial.inflations:
            if confirms_rest or name != NO_TURN:
                kalman.inflate(_in_copy(states), variance)
        self._predict_field(prediction, dt)
        kalman.predict(prediction)
        for name, H, observed, noise, _, _, first_state, tempering in inertial.fused:
            if confirms_rest or name != NO_TURN:
                first_state += INERTIAL.start
                tempering = tempering and Tempering(GYRO_BIAS, tempering.axis, tempering.share)
                kalman.fuse(
                    Measurement(name, H, observed, noise, inf, True, first_state, tempering)
                )
        self._seconds += dt

    def compare(self, reading: FieldReading, rate_squared: float) -> Comparison:
        kalman = self.kalman
        H = reading_jacobian(self._field, reading)
        observed = (reading.field - reading.axes.dot(self._expected_offset)) / self._unit
        observed = observed + H[:, LAG.start] * reading.lag
        angle_variance = float(kalman.P[TILT, TILT].trace()) + TIMING_NOISE**2 * rate_squared
        x, y, z = self._field
        blur = angle_variance * (x * x + y * y + z * z)
        tolerance = (TOLERANCE * self._strength / DISTURBED_SIGMAS) ** 2 + BLUR_SHARE * blur
        innovation = kalman.innovation(Measurement("mag", H, observed, tolerance))
        anomaly = kalman.x[ANOMALY] + tolerance * innovation.information.dot(innovation.value)
        mismatch = innovation.normalized_square / DISTURBED_SIGMAS**2
        return Comparison(H, observed, blur, mismatch, anomaly)

    def measurement(
        self, comparison: Comparison, seconds: float, unmodelled_tilt: float, usable: bool = True
    ) -> Measurement:
        """Of a reading that stands for so many seconds. The worse it fits, the less it counts."""
        density = (hypot(NOISE, self.roughness) * self._strength) ** 2 + comparison.blur
        # A wrong tilt leans the field for many seconds, and would otherwise pass for an offset.
        lean_variance = min(unmodelled_tilt, LARGEST_LEAN**2) * hypot(*self._field) ** 2
        density += LEAN_SECONDS * lean_variance
        variance = density * (1 + comparison.mismatch) / seconds
        return Measurement("mag", comparison.H, comparison.observed, variance, usable=usable)

    def note_roughness(self, comparison: Comparison, seconds: float) -> None:
        """Call while the body moves, since only then does the sensor pass through anomalies."""
        anomaly = comparison.anomaly
        squared = min(anomaly.dot(anomaly) / 3 / self._strength**2, TOLERANCE**2)
        weight = seconds / min(self.evidence + LEAST_ROUGHNESS_SECONDS, MOST_ROUGHNESS_SECONDS)
        growth = (squared - self.roughness**2) * min(weight, 1.0)
        if growth > 0:  # the readings so far were trusted too much, and with them their bearing
            self._inflate_bearing(growth / (FIRST_ROUGHNESS**2 + self.roughness**2))
        self.roughness = sqrt(self.roughness**2 + growth)

    def inherit_field(self, other: "Hypothesis") -> None:
        """Only the offset has changed, so what the other knew of the field still holds."""
        field, covariance = other.field
        observed = field / self._unit
        self.kalman.fuse(Measurement("field", np.eye(3), observed, covariance / self._unit**2))
        self.evidence = other.evidence
        self.continues = True
        self.conclude()

    def shift_tilt(self, correction: Array) -> None:
        self.kalman.shift(TILT, correction)

    def conclude(self) -> None:
        """Weigh the grades of magnetometer, and work out north and its variance."""
        raw = Gaussian(self.kalman.x, self.kalman.P)
        best = self._over_grades(raw) if self._learns_offset else raw
        self._adopt(best)
        self.north = bearing(best.x)
        self.to_posterior = best.x - raw.x
        # That no offset was seen does not show that there is none, unless it was taken off before.
        cautious = best if self._offset_was_given else raw
        soft_iron = SOFT_IRON * min(hypot(*self.offset) / self.strength / IRON_OFFSET, 1.0)
        variance = _bearing_variance(cautious) + wrap(bearing(cautious.x) - self.north) ** 2
        variance += self.roughness**2 / 2 + soft_iron**2
        self.settled = variance < SETTLED**2
        bent = max(self.roughness**2 - SMOOTH_ROUGHNESS**2, 0.0)  # which no turn would mend
        self.variance = min(variance + BEND_GAIN * bent, UNKNOWN_VARIANCE)

    def _predict_field(self, prediction: Prediction, dt: float) -> None:
        """Each window's error of yaw moves on into the field, which turns with the level frame."""
        F, u, noise = prediction
        kalman = self.kalman
        step = kalman.x.item(YAW_STEP)
        c, s = cos(step), sin(step)
        x, y, _ = kalman.x[FIELD].tolist()
        x, y = c * x + s * y, c * y - s * x
        F[FIELD, FIELD] = (c, s, 0.0), (-s, c, 0.0), (0.0, 0.0, 1.0)
        F[FIELD, YAW_STEP] = (y, -x, 0.0)
        u[FIELD] = (-step * y, step * x, 0.0)

        # The field walks in strength and dip, but not in bearing, which is north by definition.
        walk = (FIELD_WALK * self._strength) ** 2 * dt
        horizontal = np.array((x, y, 0.0))
        shortening = (kalman.P.item(YAW_STEP, YAW_STEP) / 2) ** 2  # by a turn, to second order
        growth = walk / max(x * x + y * y, self._horizontal**2) + shortening
        kalman.inflate(FIELD, (horizontal * growth)[:, None] * horizontal)
        noise[FIELD.stop - 1] = walk

        kept = exp(-dt / ANOMALY_SECONDS)
        F[ANOMALY, ANOMALY] = F[FIELD, FIELD] * kept
        noise[ANOMALY] = (1 - kept**2) * (max(NOISE, self.roughness) * self._strength) ** 2
        if self._learns_offset:
            noise[OFFSET] = (OFFSET_WALK * self._strength) ** 2 * dt

    def _inflate_bearing(self, share: float) -> None:
        """By a share of its variance, together with all that is correlated with it."""
        x, y, _ = self._field
        across = (y, -x, 0.0)
        column = np.dot(across, self.kalman.P[FIELD])
        variance = column[FIELD].dot(across)
        if variance > 0.0:
            growth = (column * (share / variance))[:, None] * column
            self.kalman.inflate(slice(len(column)), growth)

    def _over_grades(self, raw: Gaussian) -> Gaussian:
        walked = (OFFSET_WALK * self._strength) ** 2 * self._seconds
        return mixture(raw, OFFSET, self._grades, self._strength, walked, 1.0).apply(raw)

    def _adopt(self, best: Gaussian) -> None:
        self._posterior = best
        self.offset = self._expected_offset + best.x[OFFSET] * self._unit
        self.lag = min(max(best.x.item(LAG.start), EARLIEST_LAG), LONGEST_LAG)
        x, y, z = best.x[FIELD].tolist()
        horizontal = max(hypot(x, y), LEAST_LEVEL_FIELD * hypot(z, LEAST_LEVEL_FIELD))
        z = min(max(z, -STEEPEST * horizontal), STEEPEST * horizontal)
        self._horizontal = horizontal
        self._field = (x, y, z)
        # The scale of all errors: between the horizontal field's strength and the whole one's.
        self._strength = sqrt(horizontal * hypot(horizontal, max(abs(z), horizontal)))
        self.strength = self._strength * self._unit


def reading_jacobian(field: Vec, reading: FieldReading) -> Array:
    """H of a reading in the level frame: h + d + R b + h × θ + lag · ω × h."""
    x, y, z = field
    p, q, r = reading.rate.tolist()
    H = _BY_FIELD_AND_ANOMALY.copy()
    H[:, OFFSET] = reading.axes
    H[:, TILT] = (0.0, -z), (z, 0.0), (-y, x)
    H[:, LAG.start] = q * z - r * y, r * x - p * z, p * y - q * x
    return H


_BY_FIELD_AND_ANOMALY = np.eye(3, TILT.stop, FIELD.start) + np.eye(3, TILT.stop, ANOMALY.start)


def bearing(x: Array) -> float:
    """The turn that points the level frame's y to magnetic north."""
    east, north, _ = x[FIELD].tolist()
    return atan2(east, north) + float(x[YAW_STEP])


def _bearing_variance(estimate: Gaussian) -> float:
    x, y, _ = estimate.x[FIELD].tolist()
    squared = x * x + y * y
    (xx, xy, _), (_, yy, _), _ = estimate.P[FIELD, FIELD].tolist()
    if squared <= abs(xx + yy):
        return UNKNOWN_VARIANCE  # the horizontal field is too small to have a bearing
    xx, xy, yy = xx / squared, xy / squared, yy / squared
    across = abs(xx * y * y - 2 * xy * x * y + yy * x * x) / squared
    # Where the field's own size is uncertain, its bearing could be anything.
    by_size = (SIZE_GAIN * (xx + yy)) ** 2
    return float(MODELLED_SHARE * across + by_size + estimate.P.item(YAW_STEP, YAW_STEP))

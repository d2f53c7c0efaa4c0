"""An outside yaw as a measurement of the inertial filter, and as a source of north.

Its one state is the turn from the level frame to the source's world. That sums the same errors of
the gyro as yaw does, so two readings teach the gyro's bias.
"""

from collections.abc import Iterable, Sequence
from math import atan2, hypot, inf, radians
from typing import NamedTuple

import numpy as np

from ...rotation import scalar
from ...rotation.checks import Array
from ...rotation.scalar import wrap
from ...samples import SECOND
from ...settings import Settings
from ..aid import Readings, Step, Support
from ..kalman import Innovation, Kalman, Layout, Measurement, Prediction
from ..model import GYRO_BIAS, YAW_STEP
from ..north import (
    OUTSIDE_RANK,
    BackwardPass,
    CarriedBack,
    North,
    NorthSource,
    Situation,
    SmoothedYaw,
)
from ..scales import UNKNOWN_VARIANCE
from .outside import OutsideYaw, OutsideYawDetails
from .yaw_direction import Direction, Turning

GATE = 4.0  # sigmas
ERROR_SECONDS = 1.0  # for which a source's error stays the same, so that a high rate adds little
LAG = 0.05  # s by which a reading may be off its stamp
TURN_WALK = radians(0.02)  # rad/√s
LEAST_LEVEL = 0.1  # the horizontal part of an axis whose bearing still means something
# Rejected readings are followed once so many, over so long, have agreed with each other.
FOLLOW_READINGS, FOLLOW_SECONDS = 2, 2.0
REJECTING_SECONDS = 0.5  # for which readings must be rejected before that is reported
FRESH_SECONDS = 10.0  # for which a reading counts as measuring the bias
UNEXPLAINED_RATE = radians(1.0)  # rad/s at which a rejected source may drift from the gyro
DRIFT_SECONDS, DRIFT_SIGMAS = 10.0, 3.5  # over which innovations are averaged, and their limit
MISLED_BIAS = radians(2.0)  # rad/s that a reversed source may have taught


class Bearing(NamedTuple):
    """One window's readings."""

    stamp: int
    turn: float  # from the level frame to the source's world
    variance: float  # of one reading
    in_level: float  # the bearing of the source's axis in the level frame
    reading: float


class Rejected(NamedTuple):
    """A run of rejected readings that agree with each other."""

    first_stamp: int
    stamp: int
    error: float  # the latest
    readings: int


class YawReference(NorthSource):
    awaited = True
    rank = OUTSIDE_RANK

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._relocalisations = 0
        self._bearing: Bearing | None = None  # of this window
        self._taken = False  # whether the state was set to it
        self._seconds = inf  # from the previous reading to this window's
        self._unaided_variance = 0.0  # of the gyro's yaw, at the latest reading that was used
        self._used_variance = 0.0  # of the turn, then
        self._filter_turn = 0.0  # without the prior over the grades of gyro
        self.restart()

    def restart(self) -> None:
        self._direction = Direction()
        self._turning = Turning()
        self._forget()

    def _forget(self) -> None:
        self._north: North | None = None
        self._has_turn = False
        self._rejected: Rejected | None = None
        self._readings_used = 0
        self._drift = 0.0  # the recent mean of the innovations
        self._seconds_unused = inf
        self._unmodelled = 0.0  # variance of the turn since the latest reading, beyond the filter's
        self._stamp = 0

    def add_states(self, layout: Layout) -> None:
        self._turn = layout.scalar(UNKNOWN_VARIANCE**0.5, TURN_WALK)  # without the latest YAW_STEP

    def prepare(self, step: Step, kalman: Kalman, readings: Readings) -> None:
        self._seconds_unused += step.window.seconds
        self._turning.wait(step.window.seconds)
        self._taken = False
        self._bearing = bearing = _bearing(step, readings)
        if step.gyro_wrong:  # it carries nothing from one reading to the next
            kalman.inflate(self._turn, UNKNOWN_VARIANCE)
        if bearing is None:
            return
        self._seconds = abs(bearing.stamp - self._stamp) / SECOND if self._has_turn else inf
        self._stamp = bearing.stamp
        self._check_direction(step, kalman, bearing)
        self._turning.add(bearing.stamp, bearing.reading, bearing.variance)
        if self._direction.reversed:
            self._bearing = None
        elif not self._has_turn or self._has_moved(bearing, kalman):
            self._relocalisations += self._has_turn
            self._take(kalman, bearing)

    def support(self) -> Support:
        measures = self._readings_used > 1 and self._seconds_unused < FRESH_SECONDS
        turns = measures and self._turning.goes_on
        return Support(False if turns else None, measures_vertical_bias=measures)

    def predict(self, step: Step, prediction: Prediction) -> None:
        prediction.F[self._turn, YAW_STEP] = 1.0

    def measurements(self, step: Step, kalman: Kalman) -> Iterable[Measurement]:
        bearing = self._bearing
        if bearing is None:
            return ()
        H = np.zeros((1, self._turn.stop))
        H[0, self._turn] = H[0, YAW_STEP] = 1.0
        turn = self._estimate(kalman.x)
        error = wrap(bearing.turn - turn)
        variance = float(H.dot(kalman.P[: H.size, : H.size]).dot(H[0]).item())
        # The gate is that of one reading, though readings at a high rate count for less.
        usable = error**2 < GATE**2 * (variance + bearing.variance + self._unmodelled)
        repeats = max(ERROR_SECONDS / max(self._seconds, step.window.seconds), 1.0)
        noise = bearing.variance * (1.0 if self._taken else repeats)
        return (Measurement("yaw_reference", H, np.array([turn + error]), noise, usable=usable),)

    def review(self, step: Step, kalman: Kalman, innovations: Sequence[Innovation]) -> None:
        self._filter_turn = self._estimate(kalman.x)
        if not (innovations and self._bearing):
            return
        if innovations[0].accepted:
            self._rejected = None
            self._readings_used += 1
            self._seconds_unused = 0.0
            self._watch_for_drift(step, kalman, innovations[0].value.item(), self._bearing)
            return
        stamp, error = self._bearing.stamp, innovations[0].value.item()
        run = self._rejected
        if run and self._continues(run, error, self._bearing):
            self._rejected = Rejected(run.first_stamp, stamp, error, run.readings + 1)
        else:
            self._rejected = Rejected(stamp, stamp, error, 1)

    def conclude(self, situation: Situation) -> None:
        if not self._has_turn:
            return
        x, P = situation.posterior
        both = [self._turn.start, YAW_STEP.start]
        variance = float(P[np.ix_(both, both)].sum())
        if not self._seconds_unused:
            self._used_variance, self._unaided_variance = variance, situation.yaw_variance
        # The variance of the gyro's yaw also allows for errors that the filter does not model.
        carried = self._used_variance + situation.yaw_variance - self._unaided_variance
        self._unmodelled = max(carried - variance, 0.0)
        doubt = self._rejected.error**2 if self._rejected and self._rejected.readings > 1 else 0.0
        self._north = North(self._estimate(x), variance + self._unmodelled + doubt)

    def north(self) -> North | None:
        return self._north

    @property
    def discredited(self) -> bool:
        return self._direction.reversed

    @property
    def in_use(self) -> bool:
        return self._has_turn and self._seconds_unused < FRESH_SECONDS

    def details(self) -> OutsideYawDetails:
        run = self._rejected
        lasts = run is not None and self._seconds_unused > REJECTING_SECONDS
        return OutsideYawDetails(lasts, self._relocalisations, self._direction.reversed)

    def record(self) -> tuple[float, float] | None:
        return (self._filter_turn, self._north.variance) if self._north else None

    def backward_pass(self) -> BackwardPass | None:
        return _Pass(self._turn) if self._north else None

    def _estimate(self, x: Array) -> float:
        return float(x.item(self._turn.start) + x.item(YAW_STEP.start))

    def _take(self, kalman: Kalman, bearing: Bearing) -> None:
        """Start from this reading, so that the step to it teaches nothing of the gyro."""
        kalman.reset(self._turn, UNKNOWN_VARIANCE, bearing.turn)
        self._has_turn = self._taken = True
        self._rejected = None

    def _has_moved(self, bearing: Bearing, kalman: Kalman) -> bool:
        """Whether the source has stayed somewhere new."""
        run = self._rejected
        if run is None or run.readings + 1 < FOLLOW_READINGS:
            return False
        lasted = bearing.stamp - run.first_stamp >= FOLLOW_SECONDS * SECOND
        error = wrap(bearing.turn - self._estimate(kalman.x))
        return lasted and self._continues(run, error, bearing)

    def _continues(self, run: Rejected, error: float, bearing: Bearing) -> bool:
        drift = UNEXPLAINED_RATE * (bearing.stamp - run.stamp) / SECOND
        return wrap(error - run.error) ** 2 < GATE**2 * (2 * bearing.variance + drift**2)

    def _watch_for_drift(self, step: Step, kalman: Kalman, error: float, bearing: Bearing) -> None:
        """Innovations that keep one sign mean a wrong bias, as after a slow turn that passed for
        rest. The filter is sure of that bias, so it must be told to doubt it."""
        weight = min(self._seconds, ERROR_SECONDS) / DRIFT_SECONDS
        self._drift += weight * (error - self._drift)
        spread = bearing.variance + self._used_variance
        if self._drift**2 > DRIFT_SIGMAS**2 * spread * ERROR_SECONDS / (2 * DRIFT_SECONDS):
            kalman.inflate(self._turn, error**2)
            _doubt_bias(step, kalman, error / max(self._seconds, DRIFT_SECONDS / 2))
            self._drift = 0.0

    def _check_direction(self, step: Step, kalman: Kalman, bearing: Bearing) -> None:
        was_reversed = self._direction.reversed
        if not step.gyro_wrong:
            self._direction.add(bearing.stamp, bearing.reading, bearing.in_level, bearing.variance)
        if self._direction.reversed and not was_reversed:
            self._forget()
            _doubt_bias(step, kalman, MISLED_BIAS)


def _doubt_bias(step: Step, kalman: Kalman, sigma: float) -> None:
    """About the vertical."""
    up = step.rotation[2]
    kalman.inflate(GYRO_BIAS, sigma**2 * np.outer(up, up))


class _Pass:
    def __init__(self, turn: slice) -> None:
        self._turn = turn
        self._carried = CarriedBack()
        self._later_variance = inf  # going forward, in the next window

    def step(
        self, record: tuple[float, float] | None, change: Array, unaided: SmoothedYaw
    ) -> SmoothedYaw | None:
        if record is None:
            return self._carried.answer(unaided)
        turn, forward = record
        turn += change.item(self._turn.start) + change.item(YAW_STEP.start)
        variance = self._carried.variance(forward, self._later_variance - forward)
        self._later_variance = forward
        return self._carried.note(SmoothedYaw(turn, variance, unaided.gyro_bias), unaided)


def _bearing(step: Step, readings: Readings) -> Bearing | None:
    """The latest reading of the window, against the attitude at its stamp."""
    if not readings:
        return None
    stamp = readings[-1][0]
    reading: OutsideYaw = readings[-1][1]
    level_q_sensor = scalar.multiply(step.level_q_strapdown, step.history.attitude_at(stamp))
    x, y, _ = scalar.rotate(level_q_sensor, reading.axis)
    if hypot(x, y) < LEAST_LEVEL:
        return None
    rate = scalar.rotate(step.level_q_strapdown, step.history.rate_at(stamp))[2]
    in_level = atan2(y, x)
    variance = reading.variance + (LAG * rate) ** 2
    return Bearing(stamp, wrap(reading.yaw - in_level), variance, in_level, reading.yaw)

"""The smoother's backward pass over each hypothesis that the compass held."""

from typing import NamedTuple

import numpy as np

from ...rotation.checks import Array
from ...rotation.scalar import wrap
from ..north import SmoothedYaw
from ..scales import UNKNOWN_VARIANCE
from .field import GYRO_BIAS, SETTLED, Hypothesis, bearing


class CompassRecord(NamedTuple):
    """One window of the hypothesis that the compass held."""

    number: int  # of the hypothesis
    x: Array
    to_posterior: Array  # from x to the posterior over the grades of sensor
    gain: Array
    state_change: Array
    variance: float
    disturbed: bool

    @staticmethod
    def of(held: Hypothesis, number: int, disturbed: bool) -> "CompassRecord":
        x = held.kalman.x
        gain, state_change, _ = held.kalman.transition()
        return CompassRecord(
            number, x, held.to_posterior, gain, state_change, held.variance, disturbed
        )


class CompassPass:
    """Where a hypothesis did not know north, or was later overruled by one with more evidence,
    the gyro carries north back from later."""

    def __init__(self, hypotheses: list[Hypothesis], declination: float) -> None:
        self._hypotheses = hypotheses
        self._declination = declination
        self._number = -1  # of the hypothesis in the window after this one
        self._change: Array = np.zeros(0)  # that smoothing adds to its state in this window
        # At the latest window whose north was taken:
        self._gyro_to_north = 0.0
        self._north_variance = 2 * UNKNOWN_VARIANCE
        self._gyro_variance = 0.0

    def step(
        self, record: CompassRecord | None, change: Array, unaided: SmoothedYaw
    ) -> SmoothedYaw:
        variance = self._north_variance + abs(self._gyro_variance - unaided.variance)
        bias = unaided.gyro_bias
        if record:
            x = self._smoothed_state(record)
            own_variance = UNKNOWN_VARIANCE if self._was_overruled(record) else record.variance
            if own_variance < max(variance, SETTLED**2):
                variance = min(own_variance, variance)
                bias = x[GYRO_BIAS]
                self._gyro_to_north = wrap(bearing(x) - unaided.turn)
                self._north_variance = variance
                self._gyro_variance = unaided.variance
        turn = unaided.turn + self._gyro_to_north - self._declination
        return SmoothedYaw(turn, variance, bias, bool(record and record.disturbed))

    def _smoothed_state(self, record: CompassRecord) -> Array:
        change = self._change if record.number == self._number else record.to_posterior
        change = change[: len(record.x)]  # more states may have joined later
        self._number = record.number
        self._change = record.gain.dot(change + record.state_change)
        return record.x + change

    def _was_overruled(self, record: CompassRecord) -> bool:
        held, *next_one = self._hypotheses[record.number : record.number + 2]
        return any(not each.continues and each.evidence > held.evidence for each in next_one)

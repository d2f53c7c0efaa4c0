"""The smoother's backward pass over the receiver's filter."""

from cmath import phase, rect
from collections.abc import Container
from math import atan2, inf
from typing import NamedTuple

import numpy as np

from ....rotation import scalar
from ....rotation.checks import Array
from ....rotation.scalar import Quat, wrap
from ...north import CarriedBack, North, SmoothedYaw, Tilt
from .model import ANGLE, EAST, GYRO_BIAS, YAW, vector
from .navigator import Navigator

TILT_SHARE = 0.3  # of the filter's variance of tilt, which is left after smoothing


def turn_and_tilt(enu_q_strapdown: Quat, level_q_strapdown: Quat) -> tuple[float, float, float]:
    """From the level frame to ENU: the turn about the vertical, after a tilt about x and y."""
    q = scalar.multiply(enu_q_strapdown, scalar.conjugate(level_q_strapdown))
    turn = wrap(2 * atan2(q[3], q[0]))
    x, y, _ = scalar.log(scalar.multiply(scalar.exp(0.0, 0.0, -turn), q))
    return turn, x, y


class ReceiverRecord(NamedTuple):
    """One window of the navigator."""

    search: tuple[int, int]  # the numbers of the navigator and of its latest search
    local_q_strapdown: Quat
    level_q_strapdown: Quat
    x: Array
    gain: Array
    state_change: Array
    # How the two depend on EAST, during a search.
    sensitivities: tuple[Array, Array] | None
    yaw_variance: float | None  # if it had the heading
    drift_variance: float  # of the local frame's yaw
    tilt_variance: float

    @staticmethod
    def of(
        navigator: Navigator, search: tuple[int, int], level_q_strapdown: Quat, north: North | None
    ) -> "ReceiverRecord":
        kalman = navigator.kalman
        gain, state_change, _ = kalman.transition()
        return ReceiverRecord(
            search,
            navigator.local_q_strapdown,
            level_q_strapdown,
            kalman.x,
            gain,
            state_change,
            (kalman.sensitivity, kalman.sensitivity_change) if kalman.searching else None,
            north.variance if north else None,
            navigator.yaw_variance,
            navigator.tilt_variance,
        )


class ReceiverPass:
    """A search that succeeded is smoothed for the heading that it found. Before it, and through
    searches that failed, the gyro carries north back."""

    def __init__(self, discredited: Container[int]) -> None:
        """The navigators of these numbers were contradicted in the end."""
        self._discredited = discredited
        self._later: ReceiverRecord | None = None
        self._carried = CarriedBack()
        self._search: tuple[int, int] | None = None  # that is being smoothed
        self._change: Array = np.zeros(0)  # that smoothing adds to the states in this window
        self._east = 0j  # for which the search is smoothed
        self._yaw_step = 0.0  # that smoothing puts between this window and the next

    def step(
        self, record: ReceiverRecord | None, change: Array, unaided: SmoothedYaw
    ) -> SmoothedYaw | None:
        if record and record.search[0] in self._discredited:
            record = None
        if record and record.search != self._search and record.yaw_variance is not None:
            self._search, self._change = record.search, np.zeros(len(record.x))
            self._east, self._yaw_step, self._later = vector(record.x, EAST), 0.0, None
        if not record or record.search != self._search:
            return self._carried.answer(unaided)

        x = self._smoothed_state(record)
        local_q_strapdown = scalar.multiply(
            scalar.exp(*x[ANGLE].tolist()), record.local_q_strapdown
        )
        enu_q_local = scalar.exp(0.0, 0.0, -phase(self._east))
        turn, tilt_x, tilt_y = turn_and_tilt(
            scalar.multiply(enu_q_local, local_q_strapdown), record.level_q_strapdown
        )
        tilt = Tilt(tilt_x, tilt_y, TILT_SHARE * record.tilt_variance)
        variance = self._carried.variance(record.yaw_variance or inf, self._growth(record))
        self._later = record
        return self._carried.note(SmoothedYaw(turn, variance, x[GYRO_BIAS], tilt=tilt), unaided)

    def _growth(self, record: ReceiverRecord) -> float:
        """Of yaw's variance, until the next window. A search's end only moves a variance there."""
        later = self._later
        if later is None:
            return inf
        ends_search = record.sensitivities is not None and later.sensitivities is None
        return 0.0 if ends_search else later.drift_variance - record.drift_variance

    def _smoothed_state(self, record: ReceiverRecord) -> Array:
        x, state_change = record.x, record.state_change
        if record.sensitivities:
            # The error of east at the search's end was put down to yaw in the step after it.
            self._east *= rect(1.0, -self._yaw_step)
            step = self._east - vector(x, EAST)
            by_east, change_by_east = record.sensitivities
            x = x + by_east.dot((step.real, step.imag))
            state_change = state_change + change_by_east.dot((step.real, step.imag))
        smoothed: Array = x + self._change
        later = self._change + state_change
        self._change = record.gain.dot(later)
        self._yaw_step = 0.0 if record.sensitivities else (later - self._change).item(YAW.start)
        return smoothed

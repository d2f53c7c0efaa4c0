"""The smoother's backward pass over the receiver's filter."""

from cmath import phase
from math import atan2
from typing import NamedTuple

import numpy as np

from ....rotation import scalar
from ....rotation.checks import Array
from ....rotation.scalar import Quat, wrap
from ...north import CarriedBack, North, SmoothedYaw, Tilt
from .model import ANGLE, EAST, GYRO_BIAS, vector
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

    search: tuple[int, int]  # tells one search, and the time after it, from the next
    local_q_strapdown: Quat
    level_q_strapdown: Quat
    x: Array
    gain: Array
    state_change: Array
    # How the two depend on EAST, during a search.
    sensitivities: tuple[Array, Array] | None
    yaw_variance: float | None  # if it had the heading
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
            navigator.tilt_variance,
        )


class ReceiverPass:
    """A search that succeeded is smoothed for the heading that it found. Before it, and through
    searches that failed, the gyro carries north back."""

    def __init__(self) -> None:
        self._carried = CarriedBack()
        self._search: tuple[int, int] | None = None  # that is being smoothed
        self._change: Array = np.zeros(0)  # that smoothing adds to the states in this window
        self._east = 0j  # for which the search is smoothed

    def step(
        self, record: ReceiverRecord | None, change: Array, unaided: SmoothedYaw
    ) -> SmoothedYaw | None:
        if record and record.search != self._search and record.yaw_variance is not None:
            self._search, self._change = record.search, np.zeros(len(record.x))
            self._east = vector(record.x, EAST)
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
        variance = self._carried.variance(unaided, record.yaw_variance)
        return self._carried.note(SmoothedYaw(turn, variance, x[GYRO_BIAS], tilt=tilt), unaided)

    def _smoothed_state(self, record: ReceiverRecord) -> Array:
        x, state_change = record.x, record.state_change
        if record.sensitivities:
            step = self._east - vector(x, EAST)
            by_east, change_by_east = record.sensitivities
            x = x + by_east.dot((step.real, step.imag))
            state_change = state_change + change_by_east.dot((step.real, step.imag))
        smoothed: Array = x + self._change
        self._change = record.gain.dot(self._change + state_change)
        return smoothed

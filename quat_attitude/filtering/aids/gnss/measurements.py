"""What each reading says of the states of the receiver's filter.

Each function linearises a quantity that should be zero about the states `x`. The attitude's errors
are zero there, since they are taken off after each step.

Only a lever that TF gives may tell of yaw. A learned one changes as it is learned, and the filter
would take that change for a turn.
"""

from typing import NamedTuple

import numpy as np

from ....rotation.checks import Array
from ....rotation.scalar import Vec
from ...kalman import Measurement
from .model import (
    ANTENNA,
    ASKEW,
    AXLE,
    EAST,
    FIX_DRIFT,
    LAG,
    POSITION,
    SPEED_LAG,
    SPEED_SCALE,
    VELOCITY,
    VELOCITY_ERROR,
    VELOCITY_LAG,
    YAW,
    Row,
    as_matrix,
    horizontal,
)
from .past import Moment


class Residual(NamedTuple):
    """The horizontal vector `value + row · x`."""

    value: complex
    row: Row

    def measurement(self, name: str, variance: float | Array, gate: float) -> Measurement:
        observed = np.array((-self.value.real, -self.value.imag))
        return Measurement(name, as_matrix(self.row), observed, variance, gate)

    def along(self, direction: complex, name: str, variance: float, gate: float) -> Measurement:
        """Only its part along this unit vector."""
        back = direction.conjugate()
        observed = np.array([-(self.value * back).real])
        return Measurement(name, (self.row * back).real[None], observed, variance, gate)


def fix(then: Moment, age: float, antenna: Vec, x: Array) -> Residual:
    """The antenna's place, counted from the fix. `age` is that of the stamp, without the lag:

    q - age · (v + drift) + ∬a + R l
    """
    row = then.twice.row.copy()
    row[POSITION] = 1, 1j
    row[VELOCITY] = row[FIX_DRIFT] = -age, -1j * age
    row[ANTENNA] = by_lever = horizontal(then.rotation)
    row[YAW] += 1j * by_lever.dot(antenna)
    row[LAG] = by_lag = then.once.significant - horizontal(then.turning).dot(antenna)
    return Residual(then.twice.value + by_lever.dot(antenna) - by_lag * x.item(LAG.start), row)


def ground_velocity(then: Moment, reading: complex, antenna: Vec, x: Array) -> Residual:
    """v - ∫a + ω × R l + error - w · reading"""
    row = _velocity_row(then)
    row[VELOCITY_ERROR] = 1, 1j
    row[EAST] = -reading, -1j * reading
    row[ANTENNA] = by_lever = horizontal(then.turning)
    row[LAG] = row[VELOCITY_LAG] = -then.significant
    lag = x.item(LAG.start) + x.item(VELOCITY_LAG.start)
    return Residual(by_lever.dot(antenna) - then.once.value + then.significant * lag, row)


def wheel_velocity(then: Moment, reading: Vec, lever: Vec, x: Array) -> Residual:
    """v - ∫a - ω × R (lever + axle) - (1 + scale + i · askew) R · reading"""
    row = _velocity_row(then)
    by_lever = -horizontal(then.turning)
    velocity = complex(horizontal(then.rotation).dot(reading))
    row[AXLE] = by_lever
    row[YAW] -= 1j * velocity
    row[ASKEW] = -1j * velocity
    row[SPEED_SCALE] = -velocity
    # The moment is that of the stamp. Over a short lag, the velocity in the body changes by this.
    row[SPEED_LAG] = horizontal(then.turning).dot(reading) - then.significant
    return Residual(by_lever.dot(lever) - then.once.value - velocity, row)


def sideways_velocity(now: Moment, velocity: complex) -> Residual:
    """v - ω × R · axle - i · askew · v, where `velocity` is as much of v as is significant.

    Only its part across the direction of travel is zero.
    """
    row = _velocity_row(now)
    row[AXLE] = -horizontal(now.turning)
    row[YAW] = row[ASKEW] = -1j * velocity
    return Residual(0j, row)


def _velocity_row(then: Moment) -> Row:
    row = -then.once.row
    row[VELOCITY] = 1, 1j
    return row

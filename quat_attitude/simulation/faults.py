"""What goes wrong with readings. A fault maps times and readings of any sensor to new readings."""

from collections.abc import Callable
from math import inf

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..rotation.checks import Array

Fault = Callable[[Array, Array], Array]


def chain(*faults: Fault) -> Fault:
    """One after the other."""

    def spoil(t: Array, readings: Array) -> Array:
        for fault in faults:
            readings = fault(t, readings)
        return readings

    return spoil


def when(holds: Callable[[Array], NDArray[np.bool_]], fault: Fault) -> Fault:
    return lambda t, readings: np.where(holds(t), fault(t, readings).T, readings.T).T.copy()


def during(start: float, end: float, fault: Fault) -> Fault:
    return when(lambda t: (t >= start) & (t < end), fault)


def offset(by: ArrayLike) -> Fault:
    return lambda t, readings: np.asarray(readings + np.asarray(by))


def warming(by: ArrayLike, seconds: float) -> Fault:
    """An offset that creeps up to `by`, with this time constant."""
    return lambda t, readings: (
        readings + np.outer(1 - np.exp(-(t - t[0]) / seconds), np.asarray(by))
    )


def scaled(factor: ArrayLike) -> Fault:
    """By one factor, or by one for each axis."""
    return lambda t, readings: np.asarray(readings * np.asarray(factor))


def mixed(matrix: ArrayLike) -> Fault:
    """Reads `matrix @ reading`: crossed wires, skewed axes or soft iron."""
    return lambda t, readings: np.asarray(readings @ np.transpose(matrix))


def noisy(sigma: ArrayLike, random: np.random.Generator) -> Fault:
    """White noise, as aliased vibration is. `sigma` broadcasts against the readings."""
    return lambda t, readings: readings + random.normal(0, np.asarray(sigma), readings.shape)


def humming(amplitude: ArrayLike, hertz: float, phases: ArrayLike = (0.0, 0.0, 0.0)) -> Fault:
    """Vibration at one frequency."""
    return lambda t, readings: np.asarray(
        readings + np.multiply(amplitude, np.sin(np.add(2 * np.pi * hertz * t[:, None], phases)))
    )


def clipped(limit: float) -> Fault:
    return lambda t, readings: np.clip(readings, -limit, limit)


def rounded(counts_per_unit: float) -> Fault:
    return lambda t, readings: np.round(readings * counts_per_unit) / counts_per_unit


def dead_band(width: float) -> Fault:
    """Zero while every axis is within `width` of it."""
    return lambda t, readings: readings * (np.abs(readings).max(axis=1, keepdims=True) >= width)


def reads(value: ArrayLike) -> Fault:
    """This value, whatever the truth; NaN for no reading."""
    return lambda t, readings: np.full_like(readings, value)


def spike(at: float, value: float, axis: int | slice = slice(None), rows: int = 1) -> Fault:
    """This value in place of the reading at a time, on one axis or on all."""

    def spoil(t: Array, readings: Array) -> Array:
        spoiled, first = readings.copy(), int(np.searchsorted(t, at))
        spoiled.reshape(len(t), -1)[first : first + rows, axis] = value
        return spoiled

    return spoil


def frozen(start: float, end: float = inf) -> Fault:
    """The reading at `start` repeats."""
    return during(
        start, end, lambda t, readings: reads(readings[np.argmax(t >= start)])(t, readings)
    )


def held(rows: int) -> Fault:
    """Renewed only once in so many samples, and repeated in between."""
    return lambda t, readings: readings[np.arange(len(t)) // rows * rows]


def sparse(rows: int) -> Fault:
    """Sent only once in so many samples."""
    return when(lambda t: np.arange(len(t)) % rows > 0, reads(np.nan))


def behind(rows: int) -> Fault:
    """Late by whole samples."""
    return lambda t, readings: readings[np.maximum(np.arange(len(t)) - rows, 0)]


def late(seconds: float) -> Fault:
    """Late by any time, and so interpolated."""
    return lambda t, readings: np.apply_along_axis(
        lambda column: np.interp(t - seconds, t, column), 0, readings
    )

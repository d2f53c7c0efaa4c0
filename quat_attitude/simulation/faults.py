"""Sensor faults. A fault maps the times and readings of any sensor to new readings."""

from collections.abc import Callable
from math import inf

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..rotation.checks import Array

Fault = Callable[[Array, Array], Array]


def chain(*faults: Fault) -> Fault:
    """Applies the faults one after the other."""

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
    """An offset that approaches `by` exponentially, with a time constant of `seconds`."""
    return lambda t, readings: (
        readings + np.outer(1 - np.exp(-(t - t[0]) / seconds), np.asarray(by))
    )


def scaled(factor: ArrayLike) -> Fault:
    """Multiplies by one factor, or by one factor for each axis."""
    return lambda t, readings: np.asarray(readings * np.asarray(factor))


def mixed(matrix: ArrayLike) -> Fault:
    """Reads `matrix @ reading`: crossed wires, skewed axes or soft iron."""
    return lambda t, readings: np.asarray(readings @ np.transpose(matrix))


def noisy(sigma: ArrayLike, random: np.random.Generator) -> Fault:
    """White noise, such as aliased vibration. `sigma` broadcasts against the readings."""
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
    """Reads zero while every axis is within `width` of zero."""
    return lambda t, readings: readings * (np.abs(readings).max(axis=1, keepdims=True) >= width)


def reads(value: ArrayLike) -> Fault:
    """Always reads this value. NaN means that there is no reading."""
    return lambda t, readings: np.full_like(readings, value)


def spike(at: float, value: float, axis: int | slice = slice(None), rows: int = 1) -> Fault:
    """Replaces the reading at time `at` with this value, on one axis or on all."""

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
    """Updates the reading once every `rows` samples, and repeats it in between."""
    return lambda t, readings: readings[np.arange(len(t)) // rows * rows]


def sparse(rows: int) -> Fault:
    """Sends a reading once every `rows` samples, and NaN in between."""
    return when(lambda t: np.arange(len(t)) % rows > 0, reads(np.nan))


def behind(rows: int) -> Fault:
    """Delays the readings by a whole number of samples."""
    return lambda t, readings: readings[np.maximum(np.arange(len(t)) - rows, 0)]


def late(seconds: float) -> Fault:
    """Delays the readings by any time, using linear interpolation."""
    return lambda t, readings: np.apply_along_axis(
        lambda column: np.interp(t - seconds, t, column), 0, readings
    )

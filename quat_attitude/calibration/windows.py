"""Cuts readings into windows of a few seconds on one grid, whatever their rates and clocks."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields
from typing import Any, NamedTuple

import numpy as np

from ..rotation.checks import Array

STEP = 0.02  # s
STEPS = 200  # in a window
SLOTS = STEPS // 2  # for the magnetometer, one reading in each
_SHORTEST = 1.0  # s
_LONGEST_HOLE = (0.1, 2.5)  # a gap is interpolated if it is under these seconds, or these periods


class Stretch(NamedTuple):
    """Readings on one clock, in seconds. The magnetometer's may have any times."""

    t: Array  # increasing
    gyro: Array
    accel: Array
    mag_t: Array
    mag: Array


@dataclass(frozen=True)
class Windows:
    """The first axis counts windows. A short one is padded, with `valid` at 0."""

    gyro: Array  # (W, STEPS, 3), the mean over each step
    accel: Array
    valid: Array  # (W, STEPS)
    clipped: Array  # (W, STEPS, 2): whether the gyro, and the accelerometer, sat at an extreme
    mag: Array  # (W, SLOTS, 3)
    mag_t: Array  # (W, SLOTS), from the window's start
    mag_valid: Array
    start: Array  # (W,), as if the stretches followed each other
    has_gravity: Any  # (W,): whether the acceleration may be taken for gravity and a small motion

    def __len__(self) -> int:
        return len(self.start)

    def __getitem__(self, rows: Any) -> "Windows":
        return Windows(*(getattr(self, item.name)[rows] for item in fields(self)))

    def split(self, parts: int) -> "Windows":
        """Splits each window into shorter ones, and leaves out those with padding."""

        def divided(array: Array) -> Array:
            if array.ndim == 1:
                return np.repeat(array, parts)
            return array.reshape(len(self) * parts, -1, *array.shape[2:])

        pieces = Windows(*(divided(getattr(self, item.name)) for item in fields(self)))
        return pieces[pieces.valid.mean(axis=1) >= 0.5]


def cut(stretches: Sequence[Stretch]) -> Windows | None:
    """None if no second is free of holes."""
    rows: list[tuple[Array, ...]] = []
    elapsed = 0.0
    for stretch in stretches:
        for run in _runs(stretch):
            rows += _windows(run, elapsed)
            elapsed += run.t[-1] - run.t[0]
    return Windows(*map(np.array, zip(*rows, strict=True))) if rows else None


def mean(values: Array, weights: Array) -> Array:
    """Of vectors (..., N, 3) with weights (..., N); zero where there are none."""
    total = np.maximum(weights.sum(axis=-1, keepdims=True), 1e-30)
    return np.asarray((weights[..., None, :] @ values)[..., 0, :] / total)


def spread(values: Array, weights: Array) -> Array:
    """Root mean square distance from the mean, likewise."""
    deviation = values - mean(values, weights)[..., None, :]
    return np.asarray(np.sqrt(mean(deviation**2, weights).sum(axis=-1)))


def most_varied(windows: Windows, count: int) -> Windows:
    """Picks, one by one, the window with the turns, poses or rest that the others lack most."""
    if len(windows) <= count:
        return windows
    valid = windows.valid[..., None]
    rate = (windows.gyro - np.median(windows.gyro[windows.valid > 0], axis=0)) * valid
    speed = np.sqrt((rate**2).sum(axis=2).mean(axis=1))[:, None, None]
    brisk = np.quantile(speed, 0.98) + 1e-30
    unrest = (speed + 0.01 * brisk) * (spread(windows.accel, windows.valid)[:, None, None] + 1e-9)
    still = np.broadcast_to(unrest.min() / unrest, valid.shape)
    up = windows.accel / np.linalg.norm(windows.accel + 1e-30, axis=2, keepdims=True)
    features = np.concatenate([3 * rate / (speed + 0.3 * brisk), up, 2 * still], axis=2) * valid
    offers = features.swapaxes(1, 2) @ features / valid.shape[1]
    held, free = np.eye(7), np.ones(len(windows), dtype=bool)
    for _ in range(count):
        best = np.argmax(np.where(free, (offers * np.linalg.inv(held)).sum(axis=(1, 2)), -1))
        held, free[best] = held + offers[best], False
    return windows[~free]


def _runs(stretch: Stretch) -> Iterator[Stretch]:
    """The parts without gaps, with impossible readings removed."""
    t, gyro, accel, mag_t, mag = stretch
    good = _possible(gyro) & _possible(accel) & accel.any(axis=1)
    t, gyro, accel = t[good], _without_spikes(gyro[good]), _without_spikes(accel[good])
    good = _possible(mag) & mag.any(axis=1)
    order = np.argsort(mag_t[good], kind="stable")
    mag_t, mag = mag_t[good][order], mag[good][order]
    # If a driver repeats a reading, only its first time is right.
    fresh = np.diff(mag, axis=0, prepend=np.inf).any(axis=1)
    mag_t, mag = mag_t[fresh], _without_spikes(mag[fresh])
    if len(t) < 2:
        return
    steps = np.diff(t)
    longest = max(_LONGEST_HOLE[0], _LONGEST_HOLE[1] * np.median(steps))
    for rows in np.split(np.arange(len(t)), np.flatnonzero(steps > min(longest, 0.5)) + 1):
        if t[rows[-1]] - t[rows[0]] >= _SHORTEST:
            first, last = np.searchsorted(mag_t, t[rows[[0, -1]]])
            yield Stretch(t[rows], gyro[rows], accel[rows], mag_t[first:last], mag[first:last])


def _possible(readings: Array) -> Any:
    return (np.abs(readings) < 1e12).all(axis=1)


def _without_spikes(readings: Array) -> Array:
    """A single reading that jumps by more than the signal's whole range is a bus error."""
    if len(readings) < 3:
        return readings
    padded = np.pad(readings, ((1, 1), (0, 0)), mode="reflect")
    middle = np.median([padded[:-2], readings, padded[2:]], axis=0)
    width = np.ptp(np.quantile(middle, [0.002, 0.998], axis=0), axis=0).max()
    return np.where(np.abs(readings - middle) > width, middle, readings)


def _at_extreme(readings: Array) -> Array:
    """Where an axis repeats its highest or lowest value, as at the end of its range."""
    extreme = (readings == readings.max(axis=0)) | (readings == readings.min(axis=0))
    return np.asarray((extreme & (extreme.sum(axis=0) > 4)).any(axis=1), dtype=np.float64)


def _windows(run: Stretch, elapsed: float) -> Iterator[tuple[Any, ...]]:
    t, mag_t = run.t - run.t[0], run.mag_t - run.t[0]
    edges = np.arange(int(t[-1] / STEP) + 1) * STEP
    # A rate is the mean since the last stamp; an acceleration holds at its own.
    accel = (run.accel[1:] + run.accel[:-1]) / 2
    flags = np.column_stack([_at_extreme(run.gyro), _at_extreme(run.accel)])
    sums = np.cumsum(np.hstack([run.gyro[1:], accel, flags[1:]]) * np.diff(t)[:, None], axis=0)
    means = np.diff([np.interp(edges, t, np.append(0.0, column)) for column in sums.T]).T / STEP
    for rows in np.array_split(np.arange(len(means)), -(-len(means) // STEPS)):
        start, end = edges[rows[0]], edges[rows[-1] + 1]
        steps = np.pad(means[rows], ((0, STEPS - len(rows)), (0, 0)), mode="edge")
        valid = (np.arange(STEPS) < len(rows)).astype(np.float64)
        inside = np.arange(*np.searchsorted(mag_t, [start, end]))
        slots = ((mag_t[inside] - start) * SLOTS / (STEPS * STEP)).astype(int).clip(0, SLOTS - 1)
        mag, times, present = np.zeros((SLOTS, 3)), np.zeros(SLOTS), np.zeros(SLOTS)
        mag[slots], times[slots], present[slots] = run.mag[inside], mag_t[inside] - start, 1.0
        yield (
            steps[:, :3], steps[:, 3:6], valid, steps[:, 6:] > 1e-6,
            mag, times, present, np.array(elapsed + start), np.array(True),
        )  # fmt: skip

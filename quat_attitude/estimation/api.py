"""The Python interface: `Estimator` for one sample at a time, `estimate` for arrays."""

import logging
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from math import isnan, radians
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..rotation.checks import Array
from ..rotation.scalar import Quat, Vec
from ..samples import (
    SECOND,
    Belief,
    ImuBatch,
    ImuSample,
    MagSample,
    OdomSample,
    Sample,
    Sensor,
    new,
)
from ..screening.health import Fault, Health
from ..settings import Settings
from . import smoothing
from .batches import track
from .blocks import BLOCK_ROWS
from .tracker import Tracker

_LOG = logging.getLogger("quat_attitude")
_SENSOR = Sensor()
_LATEST_TIME = 4.6e9  # s; differences of nanoseconds must fit 64 bits


class Estimator:
    """Attitude from one sample at a time. Keyword arguments are the node's parameters.

    Bad readings are skipped as the node skips them, counted in `faults`, and logged once.
    """

    _q: Quat
    _belief: Belief

    def __init__(self, **settings: object) -> None:
        self._tracker = _tracker(settings)
        self._chosen = set(settings)
        self.reset()

    def update(
        self,
        t: float,
        gyro: ArrayLike,
        accel: ArrayLike | None = None,
        mag: ArrayLike | None = None,
        velocity: ArrayLike | None = None,
        turn_rate: float | None = None,
    ) -> bool:
        """Take the sample at `t` seconds, and say whether the estimate moved on.

        It does not for a dropped sample, nor for the first after a jump in time, which waits for
        the next one to confirm it.
        """
        tracker = self._tracker
        rate, force = _vec(gyro, "gyro"), None if accel is None else _vec(accel, "accel")
        field = None if mag is None else _vec(mag, "mag")
        linear = None
        if velocity is not None:
            linear = _vec((velocity, 0, 0) if np.ndim(velocity) == 0 else velocity, "velocity")
        turn = None if turn_rate is None else _vec((0, 0, turn_rate), "turn_rate")
        if not -_LATEST_TIME < t < _LATEST_TIME:
            tracker.health.report(Fault.STAMP_INVALID)
            return False
        stamp = round(float(t) * SECOND)
        if field is not None:
            self._turn_on("use_mag")
            tracker.feed_aid(MagSample(stamp, field))
        if linear or turn:
            self._turn_on("use_odom")
            if odometry := _odometry(stamp, linear, turn):
                tracker.feed_aid(odometry)
        outputs = tracker.feed(new(ImuSample, (stamp, rate, force, _SENSOR, None, None, 0)))
        if outputs:
            self._q, self._belief = outputs[-1].world_q_sensor, outputs[-1].belief
        return bool(outputs)

    def set_euler(
        self,
        roll: float,
        pitch: float,
        yaw: float,
        *,
        degrees: bool = False,
        yaw_only: bool = False,
    ) -> None:
        """Set the attitude, as the node's service does."""
        unit = radians(1.0) if degrees else 1.0
        self._q = self._tracker.set_euler((roll * unit, pitch * unit, yaw * unit), yaw_only)
        self._belief = self._tracker.status().belief

    def reset(self) -> None:
        """Start afresh."""
        self._tracker.reset()
        self._q = self._tracker.filter.attitude()
        self._belief = self._tracker.status().belief

    @property
    def wxyz(self) -> Array:
        """The body's orientation: body to world."""
        return np.array(self._q)

    @property
    def covariance(self) -> Array:
        """3x3, rad², about the world's axes."""
        return np.array(self._belief.covariance).reshape(3, 3)

    @property
    def gyro_bias(self) -> Array:
        """rad/s, in the sensor's frame."""
        return np.array(self._belief.gyro_bias)

    @property
    def at_rest(self) -> bool:
        return self._belief.at_rest

    @property
    def magnetic_disturbance(self) -> bool:
        return self._belief.magnetic_disturbance

    @property
    def faults(self) -> dict[str, int]:
        """How often each kind of bad input was seen."""
        return self._tracker.health.by_name()

    def _turn_on(self, setting: str) -> None:
        """Unless the caller has chosen."""
        if setting not in self._chosen:
            self._chosen.add(setting)
            self._tracker.change(self._tracker.settings.changed({setting: True}))


@dataclass(frozen=True)
class Estimate:
    """One row per sample; a dropped sample repeats the row before it."""

    wxyz: Array
    covariance: Array  # (N, 3, 3), rad², about the world's axes
    gyro_bias: Array
    faults: dict[str, int]


def estimate(
    t: ArrayLike,
    gyro: ArrayLike,
    accel: ArrayLike | None = None,
    mag: ArrayLike | None = None,
    *,
    smooth: bool = False,
    velocity: ArrayLike | None = None,
    turn_rate: ArrayLike | None = None,
    **settings: object,
) -> Estimate:
    """Attitude for N samples: `t` (N) in seconds, the others (N, 3).

    Keyword arguments are the node's parameters. Passing `mag`, in any unit, turns its use on.
    So does passing `velocity`: m/s in the sensor's frame, (N) along x or (N, 3), NaN where there
    is none; or `turn_rate` (N): the wheels' in rad/s, counter-clockwise seen from above, likewise.
    With `smooth`, each row also uses later samples.
    """
    times = _numbers(t, "t")
    if times.ndim != 1:
        raise ValueError(f"expected t to have shape (N,), got {times.shape}")
    count = len(times)
    rates = _columns(gyro, "gyro", count)
    forces = None if accel is None else _columns(accel, "accel", count)
    fields = None if mag is None else _columns(mag, "mag", count)
    speeds = None if velocity is None else _along(0, velocity, "velocity", count)
    turns = None if turn_rate is None else _along(2, turn_rate, "turn_rate", count)
    used = {"use_mag": mag is not None, "use_odom": not (speeds is None and turns is None)}
    tracker = _tracker({**used, **settings}, keep_records=smooth)
    usable = np.abs(times) < _LATEST_TIME
    if not usable.all():
        tracker.health.report(Fault.STAMP_INVALID, count=int(count - usable.sum()))
    if smooth:
        steps = np.diff(times[usable])
        smoothing.check_length(count, float(steps[(steps > 0) & (steps <= 1)].sum()))

    wxyz = np.tile(tracker.filter.attitude(), (count, 1))
    covariance = np.tile(tracker.status().belief.covariance, (count, 1))
    bias = np.zeros((count, 3))
    source = np.zeros(count, dtype=np.int64)
    samples = _samples(np.flatnonzero(usable), times, rates, forces, fields, speeds, turns)
    blocks = track(tracker, samples)
    for block in smoothing.smoothed(blocks, tracker) if smooth else blocks:
        rows = block.rows
        wxyz[rows], covariance[rows], bias[rows] = block.wxyz, block.covariance, block.gyro_bias
        source[rows] = rows
    source = np.maximum.accumulate(source)
    return Estimate(
        wxyz[source], covariance[source].reshape(-1, 3, 3), bias[source], tracker.health.by_name()
    )


def _tracker(values: Mapping[str, object], keep_records: bool = False) -> Tracker:
    settings = Settings().changed(values)
    if settings.base_frame:
        raise ValueError(
            "base_frame needs /tf_static, which arrays do not have; leave it out and multiply "
            "the result by the mounting's quaternion"
        )
    return Tracker(settings, Health(_LOG.warning, "table"), keep_records)


def _samples(
    rows: Any, times: Array, gyro: Array, accel: Array | None, *aids: Array | None
) -> Iterator[Sample | ImuBatch]:
    for start in range(0, len(rows), BLOCK_ROWS):
        part = rows[start : start + BLOCK_ROWS]
        stamps = np.rint(times[part] * SECOND).astype(np.int64)
        if accel is not None and all(aid is None for aid in aids):
            none = np.full((len(part), 4), np.nan)
            yield ImuBatch(stamps, gyro[part], accel[part], _SENSOR, none, 0 * stamps, part)
            continue
        columns = [
            [None] * len(part) if array is None else zip(*array[part].T.tolist(), strict=True)
            for array in (gyro, accel, *aids)
        ]
        for row, stamp, rate, force, field, linear, turn in zip(
            part.tolist(), stamps.tolist(), *columns, strict=True
        ):
            if field:
                yield MagSample(stamp, field)
            if odometry := _odometry(stamp, linear, turn):
                yield odometry
            yield new(ImuSample, (stamp, rate, force, _SENSOR, None, None, row))


def _numbers(values: ArrayLike, name: str) -> Array:
    try:
        return np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError):
        raise ValueError(f"expected {name} to be an array of numbers") from None


def _columns(values: ArrayLike, name: str, count: int) -> Array:
    array = _numbers(values, name)
    if array.shape != (count, 3) and (count or array.size):
        raise ValueError(
            f"expected {name} to have shape ({count}, 3), to match t; got {array.shape}"
        )
    return array.reshape(count, 3)


def _along(axis: int, values: ArrayLike, name: str, count: int) -> Array:
    """Vectors from their parts along one axis. A velocity may also come whole."""
    array = _numbers(values, name)
    if array.shape in ((count,), (count, 1)):
        return np.insert(np.zeros((count, 2)), axis, array.ravel(), axis=1)
    if axis or array.shape != (count, 3):
        shapes = f"({count},)" if axis else f"({count},) or ({count}, 3)"
        raise ValueError(f"expected {name} to have shape {shapes}, to match t; got {array.shape}")
    return array


def _odometry(stamp: int, linear: Vec | None, angular: Vec | None) -> OdomSample | None:
    linear, angular = (None if not part or isnan(sum(part)) else part for part in (linear, angular))
    return OdomSample(stamp, linear, angular) if linear or angular else None


def _vec(values: Any, name: str) -> Vec:
    try:
        x, y, z = values.tolist() if isinstance(values, np.ndarray) else values
        return (float(x), float(y), float(z))
    except (TypeError, ValueError):
        raise ValueError(f"expected three numbers for {name}, got {values!r:.80}") from None

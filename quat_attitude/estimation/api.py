"""The Python interface: `Estimator` for one sample at a time, `estimate` for arrays."""

import logging
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from math import nan, radians
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..rotation.checks import Array
from ..rotation.scalar import Quat
from ..samples import (
    SECOND,
    Belief,
    ImuBatch,
    ImuSample,
    Sample,
    Sensor,
    new,
)
from ..screening.health import Fault, Health
from ..settings import Settings
from . import arguments, smoothing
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
        t: float | None,
        gyro: ArrayLike,
        accel: ArrayLike | None = None,
        mag: ArrayLike | None = None,
        velocity: ArrayLike | None = None,
        turn_rate: float | None = None,
        *,
        fix: ArrayLike | None = None,
        fix_sigma: ArrayLike | None = None,
        gnss_velocity: ArrayLike | None = None,
        yaw_reference: float | None = None,
        **others: ArrayLike | None,
    ) -> bool:
        """Process the sample at `t` seconds, and return whether the estimate was updated.

        The result is False for a dropped sample. It is also False for the first sample after a jump
        in time, which is held until the next sample confirms the jump. Each aid's reading has the
        form of one row of the same argument of `estimate`.
        """
        tracker = self._tracker
        rate = arguments.vector(gyro, "gyro")
        force = None if accel is None else arguments.vector(accel, "accel")
        if not (mag is velocity is turn_rate is None):
            others.update(mag=mag, velocity=velocity, turn_rate=turn_rate)
        if not (fix is fix_sigma is gnss_velocity is yaw_reference is None):
            others.update(fix=fix, fix_sigma=fix_sigma, gnss_velocity=gnss_velocity)
            others.update(yaw_reference=yaw_reference)
        aids = arguments.readings(others) if others else None
        seconds = nan if t is None else arguments.number(t, "t")
        if not -_LATEST_TIME < seconds < _LATEST_TIME:
            tracker.health.report(Fault.STAMP_INVALID)
            return False
        stamp = round(seconds * SECOND)
        if aids:
            for aid, values in aids.items():
                self._turn_on(aid.switch)
                for sample in aid.from_arguments(stamp, values, None):
                    tracker.feed_aid(sample)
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
        """Restart the estimate, and forget what was learned."""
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
        """Turn an aid on, unless the caller has set this setting explicitly."""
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
    fix: ArrayLike | None = None,
    fix_sigma: ArrayLike | None = None,
    gnss_velocity: ArrayLike | None = None,
    yaw_reference: ArrayLike | None = None,
    **settings: object,
) -> Estimate:
    """Attitude for N samples: `t` (N) in seconds, the others (N, 3).

    With `smooth`, each row also uses later samples. Other keyword arguments are the node's
    parameters. Passing an aid's readings turns that aid on. A row of NaN means that there is no
    reading, except in `mag`, where it counts as a fault.

    mag: in any unit.
    velocity: from wheel odometry, m/s in the sensor's frame; (N) along x, or (N, 3).
    turn_rate: (N), from wheel odometry, rad/s counter-clockwise seen from above.
    fix: latitude and longitude in degrees, and altitude in metres.
    fix_sigma, gnss_velocity: in m and m/s, east, north and up. The up value may be NaN.
    yaw_reference: (N), radians; see the parameter `yaw_reference_world`.
    """
    times = arguments.numbers(t, "t")
    if times.ndim != 1:
        raise ValueError(f"expected t to have shape (N,), got {times.shape}")
    count = len(times)
    rates = arguments.table(gyro, "gyro", count)
    forces = None if accel is None else arguments.table(accel, "accel", count)
    given = dict(settings, mag=mag, velocity=velocity, turn_rate=turn_rate)
    given.update(fix=fix, fix_sigma=fix_sigma, gnss_velocity=gnss_velocity)
    given.update(yaw_reference=yaw_reference)
    aids = arguments.tables(given, count)
    used = {aid.switch: True for aid in aids}
    tracker = _tracker(used | arguments.settings_among(given), keep_records=smooth)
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
    samples = _samples(np.flatnonzero(usable), times, rates, forces, aids)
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
    rows: Any, times: Array, gyro: Array, accel: Array | None, aids: arguments.Tables
) -> Iterator[Sample | ImuBatch]:
    for start in range(0, len(rows), BLOCK_ROWS):
        part = rows[start : start + BLOCK_ROWS]
        stamps = np.rint(times[part] * SECOND).astype(np.int64)
        if accel is not None and not aids:
            none = np.full((len(part), 4), np.nan)
            yield ImuBatch(stamps, gyro[part], accel[part], _SENSOR, none, 0 * stamps, part)
            continue
        columns = [
            [None] * len(part) if array is None else zip(*array[part].T.tolist(), strict=True)
            for array in (gyro, accel)
        ]
        of_aids = arguments.samples_by_row(aids, part, stamps.tolist())
        for row, stamp, rate, force, others in zip(
            part.tolist(), stamps.tolist(), *columns, of_aids, strict=True
        ):
            yield from others
            yield new(ImuSample, (stamp, rate, force, _SENSOR, None, None, row))

"""The one way in for samples: the node, the command line and the Python call all drive this."""

import tempfile
import weakref
from collections.abc import Iterable
from math import isfinite
from struct import pack
from typing import IO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..filtering.attitude import WINDOW_SECONDS, AttitudeFilter, attitudes
from ..filtering.smoothing import Smoother
from ..rotation import scalar
from ..rotation.algebra import make_continuous
from ..rotation.checks import Array
from ..rotation.scalar import IDENTITY, Quat, Vec
from ..samples import (
    SECOND,
    Belief,
    ImuBatch,
    ImuSample,
    MagSample,
    OdomSample,
    Output,
    Sensor,
    Transform,
    new,
)
from ..screening import findings
from ..screening.aids import Magnetometer, Odometer
from ..screening.health import Fault, Health
from ..screening.mounting import StaticTree
from ..screening.readings import Gravity, Readings
from ..screening.timing import GAP, START, Timed, Timeline
from ..settings import Settings
from .status import Status

_REVIEW_SECONDS = 1.0  # between looks at what the filter has found
_STEPS_IN_MEMORY = 32 << 20  # bytes for smoothing; more go to a temporary file


class Passage(NamedTuple):
    """Samples of one window that were fed at once; their attitudes are still to be worked out."""

    length: int
    steps: bytes  # as doubles; objects would have left the cache by the time they are read
    path: tuple[float, ...]
    belief: Belief


class Tracker:
    """Passes samples through screening to the filter, and starts that afresh when it must."""

    _readings: Readings
    _filter: AttitudeFilter
    _unreviewed: float

    def __init__(self, settings: Settings, health: Health, keep_records: bool = False) -> None:
        self.health = health
        # With keep_records: each run so far, and how many outputs came before it.
        self.runs: list[tuple[int, Smoother]] = []
        self.sensor_q_base: Quat | None = None if settings.base_frame else IDENTITY
        self._steps: IO[bytes] | None = None
        if keep_records and settings.mode == "fused":
            self._steps = tempfile.SpooledTemporaryFile(_STEPS_IN_MEMORY)  # noqa: SIM115
            weakref.finalize(self, self._steps.close)
        self._outputs = 0
        self._tree = StaticTree()
        self._mags: Magnetometer | None = None
        self._odometer: Odometer | None = None
        self._sensor_frame: str | None = None
        self._published = IDENTITY
        self._stamp = 0
        self._apply(settings)
        self.reset()

    def feed(self, sample: ImuSample) -> list[Output]:
        """The estimates that this sample completes: usually its own, none if it is dropped."""
        if not self._readings.admits(sample):
            self._timeline.note_dropped()
            return []
        steps = self._timeline.admit(sample)
        return [self._estimate(steps[0])] if len(steps) == 1 else list(map(self._estimate, steps))

    def ordinary(self, batch: ImuBatch) -> NDArray[np.bool_]:
        """The samples that may go to `feed_window`, provided that all before them are fed."""
        return self._readings.ordinary(batch)

    def feed_window(
        self,
        batch: ImuBatch,
        stamps: list[int],
        steps: list[float],
        row: int,
        end: int,
    ) -> Passage | None:
        """Feed `ordinary` samples from this row on, until the window is full or `end` is reached.

        None if they must go to `feed` after all.
        """
        readings, attitude, timeline = self._readings, self._filter, self._timeline
        if not (timeline.is_at(stamps[row - 1]) and self._running and self.sensor_q_base):
            return None
        end = min(end, row + int(WINDOW_SECONDS / timeline.period) + 2)
        if not timeline.are_even(steps := steps[row:end]):
            return None
        scale = readings.accel_scale
        self.catch_up()
        if attitude.starting or not readings.calm or readings.accel_scale != scale:
            return None
        count, seconds = 0, attitude.seconds
        for dt in steps:
            count, seconds = count + 1, seconds + dt
            if seconds >= WINDOW_SECONDS:
                break
        rows = slice(row, row + count)
        stamps, steps = stamps[rows], steps[:count]
        self._stamp = self.health.now = stamps[-1]
        self._outputs += len(stamps)
        timeline.admit_even(stamps[-1], steps)
        gyros, accels = readings.pass_ordinary(
            batch.gyro[rows].tolist(), batch.accel[rows].tolist()
        )
        numbers = attitude.propagate(stamps, zip(gyros, accels, steps, strict=True))
        packed = pack(f"{len(numbers)}d", *numbers)
        return Passage(len(stamps), packed, attitude.path, attitude.belief)

    def attitudes(self, paths: Array, steps: Array) -> Array:
        """Of the latest passages' samples. Call it before any other sample is fed."""
        wxyz = attitudes(paths, steps)
        make_continuous(wxyz, self._published)
        self._published = tuple(wxyz[-1].tolist())
        return wxyz

    def cleaned(self, batch: ImuBatch, rows: slice) -> tuple[Array, Array, Sensor]:
        """Their rates, accelerations and sensor."""
        readings = self._readings
        sensor = readings.with_own_covariances(batch.sensor, rate_unknown=False)
        return *readings.in_si(batch.gyro[rows], batch.accel[rows]), sensor

    def feed_mag(self, sample: MagSample) -> None:
        if self._mags:
            if sample.frame != self._mags.frame:
                self._mags.frame = sample.frame
                self._look_up_frames()
            self._mags.add(sample, self._stamp if self._running else None)

    def feed_odom(self, sample: OdomSample) -> None:
        if self._odometer:
            if sample.frame != self._odometer.frame:
                self._odometer.frame = sample.frame
                self._look_up_frames()
            self._odometer.add(sample, self._stamp if self._running else None)

    def catch_up(self) -> None:
        """Do a correction that is due now, in idle time, rather than when the next sample comes."""
        if self._filter.window_full:
            self.close_window()

    def close_window(self, aided: bool = True) -> None:
        """Correct the filter by the samples since it last was, however few."""
        window = self._filter.window()
        if window is None:
            return
        window, gravity = self._readings.review(window)
        if gravity is not Gravity.AS_BEFORE:
            self._filter.level_again(from_start=gravity is Gravity.WRONGLY_GUESSED)
        now, seconds = self._stamp, window.seconds
        fields = self._mags.take(now, seconds) if self._mags and aided else ()
        twists = self._odometer.take(now, seconds) if self._odometer and aided else ()
        self._filter.correct(window, fields if fields and self._readings.accel_unit else (), twists)
        self._unreviewed += seconds
        if self._unreviewed >= _REVIEW_SECONDS:
            self._unreviewed, limit = 0.0, self.settings.gyro_bias_limit
            cause = self._readings.likely_gyro_cause
            found = self._filter.findings()
            findings.report(found, limit, cause, self.health)
            self._readings.doubted = found.gyro_disagrees or window.gyro_wrong

    def flush(self) -> list[Output]:
        """No more samples are coming for now; settle the one that waits after a gap."""
        return list(map(self._estimate, self._timeline.flush()))

    def add_transforms(self, transforms: Iterable[Transform]) -> None:
        self._tree.add(transforms)
        self._look_up_frames()

    def reset(self) -> None:
        self._timeline = Timeline(self.health, self.settings.constant_dt)
        # set_euler calls to repeat once the first sample and the mounting are in.
        self._requests: list[tuple[Vec, bool]] = []
        self._running = False
        self._new_run(None)

    def set_euler(self, rpy: Vec, yaw_only: bool) -> Quat:
        """Set the attitude of base_frame, and return it."""
        if not all(map(isfinite, rpy[2:] if yaw_only else rpy)):
            raise ValueError(f"expected finite angles, got roll, pitch, yaw = {rpy}")
        roll, pitch, yaw = map(scalar.wrap, (0.0, 0.0, rpy[2]) if yaw_only else rpy)
        if not self._running or self.sensor_q_base is None:
            full = [request for request in self._requests if yaw_only and not request[1]]
            self._requests = [*full, ((roll, pitch, yaw), yaw_only)]
        self.catch_up()
        self._filter.set_euler((roll, pitch, yaw), yaw_only)
        self._published = self._continuous(self.attitude())
        return scalar.multiply(self._published, self.sensor_q_base or IDENTITY)

    def change(self, settings: Settings) -> None:
        """Take over new values of the live settings."""
        old = self.settings
        self._apply(settings)
        self._timeline.constant_dt = settings.constant_dt
        self._filter.change(settings)
        if (old.gyro_unit, old.accel_unit) != (settings.gyro_unit, settings.accel_unit):
            self.reset()
        elif old.mag_bias != settings.mag_bias:
            self._filter.seek_north_again()

    def attitude(self) -> Quat:
        """`world_q_sensor`."""
        return self._filter.attitude()

    def status(self) -> Status:
        timeline, readings, found = self._timeline, self._readings, self._filter.findings()
        offset = found.mag_offset
        return Status(
            self._filter.belief,
            found.has_north,
            found.wants_turn,
            self._mags.whole_bias(offset) if self._mags and offset else None,
            found.wheel_share,
            self._sensor_frame,
            self._outputs,
            self.health.counts[Fault.SAMPLES_MISSING] + timeline.lost_in_gaps,
            timeline.period,
            timeline.jitter,
            readings.accel_unit,
            readings.accel_scale,
            readings.suspected_gyro_unit,
            {**self.health.standing, Fault.MOUNTING_MISSING: self.sensor_q_base is None},
        )

    def _estimate(self, step: Timed) -> Output:
        sample, stamp, dt = step
        if self._filter.window_full and dt != START:
            self.close_window()
        if sample.sensor.frame != self._sensor_frame:
            self._sensor_frame = sample.sensor.frame
            self._look_up_frames()
        after_gap = dt == GAP
        if dt < 0.0 or not self._running:
            self._interrupt(stamp, dt)
            dt = 0.0
        self._stamp = self.health.now = stamp
        if self.sensor_q_base is None:
            self.health.report(Fault.MOUNTING_MISSING, self.settings.base_frame, self._sensor_frame)

        readings, attitude = self._readings, self._filter
        gyro, accel = readings.clean(sample, dt)
        q = attitude.advance(stamp, attitude.blind(dt) if readings.blind else gyro, accel, dt)
        if attitude.starting and readings.accel_unit:
            q = attitude.orient(accel, self._mags.peek(stamp) if self._mags else None)
        self._published = q = self._continuous(q)
        self._outputs += 1
        if (rate_unknown := readings.blind or readings.doubted) or readings.calibrated:
            sensor = readings.with_own_covariances(sample.sensor, rate_unknown)
            sample = sample._replace(sensor=sensor)
        belief, strapdown, scale = attitude.belief, attitude.strapdown, readings.accel_scale
        return new(Output, (stamp, q, belief, gyro, accel, after_gap, strapdown, sample, scale))

    def _continuous(self, q: Quat) -> Quat:
        (w, x, y, z), (a, b, c, d) = q, self._published
        return q if w * a + x * b + y * c + z * d >= 0.0 else (-w, -x, -y, -z)

    def _interrupt(self, stamp: int, dt: float) -> None:
        if self._running and dt == GAP:
            self.close_window()
            self._readings.restart()
            self._filter.skip((stamp - self._stamp) / SECOND)
            return
        if self._running and dt == START:
            self.close_window(aided=False)
            self._requests, self._published = [], IDENTITY
        for aid in (self._mags, self._odometer):
            if aid:
                aid.queue.restart(stamp)
        self._running = True
        smoother = Smoother(self.settings, self._steps) if self._steps else None
        self._new_run(smoother)
        if smoother:
            self.runs.append((self._outputs, smoother))

    def _new_run(self, smoother: Smoother | None) -> None:
        standing = self.health.standing
        standing.update({fault: False for fault in standing if fault is not Fault.ODOM_FRAME})
        self._unreviewed = 0.0
        self._readings = Readings(self.settings, self.health)
        self._filter = AttitudeFilter(self.settings, self.sensor_q_base or IDENTITY, smoother)
        for request in self._requests:
            self._filter.set_euler(*request)

    def _apply(self, settings: Settings) -> None:
        self.settings = settings
        if self._mags:
            self._mags.change(settings)
        elif settings.use_mag and settings.mode == "fused":
            self._mags = Magnetometer(settings, self.health)
        if settings.use_odom and settings.mode == "fused":
            self._odometer = self._odometer or Odometer(self.health)

    def _look_up_frames(self) -> None:
        if self._sensor_frame is None:
            return
        if self.settings.base_frame:
            mounting = self._tree.rotation(self._sensor_frame, self.settings.base_frame)
            # Start again when it comes late, so that yaw starts as configured for the base.
            self._running &= not (mounting and self.sensor_q_base is None)
            self.sensor_q_base = mounting
            self._filter.sensor_q_base = mounting or IDENTITY
        if self._mags and self._mags.mount(self._tree, self._sensor_frame):
            self._filter.seek_north_again()
        if self._odometer:
            self._odometer.mount(self._tree, self._sensor_frame)

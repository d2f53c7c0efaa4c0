"""Recordings as arrays, with the calibration that the settings already hold applied."""

from array import array
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from math import nan
from pathlib import Path

import numpy as np

from ...aids.magnetometer import MAGNETOMETER
from ...calibration.parameters import accel_unit_for, given_corrections
from ...calibration.windows import Stretch
from ...rotation import forms
from ...rotation.checks import Array
from ...samples import SECOND, ImuSample, MagSample
from ...screening.frames import Frames
from ...screening.health import Fault, Health
from ...screening.mounting import StaticTree
from ...screening.timing import START, Timeline
from ...settings import ACCEL_UNITS, GYRO_UNITS, Settings
from ..offline import settings_for
from ..opening import open_recording
from ..recording import Choices, Recording, RecordingError, Warn
from ..reports.summary import warnings

MAX_SAMPLES = 2_000_000  # of the IMU, in each recording
_REVIEW_EVERY = 50_000  # samples
_SPOILS_THE_FIT = (
    Fault.STAMP_JITTER,
    Fault.STAMP_UNEVEN,
    Fault.CONSTANT_DT_WRONG,
    Fault.STAMP_PACE,
    Fault.FRAMES_MIXED,
)


@dataclass
class Readings:
    settings: Settings  # as given, with accel_unit settled where a recording leaves it open
    stretches: list[Stretch] = field(default_factory=list)
    files: list[Path] = field(default_factory=list)
    stated: set[str] = field(default_factory=set)  # the sensors whose unit a file names
    sensor_from_mag: Array = field(default_factory=lambda: np.eye(3))


def read(
    paths: Sequence[Path],
    choices: Choices,
    settings: Settings,
    warn: Warn,
    report_progress: Callable[[float], object],
) -> Readings:
    readings = Readings(settings)
    for done, path in enumerate(paths):
        with open_recording(path, choices, warn) as recording:
            own = settings_for(recording, readings.settings, {})
            collector = _Collector(own, path, recording)
            for share in collector.collect(recording):
                report_progress((done + share) / len(paths))
            if (turn := collector.sensor_from_mag(recording, warn)) is not None:
                readings.sensor_from_mag = turn
            readings.files += recording.files
            readings.stated |= set(recording.units)
        for fault in warnings(collector.health):
            if fault in _SPOILS_THE_FIT:
                warn(f"{path.name}: {collector.health.advice(fault)}")
        if collector.health.standing.get(Fault.STAMP_PACE):
            raise RecordingError(f"cannot calibrate from {path.name}, because its stamps are wrong")
        raw = collector.stretches()
        if own.accel_unit == "auto" and raw:
            unit = {"accel_unit": accel_unit_for(np.vstack([s.accel for s in raw]), own)}
            own, readings.settings = own.changed(unit), readings.settings.changed(unit)
        readings.stretches += [_corrected(s, own, readings.sensor_from_mag) for s in raw]
    return readings


def _corrected(raw: Stretch, settings: Settings, sensor_from_mag: Array) -> Stretch:
    given = given_corrections(settings)
    # All zeros is how drivers say that there is no reading.
    accel, mag = (np.where(v.any(axis=1, keepdims=True), v, nan) for v in (raw.accel, raw.mag))
    with np.errstate(invalid="ignore", over="ignore"):
        return raw._replace(
            gyro=given["gyro"](raw.gyro * GYRO_UNITS[settings.gyro_unit]),
            accel=given["accel"](accel * ACCEL_UNITS[settings.accel_unit]),
            mag=given["mag"](mag) @ sensor_from_mag.T,
        )


class _Collector:
    """Screens stamps as the estimator does, and starts a new stretch when time starts again."""

    def __init__(self, settings: Settings, path: Path, recording: Recording) -> None:
        self.health = Health(source=recording.kind)
        self._path = path
        self._constant_dt = settings.constant_dt
        self._timeline = Timeline(self.health, settings.constant_dt, recording.sim_time())
        self._frames = Frames(self.health)
        # Rows of stamp, step, gyro and acceleration; and of stamp and field.
        self._rows = [(array("d"), array("d"))]
        self._origin: int | None = None
        self._last = 0
        self._frame = self._mag_frame = ""

    def collect(self, recording: Recording) -> Iterator[float]:
        """Yields the share that is done, now and then."""
        count = 0
        for sample in recording.samples([MAGNETOMETER]):
            if isinstance(sample, MagSample):
                self._mag_frame = sample.frame
                self._rows[-1][1].extend((self._seconds(sample.stamp or self._last), *sample.field))
            if not isinstance(sample, ImuSample):
                continue
            if not self._frames.admits(sample.sensor.frame, sample.stamp):
                continue
            for (_, gyro, accel, sensor, *_), stamp, dt in self._timeline.admit(sample):
                if dt == START and self._rows[-1][0]:
                    self._rows.append((array("d"), array("d")))
                if not accel or -1.0 in (sensor.gyro_covariance[0], sensor.accel_covariance[0]):
                    accel = (nan, nan, nan)
                self._rows[-1][0].extend((self._seconds(stamp), dt, *gyro, *accel))
                self._last, self._frame = stamp, sensor.frame
            count += 1
            if not count % _REVIEW_EVERY:
                if recording.expected_samples(count) > MAX_SAMPLES:
                    raise RecordingError(
                        f"{self._path.name} has over {MAX_SAMPLES:,} samples; calibrate from a "
                        "shorter recording: a minute or two of turning is enough"
                    )
                yield recording.progress()

    def stretches(self) -> list[Stretch]:
        found = []
        for imu_rows, mag_rows in self._rows:
            imu, mag = np.reshape(imu_rows, (-1, 8)), np.reshape(mag_rows, (-1, 4))
            if len(imu):
                t, mag_t = imu[:, 0], mag[:, 0]
                if self._constant_dt:
                    steps = np.where(imu[:, 1] > 0, imu[:, 1], np.diff(t, prepend=t[0]))
                    t = np.cumsum(steps)
                    mag_t = np.interp(mag_t, imu[:, 0], t, -1.0, -1.0)
                found.append(Stretch(t, imu[:, 2:5], imu[:, 5:], mag_t, mag[:, 1:]))
        return found

    def sensor_from_mag(self, recording: Recording, warn: Warn) -> Array | None:
        if self._mag_frame in ("", self._frame):
            return None
        tree = StaticTree()
        tree.add(recording.transforms())
        if turn := tree.rotation(self._frame, self._mag_frame):
            return forms.matrix_from_wxyz(turn)
        warn(
            f"{self._path.name} has no /tf_static from {self._mag_frame!r} to {self._frame!r}; if "
            "the robot publishes one, record it too, or the magnetometer's readings will be "
            "rotated twice"
        )
        return None

    def _seconds(self, stamp: int) -> float:
        if self._origin is None:
            self._origin = stamp
        return (stamp - self._origin) / SECOND

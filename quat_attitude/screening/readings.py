"""Turns an IMU's readings into clean ones in SI units, and reports those that cannot be used."""

from enum import Enum, auto
from math import hypot

from ..rotation.scalar import Vec
from ..samples import ImuSample, Sensor, Window
from ..settings import GYRO_UNITS, Settings
from .calibration import Calibration
from .health import Fault, Health
from .units import GravityCheck, GyroUnitCheck

# Above the widest ranges sold: 20,000 deg/s and 400 g on each axis.
GYRO_LIMIT = 700.0  # rad/s
ACCEL_LIMIT = 7000.0  # m/s²


class Gravity(Enum):
    """What a window has shown about the acceleration so far."""

    AS_BEFORE = auto()
    NEW_UNIT = auto()
    WRONGLY_GUESSED = auto()


class Readings:
    """For one unbroken run."""

    def __init__(self, settings: Settings, health: Health) -> None:
        self._health, self._fused = health, settings.mode == "fused"
        self._gyro = Calibration(settings.gyro_matrix, settings.gyro_bias)
        self._accel = Calibration(settings.accel_matrix, settings.accel_bias)
        self._gyro_scale = GYRO_UNITS[settings.gyro_unit]
        self._gyro_gain = self._gyro_scale * self._gyro.gain
        self._gyro_as_it_is = self._gyro_scale == 1.0 and not self._gyro.changes
        self._gravity = GravityCheck(settings.accel_unit, health, self._fused)
        self._gyro_unit = GyroUnitCheck(settings.gyro_unit, health)
        self.calibrated = self._gyro.changes or self._accel.changes
        self.accel_scale = self._gravity.scale

    @property
    def accel_unit(self) -> str | None:
        """None while the acceleration shows no gravity."""
        return self._gravity.unit if self._gravity.usable else None

    @property
    def suspected_gyro_unit(self) -> str:
        return self._gyro_unit.suspected

    def admits(self, sample: ImuSample) -> bool:
        size = hypot(*sample.gyro) * self._gyro_gain
        if size <= GYRO_LIMIT and sample.sensor.gyro_covariance[0] != -1.0:
            return True
        self._health.report(Fault.GYRO_INVALID, f"{size:.3g} rad/s")
        return False

    def clean(self, sample: ImuSample) -> tuple[Vec, Vec | None]:
        """The rate and the acceleration of a sample that was admitted."""
        gyro, accel, gravity = sample.gyro, sample.accel, self._gravity
        if not self._gyro_as_it_is:
            gyro = self._gyro.apply(gyro, self._gyro_scale)
        size = hypot(*accel) * self.accel_scale * self._accel.gain if accel else 0.0
        if not (accel and 0.0 < size <= ACCEL_LIMIT) or sample.sensor.accel_covariance[0] == -1.0:
            self._report_accel(sample, size)
            return gyro, None
        if gravity.undecided and not gravity.usable:
            gravity.guess(accel, self._accel)
            self.accel_scale = gravity.scale
        if self.accel_scale != 1.0 or self._accel.changes:
            accel = self._accel.apply(accel, self.accel_scale)
        return gyro, accel

    def with_calibrated_covariances(self, sample: ImuSample) -> ImuSample:
        frame, gyro, accel = sample.sensor
        sensor = Sensor(frame, self._gyro.covariance(gyro), self._accel.covariance(accel))
        return sample._replace(sensor=sensor)

    def review(self, window: Window) -> tuple[Window, Gravity]:
        """The window, without its acceleration if that may not be used."""
        gravity, verdict = self._gravity, Gravity.AS_BEFORE
        usable, unit, guessed = gravity.usable, gravity.unit, gravity.usable and gravity.undecided
        gravity.observe(window)
        self._gyro_unit.observe(window)
        self.accel_scale = gravity.scale
        if self._fused and guessed and (usable, unit) != (gravity.usable, gravity.unit):
            verdict = Gravity.WRONGLY_GUESSED
        elif unit != gravity.unit:
            verdict = Gravity.NEW_UNIT
        if self._fused and gravity.usable and unit == gravity.unit:
            return window, verdict
        return window._replace(accel=None), verdict

    def _report_accel(self, sample: ImuSample, size: float) -> None:
        if size and sample.sensor.accel_covariance[0] != -1.0:
            self._health.report(Fault.ACCEL_INVALID, f"{size:.3g} m/s^2")
        elif sample.accel is not None and self._fused:
            self._health.report(Fault.ACCEL_ABSENT)

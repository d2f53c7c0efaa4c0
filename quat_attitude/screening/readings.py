"""Turns an IMU's readings into clean ones in SI units, and reports those that cannot be used."""

from enum import Enum, auto
from math import hypot
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..rotation.checks import Array
from ..rotation.scalar import ZERO, Vec
from ..samples import Findings, ImuBatch, ImuSample, Sensor, Window
from ..settings import GYRO_UNITS, Settings
from .calibration import Calibration
from .gravity import GravityCheck
from .gyro_check import GyroCheck
from .health import Fault, Health
from .lifeless import ConstantForce, CopyCheck, ZeroedRest
from .stream import Sizes, Stream

# Above the widest ranges sold: 20,000 deg/s and 400 g on each axis.
GYRO_LIMIT = 700.0  # rad/s
ACCEL_LIMIT = 7000.0  # m/s²
GYRO_SIZES = Sizes(least_range=0.3, least_spike=3.0, silence=1e-4)
# There is no spike check: a tap looks the same, and the filter treats both as a short push.
ACCEL_SIZES = Sizes(least_range=11.0)
# A knock often clips the accelerometer and does no harm. This share of clipped readings does.
CLIPPED_SHARE = 0.035
_CLIPPED_SECONDS = 3.0
_SUSPICION = 0.25  # share of the evidence for a faulty gyro, above which the cause is searched for
_UNKNOWN_RATE_VARIANCE = 1.0  # (rad/s)², in imu/data


class Gravity(Enum):
    """What a window has shown about the acceleration so far."""

    AS_BEFORE = auto()
    NEW_UNIT = auto()
    WRONGLY_GUESSED = auto()


class Readings:
    """For one unbroken run. In gyro mode, the rates' flaws are reported and left as they are."""

    def __init__(self, settings: Settings, health: Health) -> None:
        self._health, self._fused = health, settings.mode == "fused"
        self._gyro = Calibration(settings.gyro_matrix, settings.gyro_bias)
        self._accel = Calibration(settings.accel_matrix, settings.accel_bias)
        self._gyro_scale = GYRO_UNITS[settings.gyro_unit]
        self._gyro_as_it_is = self._gyro_scale == 1.0 and not self._gyro.changes
        self._gravity = GravityCheck(settings.accel_unit, health, self._fused)
        self.gyro_check = GyroCheck(settings.gyro_unit)
        self._rates = Stream(GYRO_SIZES, self._gyro_scale * self._gyro.gain)
        self._forces = Stream(ACCEL_SIZES, 1.0)
        self._copy, self._constant, self._zeroed = CopyCheck(), ConstantForce(), ZeroedRest()
        self._zero_rate = self._gyro.apply(ZERO)
        self._gyro_is_copy = self._all_zero = False
        self._clipped, self._any_standing = 0.0, False
        self.calibrated = self._gyro.changes or self._accel.changes
        self._cause = ""  # what is wrong with a gyro that the filter suspects
        self.blind = False  # whether the last rate was not a new reading
        self.rates_wrong = False
        self._adopt_scale()

    @property
    def accel_unit(self) -> str | None:
        """None while the acceleration shows no gravity."""
        return self._gravity.unit if self._gravity.usable else None

    def admits(self, sample: ImuSample) -> bool:
        x, y, z = sample.gyro
        size = hypot(x, y, z) * self._rates.to_si
        if size <= GYRO_LIMIT and sample.sensor.gyro_covariance[0] != -1.0:
            return True
        self._health.report(Fault.GYRO_INVALID, f"{size:.3g} rad/s")
        return False

    def clean(self, sample: ImuSample, dt: float) -> tuple[Vec, Vec | None]:
        """The rate and the acceleration of a sample that was admitted."""
        rates, forces, accel = self._rates, self._forces, sample.accel
        gyro = rates.check(sample.gyro, dt)
        if self._fused:
            self.blind = rates.frozen or self._gyro_is_copy
        else:
            gyro = sample.gyro
        if not self._gyro_as_it_is:
            gyro = self._gyro.apply(gyro, self._gyro_scale)
        size = hypot(*accel) * forces.to_si if accel else 0.0
        if not (accel and 0.0 < size <= ACCEL_LIMIT) or sample.sensor.accel_covariance[0] == -1.0:
            self._report_accel(sample, size)
            return gyro, None
        forces.check(accel, dt)
        self._all_zero = False
        if forces.frozen or (self._constant.body_tilts and not forces.has_varied):
            return gyro, None
        if self._accel_as_it_is:
            return gyro, accel
        if self._gravity.guessing:
            self._gravity.guess(accel, self._accel)
            self._adopt_scale()
        return gyro, self._accel.apply(accel, self.accel_scale)

    @property
    def calm(self) -> bool:
        unsettled = (
            self._gravity.guessing or self.rates_wrong or self._gyro_is_copy or self._all_zero
        )
        return self._rates.calm and self._forces.calm and not unsettled

    def ordinary(self, batch: ImuBatch) -> NDArray[np.bool_]:
        """The samples that need no closer look, if all is `calm` before them."""
        usable = -1.0 not in (batch.sensor.gyro_covariance[0], batch.sensor.accel_covariance[0])
        plain = self._rates.ordinary(batch.gyro) & self._forces.ordinary(batch.accel)
        return np.asarray(plain & batch.accel.any(axis=1) & usable)

    def pass_ordinary(self, gyros: list[Any], accels: list[Any]) -> tuple[list[Any], list[Any]]:
        """`clean` for those."""
        self._rates.pass_ordinary(gyros)
        self._forces.pass_ordinary(accels)
        if not self._gyro_as_it_is:
            gyros = [self._gyro.apply(gyro, self._gyro_scale) for gyro in gyros]
        if not self._accel_as_it_is:
            accels = [self._accel.apply(accel, self.accel_scale) for accel in accels]
        return gyros, accels

    def in_si(self, gyro: Any, accel: Any) -> tuple[Array, Array]:
        """What `pass_ordinary` gave for these, as arrays."""
        rates = self._gyro.apply(gyro.T, self._gyro_scale)
        return np.column_stack(rates), np.column_stack(self._accel.apply(accel.T, self.accel_scale))

    def restart(self) -> None:
        """After a gap."""
        self._rates.restart()
        self._forces.restart()

    def with_own_covariances(self, sensor: Sensor, rate_unknown: bool) -> Sensor:
        """In the sender's units."""
        frame, gyro, accel = sensor
        if self.calibrated:
            gyro, accel = self._gyro.covariance(gyro), self._accel.covariance(accel)
        if rate_unknown:
            variance = _UNKNOWN_RATE_VARIANCE / self._gyro_scale**2
            gyro = (variance, 0.0, 0.0, 0.0) * 2 + (variance,)
        return Sensor(frame, gyro, accel)

    def review(self, window: Window) -> tuple[Window, Gravity]:
        """The window with its readings' flaws, and without an acceleration that may not be used."""
        gravity, verdict = self._gravity, Gravity.AS_BEFORE
        usable, unit, guessed = gravity.usable, gravity.unit, gravity.usable and gravity.undecided
        gravity.observe(window)
        self.gyro_check.observe(window, self._forces.is_noisy())
        self._look_for_lifeless(window)
        if (usable, unit) != (gravity.usable, gravity.unit) or not self._accel_as_it_is:
            self._adopt_scale()
            if self._fused and guessed and (usable, unit) != (gravity.usable, gravity.unit):
                verdict = Gravity.WRONGLY_GUESSED
            elif unit != gravity.unit:
                verdict = Gravity.NEW_UNIT
        if not (self._fused and gravity.usable and unit == gravity.unit):
            window = window._replace(accel=None)
        return self._with_flaws(window), verdict

    def hear(self, findings: Findings, window: Window, accel_doubted: bool) -> str:
        """Returns what is wrong with the gyro's axes or scale, if anything.

        A fault with a known cause needs less evidence from the filter than one without.
        `accel_doubted` is whether an aid contradicts a constant acceleration.
        """
        suspected, constant = findings.gyro_suspicion > _SUSPICION, not self._forces.has_varied
        if constant:
            self._constant.hear(suspected or window.gyro_wrong, accel_doubted)
        self._health.hold(Fault.ACCEL_CONSTANT, constant and self._constant.contradicted)
        self._health.hold(Fault.GYRO_ZEROED, bool(self._zeroed.bias), self._zeroed.bias)
        self._cause = self.gyro_check.cause() if suspected else ""
        self.rates_wrong = findings.gyro_disagrees or window.gyro_wrong or bool(self._cause)
        return self._cause

    def _look_for_lifeless(self, window: Window) -> None:
        health, rates, forces, copy = self._health, self._rates, self._forces, self._copy
        was_copied = copy.copied
        copy.observe(rates.latest, forces.latest)
        if copy.copied or was_copied:
            has_gravity = self._gravity.usable
            self._gyro_is_copy = copy.copied and has_gravity
            health.hold(Fault.IMU_COPIED, copy.copied, "rates" if has_gravity else "accelerations")
        if not self._all_zero and health.standing.get(Fault.IMU_ZERO):
            health.hold(Fault.IMU_ZERO, False)
        if not forces.has_varied:
            self._constant.observe(window)
        elif self._fused and forces.is_noisy() and not (self._zeroed.bias or window.blind):
            self._zeroed.observe(window, self._zero_rate, rates.is_noisy())

    def _with_flaws(self, window: Window) -> Window:
        health, rates, forces, seconds = self._health, self._rates, self._forces, window.seconds
        gyro, accel = rates.review(seconds), forces.review(seconds)
        if gyro.spikes:
            health.report(Fault.GYRO_SPIKE, count=gyro.spikes)
        if gyro.clipped_seconds:
            health.report(Fault.GYRO_CLIPPED, gyro.clipped_at)
            window = window._replace(gyro_lost=self._gyro.spread(gyro.lost_variance))
        if self._clipped > CLIPPED_SHARE**3 or accel.clipped_seconds:
            self._clipped += (accel.clipped_seconds - self._clipped * seconds) / _CLIPPED_SECONDS
            if accel.clipped_seconds and self._clipped > CLIPPED_SHARE and self._fused:
                health.report(Fault.ACCEL_CLIPPED, accel.clipped_at)
            window = window._replace(accel_clipped=self._clipped)
        suspected = "" if self._copy.copied else self.gyro_check.suspected_unit
        if suspected or rates.frozen or forces.frozen or self._any_standing:
            self._any_standing = bool(suspected or rates.frozen or forces.frozen)
            health.hold(Fault.GYRO_UNIT_WRONG, bool(suspected), suspected)
            health.hold(Fault.GYRO_FROZEN, rates.frozen)
            health.hold(Fault.ACCEL_FROZEN, self._fused and forces.frozen and not rates.frozen)
        return window._replace(gyro_wrong=True) if suspected or self._cause else window

    def _adopt_scale(self) -> None:
        gravity = self._gravity
        self.accel_scale, self._forces.to_si = gravity.scale, gravity.scale * self._accel.gain
        self._accel_as_it_is = not (gravity.guessing or gravity.scale != 1.0 or self._accel.changes)

    def _report_accel(self, sample: ImuSample, size: float) -> None:
        stated = sample.accel is not None and sample.sensor.accel_covariance[0] != -1.0
        # A noiseless gyro also reads zero at rest. It is healthy if it has read anything else.
        real, never_read = self._rates.is_noisy(), self._fused and not self._rates.has_varied
        self._all_zero = stated and not size and not any(sample.gyro) and (real or never_read)
        if self._all_zero:
            self._health.hold(Fault.IMU_ZERO, True)
            self.blind = self._fused and real
        elif size and stated:
            self._health.report(Fault.ACCEL_INVALID, f"{size:.3g} m/s^2")
        elif sample.accel is not None and self._fused:
            self._health.report(Fault.ACCEL_ABSENT)

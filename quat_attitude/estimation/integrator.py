"""One unbroken run of screened samples: propagates each, and corrects about every tenth second.

The attitude is `correction ⊗ strapdown`. The gyro alone moves `strapdown`; `correction` glides
towards what the filters last concluded.
"""

from math import atan2, hypot

from ..filtering.fusion import Fusion
from ..filtering.glide import Glide
from ..filtering.propagation import Propagator
from ..rotation import scalar
from ..rotation.scalar import ZERO, Quat, Vec, rotate
from ..samples import Window
from ..screening.health import Fault, Health
from ..screening.units import GravityCheck, GyroUnitCheck
from ..settings import Settings
from .magnetometer import MagQueue

# Just under a tenth, so that each sample of a jittery 10 Hz stream is a window.
WINDOW_SECONDS = 0.0975
# North found within this time of the start is taken at once; later it is glided to.
_START_SECONDS = 1.0
_MAG_PATIENCE = 3.0

_NO_GYRO, _NO_ACCEL = (0.0,) * 5, (0.0,) * 7


class Integrator:
    def __init__(
        self,
        settings: Settings,
        health: Health,
        mags: MagQueue | None,
        sensor_q_base: Quat,
        keep_records: bool,
    ) -> None:
        self.sensor_q_base = sensor_q_base
        self.gravity = GravityCheck(settings.accel_unit, health, settings.mode == "fused")
        self.gyro_unit = GyroUnitCheck(settings.gyro_unit, health)
        self.propagator = Propagator(settings.gyro_timing == "instant")
        self.fusion = Fusion(settings, keep_records)
        self._settings, self._health, self.mags = settings, health, mags
        self._keep_records = keep_records
        # Integrals over the window so far; each starts with its length of time.
        self._gyro_sums, self._accel_sums = _NO_GYRO, _NO_ACCEL
        self._calibration = (1.0, 1.0, 1.0, 0.0, 0.0, 0.0)
        self.window_full = False
        self._levelled = False
        self._starting = True
        self._window_end = 0
        self._seconds = self._mag_seen = 0.0
        self._glide = Glide()
        self._place(scalar.from_rpy(*settings.initial_rpy), from_gravity=False)
        self._start = self.attitude()
        self._was_set = False

    def advance(self, stamp: int, gyro: Vec, accel: Vec | None, dt: float) -> Quat:
        """Take one sample. With a step of zero, nothing is integrated.

        If `window_full` is set afterwards, call `close_window` before the next.
        """
        gx, gy, gz = gyro
        kx, ky, kz, bx, by, bz = self._calibration
        rate = rx, ry, rz = gx * kx - bx, gy * ky - by, gz * kz - bz
        if dt:
            q = self.propagator.step(rate, dt)
        else:
            self.propagator.restart(rate)
            q = self.propagator.q
        if self.mags:
            self.mags.stamps.append(stamp)
            self.mags.attitudes.append(q)
        if self._starting:
            self._find_bearings(accel)

        t, sx, sy, sz, squares = self._gyro_sums
        squares += (rx * rx + ry * ry + rz * rz) * dt
        self._gyro_sums = (t := t + dt, sx + gx * dt, sy + gy * dt, sz + gz * dt, squares)
        if accel is not None:
            ta, ax, ay, az, fx, fy, fz = self._accel_sums
            a, b, c = reading = accel[0] * dt, accel[1] * dt, accel[2] * dt
            x, y, z = rotate(q, reading)
            self._accel_sums = (ta + dt, ax + a, ay + b, az + c, fx + x, fy + y, fz + z)
        self.window_full = t >= WINDOW_SECONDS
        return self._glide.apply(q, WINDOW_SECONDS if self.window_full else t)

    def attitude(self) -> Quat:
        """`world_q_sensor`."""
        return self._glide.apply(self.propagator.q, self._gliding())

    def close_window(self, stamp: int) -> None:
        t, gx, gy, gz, squares = self._gyro_sums
        ta, ax, ay, az, fx, fy, fz = self._accel_sums
        if not t:
            return
        self._glide.stop(self._gliding())
        self._gyro_sums, self._accel_sums, self.window_full = _NO_GYRO, _NO_ACCEL, False
        self._seconds += t
        accel = (ax / ta, ay / ta, az / ta) if ta else None
        force = (fx / ta, fy / ta, fz / ta) if ta else ZERO
        window = self._check_units(Window(t, (gx / t, gy / t, gz / t), squares / t, accel, force))
        self.fusion.update(window, self.propagator.q, self._take_field(stamp), stamp)
        kalman = self.fusion.tilt.kalman
        sx, sy, sz = kalman.gyro_scale
        self._calibration = (1 - sx, 1 - sy, 1 - sz, *kalman.gyro_bias)
        self._aim()

    def skip(self, seconds: float, last_stamp: int) -> None:
        """Hold the attitude over a gap."""
        self.close_window(last_stamp)
        self.fusion.skip(seconds)
        self._aim()

    def set_euler(self, rpy: Vec, yaw_only: bool) -> None:
        self._was_set = True
        if yaw_only:
            self._glide.stop(self._gliding())
            turn = self._glide.turn + rpy[2] - self._base_rpy()[2]
            self._glide.jump_turn(turn)
            self.fusion.set_turn(turn)
            self.belief = self.fusion.belief()
        else:
            self.fusion.seek_north_again()
            self.fusion.set_turn(0.0)
            self._place(scalar.from_rpy(*rpy), from_gravity=False)
            self._levelled = True

    def _gliding(self) -> float:
        return min(self._gyro_sums[0], WINDOW_SECONDS)

    def _base_rpy(self) -> Vec:
        return scalar.to_rpy(scalar.multiply(self.attitude(), self.sensor_q_base))

    def _place(self, world_q_base: Quat, from_gravity: bool) -> None:
        strapdown_q_base = scalar.multiply(self.propagator.q, self.sensor_q_base)
        correction = scalar.multiply(world_q_base, scalar.conjugate(strapdown_q_base))
        self._place_strapdown(correction, from_gravity)

    def _place_strapdown(self, world_q_strapdown: Quat, from_gravity: bool) -> None:
        self.fusion.place(world_q_strapdown, from_gravity)
        self._glide.jump(*self.fusion.correction())
        self.belief = self.fusion.belief()

    def _aim(self) -> None:
        self.belief = self.fusion.belief(self._glide.aim(*self.fusion.correction(), WINDOW_SECONDS))

    def _find_bearings(self, accel: Vec | None) -> None:
        """Take the tilt from the first acceleration, and north from the first field."""
        gravity, fusion = self.gravity, self.fusion
        if accel is not None and gravity.undecided and not gravity.usable:
            gravity.guess(accel)
        if not gravity.usable:
            return
        if self._settings.mode == "gyro":
            self._starting = False
            return
        if not self._levelled and accel is not None:
            self._levelled = True
            sign = -1.0 if fusion.z_down else 1.0
            x, y, z = (
                sign * part for part in scalar.rotate(scalar.conjugate(self.sensor_q_base), accel)
            )
            rpy = (atan2(y, z), atan2(-x, hypot(y, z)), self._base_rpy()[2])
            self._place(scalar.from_rpy(*rpy), from_gravity=True)
        if not self._levelled:
            return
        early = self._seconds < _START_SECONDS and not self._was_set
        if self.mags and early and not fusion.has_north:
            field = self.mags.peek()
            if field is None:
                return
            fusion.glimpse_north(field)
            self._glide.jump_turn(fusion.correction()[1])
            self.belief = fusion.belief()
        self._starting = False

    def _check_units(self, window: Window) -> Window:
        """The window with its acceleration in m/s², or without it if it may not be used."""
        gravity = self.gravity
        before, guessed = (gravity.usable, gravity.unit), gravity.usable and gravity.undecided
        gravity.observe(window)
        self.gyro_unit.observe(window)
        if before != (gravity.usable, gravity.unit):
            if guessed and not self._was_set:
                self._take_back_guess()
            elif before[1] != gravity.unit:
                self.fusion.tilt.lose()
        if (
            window.accel is None
            or not (self._levelled and gravity.usable)
            or self._settings.mode == "gyro"
        ):
            return Window(*window[:3], None, ZERO)
        if gravity.scale == 1.0:
            return window
        k, (ax, ay, az), (fx, fy, fz) = gravity.scale, window.accel, window.force
        return Window(*window[:3], (k * ax, k * ay, k * az), (k * fx, k * fy, k * fz))

    def _take_back_guess(self) -> None:
        """The first reading was not gravity after all."""
        if self._settings.mode == "fused":
            declination = self.fusion.declination
            self.fusion = Fusion(self._settings, self._keep_records)
            self.fusion.declination = declination
            self._place_strapdown(self._start, from_gravity=False)
            self._levelled, self._starting = False, True

    def _take_field(self, stamp: int) -> Vec | None:
        if not self.mags or not self.mags.stamps:
            return None
        field = self.mags.take(self._window_end or self.mags.stamps[0])
        self._window_end = stamp
        if field is not None:
            self._mag_seen = self._seconds
        elif self._seconds - self._mag_seen > _MAG_PATIENCE:
            self._health.report(Fault.MAG_ABSENT)
            self._mag_seen = self._seconds - _MAG_PATIENCE + 1.0
        return field if self._levelled and self.gravity.usable else None
